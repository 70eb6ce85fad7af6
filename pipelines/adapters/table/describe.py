"""What a table holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import start_of
from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.methods.helmert import VELOCITIES
from melrica.transforms.operation import Remark

from ..options import refuse_options
from .parsed import parse_table

_RASTER_INPUT = ("band", "min_height", "values")
POINTS = "a table of points"


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    refuse_options(source, _RASTER_INPUT, paths[0], POINTS)
    table = parse_table(source, paths[0])
    extent = table.census().extent
    sheet, z = table.sheet, table.roles.places.get("z")
    part = Part(
        name=sheet.name,
        kind="table",
        crs=sheet.crs,
        why_no_crs=sheet.layer.origin.why_no_crs if sheet.layer else None,
        epoch=sheet.layer.origin.epoch if sheet.layer else None,
        bounds=extent.bounds,
        z_range=extent.z_range,
        has_heights="z" in table.roles.places,
        height_name=None if z in (None, sheet.geometry.get("z")) else sheet.heading(z or 0),
        count=extent.count,
        columns=frozenset(table.roles.places.keys() & {"gravity", "epoch", *VELOCITIES}),
    )
    remarks = (*table.remarks, *(() if sheet.layer or source.override_crs else _other_prj(paths[0], table.reference)))
    return Dataset(path=paths[0], kind="table", format=sheet.format, files=sheet.files, parts=(part,), remarks=remarks)


def _other_prj(path: Path, declared: Reference | None) -> Iterator[Remark]:
    """GDAL can write a .prj beside a table. It is not trusted, as it may be that of a Shapefile of the same name."""
    if (
        declared
        and (text := start_of(prj := path.with_suffix(".prj"), 2**16))
        and not path.with_suffix(".shp").exists()
    ):
        with suppress(InputError):
            stated = recognise(text.decode("utf-8-sig", errors="replace")).reference.horizontal
            if not stated.same_as(declared.horizontal):
                message = f"{prj.name} gives {stated.name}, but {path.name} was read in {declared.horizontal.name}."
                yield Remark("prj-differs", f"{message} Correct input.crs, or remove that file.", warning=True)
