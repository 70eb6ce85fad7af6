"""A table of points as a layer, so that a list of names or of spot heights can be mapped too."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa
import shapely

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset

from ...table.columns.roles import FURTHER_HEIGHT
from ...table.parsed import ParsedTable, parse_table
from ...vector.geometry.shapes import POINT
from ...vector.geometry.wkb import Wkb
from ...vector.model.fields import Field, distinct_names
from ...vector.model.layer import FeatureBatch, Layer

_WITH_COMMA = re.compile(r"-?\d+,\d+")


@dataclass(frozen=True, kw_only=True)
class TableLayer(Layer):
    """Its features' ids are their lines in the file."""

    source: Input

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        table = parse_table(self.source, self.path)
        heights = _heights(table)
        for found in table.select(_needs(table)):
            for start in range(0, found.index.size, rows):
                some = found[start : start + rows]
                axes = (axis for axis in (some.points.x, some.points.y, some.points.z) if axis is not None)
                attributes = {
                    field.name: pa.array(some.numbers[place], from_pandas=True)
                    if place in heights
                    else _texts(table, some.sheet.columns[place].tolist())
                    for place, field in enumerate(self.fields)
                    if field.name in names
                }
                shapes = shapely.to_wkb(shapely.points(*axes), flavor="iso")
                yield FeatureBatch(some.sheet.lines, Wkb.from_list(shapes.tolist()), attributes)


def as_layer(source: Input, dataset: Dataset) -> Dataset:
    table, (part,) = parse_table(source, dataset.path), dataset.parts
    names, heights = (
        distinct_names([table.sheet.heading(at) for at in range(len(table.sheet.columns))]),
        _heights(table),
    )
    fields = [
        Field(name, "real", pa.float64()) if place in heights else Field(name, "text", pa.string())
        for place, name in enumerate(names)
    ]
    needs = _needs(table)
    layer = TableLayer(
        name=part.name,
        crs=part.crs,
        why_no_crs=part.why_no_crs,
        epoch=part.epoch,
        bounds=part.bounds,
        z_range=part.z_range,
        has_heights=part.has_heights,
        count=table.census(needs).extent.count,
        path=dataset.path,
        fields=tuple(fields),
        declared=POINT,
        has_z=part.has_heights,
        height_fields=tuple(names[place] for place in heights),
        source=source,
    )
    return replace(dataset, parts=(layer,), remarks=(*dataset.remarks, *table.remarks_on(needs)))


def _needs(table: ParsedTable) -> list[str]:
    return list(table.roles.places.keys() & {"z"})


def _heights(table: ParsedTable) -> dict[int, str]:
    """Their roles, by column."""
    return {place: role for role, place in table.roles.places.items() if role == "z" or FURTHER_HEIGHT in role}


def _texts(table: ParsedTable, cells: list[str]) -> pa.Array:
    if table.decimal == ",":
        cells = [cell.replace(",", ".") if _WITH_COMMA.fullmatch(cell) else cell for cell in cells]
    return pa.array([cell.strip() for cell in cells], pa.string())
