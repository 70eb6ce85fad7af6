"""Where a raster lies. GDAL picks one statement of it and ignores the others; here they all count."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from lxml import etree
from rasterio.errors import CRSError

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Part
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError

from ...input_crs import declared_reference
from ..geobox import GeoBox
from .addresses import file_behind, open_bytes
from .gdal import description_of, open_dataset
from .vrt import parsed

_OWNERS_OF_A_PRJ = (".shp", ".asc", ".txt", ".xyz", ".csv", ".bil", ".flt", ".sdat", ".dxf", ".dwg", ".las", ".laz")
_WITH_WORLD_FILES = ("GTiff", "JP2OpenJPEG", "PNG", "JPEG")
_PUT_THE_SIDECAR_FIRST = ("GTiff", "JP2OpenJPEG")
_CORNER_TOLERANCE, _FAR_CORNER_TOLERANCE = 0.1, 0.4
"""Of a cell. A world file's numbers are rounded, and that adds up along a row."""


@dataclass(frozen=True)
class Georeferencing:
    """`files` are the sidecars that were read for it, and `z_unit` is what an old Esri .prj says of the values."""

    crs: str | None
    epoch: float | None
    files: tuple[Path, ...]
    z_unit: str


@dataclass(frozen=True)
class _Statement:
    crs: str | None
    override_crs: bool = False


