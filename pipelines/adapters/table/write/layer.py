"""Writing a table as a layer of points, with a type for each column that loses nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from melrica.pipelines.model.plan import Layout
from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask, Points

from ...vector.point_layers import lay_out_points, write_points
from ..parsed import ParsedTable, from_greenwich, in_degrees
from ..sheet import quoted

# No leading zero and no plus sign: 007 and +351 are names, which a number would not give back.
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+(?:[eE][+-]?\d\d?)?|[eE][+-]\d\d?)?", re.ASCII)


def lay_out_layer(
    path: Path, table: ParsedTable, good: Mask, names: Sequence[str], targets: Mapping[str, int], reference: Reference
) -> Layout:
    rows = np.flatnonzero(good)
    blank = {place: np.zeros(rows.size) for place in targets.values()}
    schema = _attributes(table, rows, names, blank).schema
    return lay_out_points(
        path, schema, reference, "z" in table.numbers, table.sheet.layer.origin if table.sheet.layer else None
    )


def write_layer(
    path: Path,
    table: ParsedTable,
    rows: NDArray[np.intp],
    names: Sequence[str],
    results: Mapping[int, Floats],
    points: Points,
    reference: Reference,
    tags: Mapping[str, str],
    epoch: float | None = None,
) -> tuple[Remark, ...]:
    x = from_greenwich(points.x) if in_degrees(reference) else points.x
    attributes, layer = _attributes(table, rows, names, results), table.sheet.layer
    origin, ids = (layer.origin, layer.ids[rows]) if layer else (None, None)
    z = None if points.z is None else table.with_codes(table.roles.places["z"], rows, points.z)
    return write_points(path, attributes, x, points.y, z, reference, tags, origin, ids, epoch)


def _attributes(
    table: ParsedTable, rows: NDArray[np.intp], names: Sequence[str], results: Mapping[int, Floats]
) -> pa.Table:
    sheet = table.sheet
    own = list(sheet.layer.attributes.schema) if sheet.layer else []
    # Ids and geometry are written as such, but a height that normal heights have displaced is kept.
    left_out = set(range(len(own), len(sheet.columns)) if sheet.layer else ())
    if len(names) > len(sheet.columns) and "z" in sheet.geometry:
        left_out.remove(sheet.geometry["z"])
    fields: dict[str, Any] = {}
    for place, name in enumerate(names):
        if place in left_out:
            continue
        if name in fields:
            raise InputError(
                f"{sheet.path} has two columns called {quoted(name)}, which a layer cannot have.",
                "Rename one, or write a .csv file.",
            )
        fields[name] = _field(table, place, rows, results)
    # A field's notes hold its width, and whether its text is a datetime.
    notes = {field.name: field.metadata for field in own}
    return pa.table(
        fields, pa.schema([pa.field(name, values.type, metadata=notes.get(name)) for name, values in fields.items()])
    )


def _field(table: ParsedTable, place: int, rows: NDArray[np.intp], results: Mapping[int, Floats]) -> Any:
    sheet = table.sheet
    if place in results:
        values = table.with_codes(place, rows, results[place])
        return pa.array(values, mask=np.isnan(values))
    if sheet.layer and place < sheet.layer.attributes.num_columns:
        return sheet.layer.attributes.column(place).take(rows)
    for numbers in table.numbers.values():
        if numbers.column == place and np.isfinite(values := table.with_codes(place, rows, numbers.values[rows])).all():
            return pa.array(values)
    cells = sheet.columns[place][rows].tolist()
    typed = None if place == table.roles.places.get("id") else _as_numbers(cells, table.decimal)
    return pa.array([cell or None for cell in cells], pa.string()) if typed is None else typed


def _as_numbers(cells: list[str], decimal: str) -> Any:
    """The cells as integers or floats, or None if that could harm any of them."""
    spellings = {cell: cell.strip() for cell in set(cells) if cell.strip()}
    if not spellings:
        return None
    if all(map(_WHOLE.fullmatch, spellings.values())):
        whole = {cell: int(text) for cell, text in spellings.items()}
        return pa.array([whole.get(cell) for cell in cells], pa.int64())
    if decimal == ",":
        spellings = {cell: text.translate({ord(","): ".", ord("."): ","}) for cell, text in spellings.items()}
    if not all(map(_DECIMAL.fullmatch, spellings.values())):
        return None
    values = {cell: float(text) for cell, text in spellings.items()}
    # 1.1 beside 1.10 is a numbering, not a measurement.
    if len(set(values.values())) < len(set(spellings.values())):
        return None
    return pa.array([values.get(cell) for cell in cells], pa.float64())
