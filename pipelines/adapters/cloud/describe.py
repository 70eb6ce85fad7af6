"""What a point cloud holds: its header, where a sample of its points bears that out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.area import Floats
from melrica.transforms.operation import Remark

from ..nodata import NoData
from ..options import refuse_other_options
from .formats import sidecar
from .las.crs import Stated, agree, from_wkt, is_crs, read_crs
from .las.header import Header, read_header
from .las.laz import Records
from .las.points import Extent, integers, pieces, sample
from .las.vertical_keys import Heights

KIND = "point cloud"
HOLDS = "a point cloud"
_OPTIONS = ("path", "crs", "override_crs", "accuracy", "metadata", "nodata")


@dataclass(frozen=True, kw_only=True)
class Cloud(Part):
    header: Header
    extent: Extent
    heights: Heights
    """What the file says of Z. That may be a unit alone, which no CRS can say."""


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    path = paths[0]
    refuse_other_options(source, _OPTIONS, path, HOLDS)
    header = read_header(path)
    stated, remarks = read_crs(header)
    stated = _with_prj(stated, path, remarks)
    if stated.heights.unknown:
        message = (
            f"{path.name} describes its heights by {stated.heights.unknown}, which could not be read as a vertical CRS."
            " The output does not repeat it. Give the vertical CRS in input.crs."
        )
        remarks.append(Remark("vertical-unknown", message, warning=True))
    extent = _extent(header, NoData(source.nodata))
    cloud = Cloud(
        name=path.name,
        kind=KIND,
        crs=stated.text,
        why_no_crs="its CRS records name none that can be read" if any(map(is_crs, header.records)) else None,
        epoch=stated.epoch,
        bounds=extent.bounds,
        z_range=extent.z_range,
        has_heights=True,
        count=header.count,
        header=header,
        extent=extent,
        heights=stated.heights,
    )
    form = "COPC" if any(record.key == ("copc", 1) for record in header.vlrs) else "LAZ" if header.compressed else "LAS"
    return Dataset(
        path=path, kind=KIND, format=f"{form} {header.version}", files=(path,), parts=(cloud,), remarks=tuple(remarks)
    )


def _with_prj(stated: Stated, path: Path, remarks: list[Remark]) -> Stated:
    """ArcGIS gives a LAS file a CRS by a .prj beside it. One that has a Shapefile belongs to that."""
    prj = sidecar(path, ".prj")
    if prj is None or any(path.with_suffix(suffix).exists() for suffix in (".shp", ".SHP")):
        return stated
    beside = from_wkt(prj.read_text("utf-8-sig", "replace"))
    if beside.horizontal is None:
        return stated
    if stated.horizontal and not agree(stated, beside):
        message = f"{prj.name} gives another CRS than {path.name} itself, and was not used."
        remarks.append(Remark("crs-records", message, warning=True))
        return stated
    if stated.horizontal and (stated.heights.crs or not beside.heights.crs):
        return stated
    remarks.append(Remark("crs-from-prj", f"The CRS of {path.name} was taken from {prj.name}."))
    return beside if beside.heights.crs else replace(beside, heights=stated.heights)


def coordinates(header: Header, records: Records, rule: NoData) -> tuple[Floats, Floats, Floats]:
    """X, Y and Z, with NaN for a height that is declared missing."""
    stored = integers(records)
    x, y, z = (stored[:, axis] * header.scales[axis] + header.offsets[axis] for axis in range(3))
    if rule.declared is not None:
        z[np.abs(z - rule.declared) < abs(header.scales[2]) / 2] = np.nan
    return x, y, z


def _extent(header: Header, rule: NoData) -> Extent:
    """Tools that edit points often leave the header's bounds as they were. Then all the points are read."""
    stated, seen = Extent.stated(header), Extent.of(*coordinates(header, sample(header), rule))
    low, high, least, greatest = np.array([*stated, *seen])
    slack = np.abs(header.scales)
    inside = (np.abs([low, high]) < 1e15).all() and (low - slack <= least).all() and (greatest <= high + slack).all()
    filled = header.count and inside and (high - low)[:2].max() <= 8 * (greatest - least)[:2].max()
    coded = rule.declared is not None and (np.abs(np.array([low[2], high[2]]) - rule.declared) < slack[2]).any()
    if filled and not coded:
        return stated
    found = (Extent.of(*coordinates(header, piece.read(header), rule)) for piece in pieces(header))
    return reduce(or_, found, Extent())