def crs_of(dataset: Any) -> str | None:
    return str(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None


def georeferencing(dataset: Any, description: etree._Element, name: str, path: Path, asked: Input) -> Georeferencing:
    own = name if name.startswith("/vsizip/") else str(path)
    systems, places = {own: crs_of(dataset)}, {own: dataset.transform}
    epoch, read, z_unit = _epoch_in(description), [], ""
    if name == own and path.suffix.lower() != ".vrt":
        if auxiliary := _first_of([f"{name}.aux.xml"]):
            where, text = auxiliary
            if dataset.driver in _PUT_THE_SIDECAR_FIRST:
                systems, places = {where: systems[own]}, {where: places[own]}
                with open_dataset(name, georef_sources="INTERNAL") as bare:
                    systems[own], places[own] = crs_of(bare), bare.transform
                    epoch = _agreed_epoch(_epoch_in(description_of(bare)), epoch, path)
            else:
                systems[where] = _crs_in(parsed(text).findtext("SRS", ""))
            read.append(where)
        if prj := _own_prj(name):
            words = prj[1].decode("utf-8-sig", errors="replace")
            systems[prj[0]], z_unit = _crs_in(words), _z_unit(words)
            read.append(prj[0])
        if dataset.driver in _WITH_WORLD_FILES and (world := _world_file(name)):
            places[world[0]] = world[1]
            read.append(world[0])
    _check_places(places, dataset.width, dataset.height)
    return Georeferencing(settled_crs(systems, asked), epoch, tuple(filter(None, map(file_behind, read))), z_unit)


def with_sidecars(own: str | None, path: Path, asked: Input) -> tuple[str | None, tuple[Path, ...]]:
    """For a raster that GDAL does not open: its CRS, and the sidecars that were read for that."""
    systems = {}
    if auxiliary := _first_of([f"{path}.aux.xml"]):
        systems[auxiliary[0]] = _crs_in(parsed(auxiliary[1]).findtext("SRS", ""))
    if prj := _own_prj(str(path)):
        systems[prj[0]] = _crs_in(prj[1].decode("utf-8-sig", errors="replace"))
    return settled_crs({str(path): own, **systems}, asked), tuple(map(Path, systems))


def settled_crs(systems: Mapping[str, str | None], asked: Input) -> str | None:
    stated = {where: crs for where, crs in systems.items() if crs}
    try:
        return agreed_crs(stated)
    except InputError:
        if not (asked.override_crs and asked.crs):
            raise
        return next(iter(stated.values()))


def agreed_crs(stated: Mapping[str, str]) -> str | None:
    """The fullest of some statements, each under the name of its file. Two that disagree are refused."""
    if len(set(stated.values())) < 2:
        return next(iter(stated.values()), None)
    best = max(stated, key=lambda where: _fullness(stated[where]))
    for where, crs in stated.items() if _fullness(stated[best]) else ():
        try:
            declared_reference(_Statement(stated[best]), Part(name=where, kind="raster", crs=crs))
        except InputError as error:
            raise InputError(
                f"{best} and {where} do not state the same CRS: one says {_title(stated[best])}, and the other"
                f" {_title(crs)}.",
                "Correct or remove the one that is wrong, or give the right CRS in input.crs, with"
                " `override_crs: true`.",
            ) from error
    return stated[best]


def _fullness(crs: str) -> int:
    try:
        return 2 if recognise(crs).reference.vertical else 1
    except InputError:
        return 0


def _title(crs: str) -> str:
    return found[1] if (found := re.search(r'"([^"]*)"', crs)) else crs[:60]


def _epoch_in(description: etree._Element) -> float | None:
    element = description.find("SRS")
    return None if element is None else float(element.get("coordinateEpoch", 0)) or None


def _agreed_epoch(own: float | None, auxiliary: float | None, path: Path) -> float | None:
    if own and auxiliary and own != auxiliary:
        raise InputError(
            f"{path} states the coordinate epoch {own:g}, but its .aux.xml states {auxiliary:g}.",
            "Correct or remove the one that is wrong.",
        )
    return own or auxiliary


def _first_of(names: Iterable[str]) -> tuple[str, bytes] | None:
    """The first of these sidecars that exists, on disk or in an archive, and its text."""
    for name in names:
        with open_bytes(name) as file:
            if file:
                return name, file.read()
    return None


def _named_like(name: str, *suffixes: str) -> list[str]:
    stem = name.removesuffix(Path(name).suffix)
    return [stem + spelling for suffix in suffixes for spelling in (suffix, suffix.upper())]


def _own_prj(name: str) -> tuple[str, bytes] | None:
    """The .prj beside dem.tif may be that of dem.asc, from which it was made."""
    found = _first_of(_named_like(name, ".prj"))
    if found and Path(name).suffix.lower() not in _OWNERS_OF_A_PRJ:
        for other in _named_like(name, *_OWNERS_OF_A_PRJ):
            with open_bytes(other) as file:
                if file:
                    return None
    return found


def _crs_in(prj: str) -> str | None:
    """None for Esri's old form, which GDAL's drivers read where it belongs."""
    with suppress(CRSError):
        if re.match(r"\s*\w+\[", prj):
            return str(rasterio.crs.CRS.from_wkt(prj.strip("\0 \r\n")).to_wkt(version="WKT2_2019"))
    return None


def _z_unit(prj: str) -> str:
    found = re.search(r"^Zunits\s+([A-Za-z]+)", prj, re.IGNORECASE | re.MULTILINE)
    return found[1].lower() if found and found[1].upper() not in ("NO", "NONE") else ""


def _world_file(name: str) -> tuple[str, Affine] | None:
    suffix = Path(name).suffix.lower()
    if suffix and (found := _first_of(_named_like(name, f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w"))):
        with suppress(ValueError):
            a, d, b, e, x, y = map(float, found[1].replace(b",", b".").split()[:6])
            return found[0], Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
    return None


def _check_places(places: Mapping[str, Affine], width: int, height: int) -> None:
    grids = {where: GeoBox(t, width, height) for where, t in places.items() if t.determinant and not t.is_identity}
    if len(grids) < 2:
        return
    (first, grid), *others = grids.items()
    columns, rows = np.array([0.0, width, 0, width]), np.array([0.0, 0, height, height])
    for where, other in others:
        misfits = np.abs(np.subtract(grid.to_cells(*other.to_crs(columns, rows)), (columns, rows))).max(axis=0)
        if misfits[0] > _CORNER_TOLERANCE or misfits.max() > _FAR_CORNER_TOLERANCE:
            raise InputError(
                f"{first} and {where} do not put the raster in the same place: they differ by {misfits.max():.3g}"
                " cells.",
                "Remove the sidecar if it is wrong. If it is right, correct the raster's own georeferencing.",
            )
