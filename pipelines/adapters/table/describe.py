"""What a table holds."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.area import Bounds, Floats, bounds_of
from melrica.transforms.methods.helmert import VELOCITIES
from melrica.transforms.points import Points

from ..options import refuse_options
from .parsed import ParsedTable, in_degrees, parse_table

_RASTER_INPUT = ("band", "min_height", "values")
POINTS = "a table of points"


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    refuse_options(source, _RASTER_INPUT, paths[0], POINTS)
    table = parse_table(source, paths[0])
    points, _ = table.select()
    sheet = table.sheet
    part = Part(
        name=sheet.name,
        kind="table",
        crs=sheet.crs,
        why_no_crs=sheet.layer.origin.why_no_crs if sheet.layer else None,
        epoch=sheet.layer.origin.epoch if sheet.layer else None,
        bounds=_bounds(table, points),
        z_range=range_of(points.z),
        has_heights=points.z is not None,
        count=points.x.size,
        columns=frozenset(table.numbers.keys() & {"gravity", "epoch", *VELOCITIES}),
    )
    return Dataset(
        path=paths[0], kind="table", format=sheet.format, files=sheet.files, parts=(part,), remarks=table.remarks
    )


def range_of(heights: Floats | None) -> tuple[float, float] | None:
    if heights is None or np.isnan(heights).all():
        return None
    return float(np.nanmin(heights)), float(np.nanmax(heights))


def _bounds(table: ParsedTable, points: Points) -> Bounds | None:
    """Longitudes run past 180 where that keeps points on both sides of the antimeridian together."""
    x = points.x
    if table.reference and in_degrees(table.reference) and x.size and 270 < np.ptp(x) <= 360:
        x = x % 360 if np.ptp(x % 360) < 90 else x
    return bounds_of(x, points.y)
