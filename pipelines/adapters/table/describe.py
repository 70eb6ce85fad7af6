"""What a table holds."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.methods.helmert import VELOCITIES

from ..options import refuse_options
from .parsed import parse_table

_RASTER_INPUT = ("band", "min_height", "values")
POINTS = "a table of points"


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    refuse_options(source, _RASTER_INPUT, paths[0], POINTS)
    table = parse_table(source, paths[0])
    extent = table.census().extent
    sheet = table.sheet
    part = Part(
        name=sheet.name,
        kind="table",
        crs=sheet.crs,
        why_no_crs=sheet.layer.origin.why_no_crs if sheet.layer else None,
        epoch=sheet.layer.origin.epoch if sheet.layer else None,
        bounds=extent.bounds,
        z_range=extent.z_range,
        has_heights="z" in table.roles.places,
        count=extent.count,
        columns=frozenset(table.roles.places.keys() & {"gravity", "epoch", *VELOCITIES}),
    )
    return Dataset(
        path=paths[0], kind="table", format=sheet.format, files=sheet.files, parts=(part,), remarks=table.remarks
    )
