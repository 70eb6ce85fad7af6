"""GeoDataFrames, and dask-geopandas frames, through a chain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import dask
import geopandas
import numpy as np
import shapely
from dask.system import CPU_COUNT
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from melrica.pipelines.model.outcome import Outcome, Written
from melrica.pipelines.model.plan import Part
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Limit, Outside
from melrica.transforms.squares import Squares

from ..nodata import Survey
from .describe import HEIGHT_FIELDS, height_field, unknown
from .geometry.shapes import offsets_of
from .geometry.wkb import Wkb
from .model.scan import Extent
from .transform import Moved, Mover, Work, moving_fields

_LABEL = "the frame"
_VERTICES_IN_A_TASK = 100_000


def describe_frame(frame: Any, height_fields: Sequence[str] = ()) -> Part:
    """A lazy frame is not computed, and so is taken to have heights."""
    fields = height_fields_of(frame, height_fields)
    part = Part(name="frame", kind="vector", crs=frame.crs.to_wkt() if frame.crs else None)
    if dask.is_dask_collection(frame):
        partitions = frame.spatial_partitions
        bounds = None if partitions is None else Extent.of(partitions.bounds.to_numpy()).bounds
        return replace(part, bounds=bounds, has_heights=True)
    geometries = np.asarray(frame.geometry.array)
    z = shapely.get_coordinates(geometries, include_z=True)[:, 2] if shapely.has_z(geometries).any() else None
    extent = Extent.of(shapely.bounds(geometries), z)
    has_heights = z is not None or bool(fields) or not len(frame)
    return replace(part, bounds=extent.bounds, z_range=extent.z_range, has_heights=has_heights, count=len(frame))


def height_fields_of(frame: Any, wanted: Sequence[str]) -> tuple[str, ...]:
    try:
        _ = frame.geometry.name
    except AttributeError:
        raise InputError("The frame has no active geometry column.", "Choose one with set_geometry.") from None
    dtypes = {name: dtype for name, dtype in frame.dtypes.items() if isinstance(name, str)}
    numeric = {name: is_numeric_dtype(dtype) and not is_bool_dtype(dtype) for name, dtype in dtypes.items()}
    found = {name: height_field(name, numeric, _LABEL) for name in ([wanted] if isinstance(wanted, str) else wanted)}
    for name, field in found.items():
        if field is None:
            raise unknown("column", name, list(numeric), "The frame", HEIGHT_FIELDS)
    return tuple(dict.fromkeys(filter(None, found.values())))


@dataclass(frozen=True)
class FrameMover:
    """A picklable function from a GeoDataFrame to a new one, and to what was learnt on the way."""

    mover: Mover
    height_fields: tuple[str, ...]

    @classmethod
    def of(cls, frame: Any, chain: Chain, height_fields: Sequence[str] = (), outside: Outside = "error") -> FrameMover:
        return cls(Mover(chain=chain, label=_LABEL, outside=outside), height_fields_of(frame, height_fields))

    def __call__(self, frame: geopandas.GeoDataFrame, workers: int | None) -> tuple[geopandas.GeoDataFrame, Outcome]:
        fields = moving_fields(self.mover.chain, self.height_fields, _LABEL)
        return _transformed(frame, self.mover, fields, workers or CPU_COUNT)

    def unmoved_heights(self, partition: geopandas.GeoDataFrame) -> list[Remark]:
        """Only a lazy frame gets this far without heights."""
        geometry = partition.geometry
        flat = not self.height_fields and geometry.count_coordinates().any() and not geometry.has_z.any()
        message = "A partition has no Z and no height field, so no height in it was converted."
        return [Remark("no-heights", message, warning=True)] if flat and self.mover.chain.moves_height else []


def _transformed(
    frame: geopandas.GeoDataFrame, mover: Mover, fields: tuple[str, ...], workers: int
) -> tuple[geopandas.GeoDataFrame, Outcome]:
    geometries = np.asarray(frame.geometry.array)
    heights = {name: frame[name].to_numpy(np.float64, na_value=np.nan) for name in fields}
    ends = offsets_of(shapely.get_num_coordinates(geometries) + 1)
    cuts = np.flatnonzero(np.diff(ends[:-1] // _VERTICES_IN_A_TASK)) + 1

    def move(start: int, stop: int) -> tuple[Moved, Any]:
        some = geometries[start:stop]
        wkb = Wkb.from_list(shapely.to_wkb(some, flavor="iso").tolist())
        values = {name: column[start:stop] for name, column in heights.items()}
        moved = mover(Work(start, np.asarray(frame.index[start:stop]), wkb, values))
        shapes = shapely.from_wkb(np.array(moved.geometry.to_list(), dtype=object))
        # WKB knows a ring only as a line.
        for row in np.flatnonzero(shapely.get_type_id(some[moved.kept]) == shapely.GeometryType.LINEARRING):
            shapes[row] = shapely.LinearRing(shapes[row])
        return replace(moved, geometry=Wkb.from_list([])), shapes

    tasks = [dask.delayed(move)(*span) for span in pairwise([0, *cuts.tolist(), len(frame)])]
    scheduler = "threads" if workers > 1 and len(tasks) > 1 else "synchronous"
    results, shapes = zip(*dask.compute(*tasks, scheduler=scheduler, num_workers=workers), strict=True)
    result = frame[np.concatenate([moved.kept for moved in results])].copy()
    result[frame.geometry.name] = geopandas.array.from_shapely(np.concatenate(shapes), crs=mover.chain.target.wkt)
    for name in fields:
        result[name] = np.concatenate([moved.heights[name] for moved in results])
    errors = Squares.merged(moved.errors for moved in results)
    written = Written(name="frame", count=len(result), bounds=None, errors=errors)
    return result, Outcome(parts=(written,), remarks=tuple(_remarks(results)))


def _remarks(results: Sequence[Moved]) -> Iterator[Remark]:
    if spoilt := sum(moved.spoilt.size for moved in results):
        message = f"{spoilt} valid polygons became invalid. They are not repaired."
        yield Remark("polygons-invalidated", message, warning=True, count=spoilt)
    for place in dict.fromkeys(place for moved in results for place in moved.surveys):
        survey = sum((moved.surveys.get(place, Survey()) for moved in results), Survey())
        yield from survey.remarks(f"In the frame, {place}")
    for limit, count in sum((moved.tally for moved in results), Counter[Limit]()).items():
        fate = "; their features are left out" if limit.voids else ""
        yield Remark(f"beyond-{limit.kind}-limit", f"{count:,} vertices lie {limit.text}{fate}.", True, count)
