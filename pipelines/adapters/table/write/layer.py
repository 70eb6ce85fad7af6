"""Writing a table as a layer of points, with a type for each column that loses nothing."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from melrica.pipelines.model.outcome import Workspace
from melrica.pipelines.model.plan import Layout, Plan
from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...vector.point_layers import lay_out_points, write_points
from ..batches import Converted
from ..form import TableLayout
from ..parsed import ParsedTable, from_greenwich, in_degrees, parse_table
from ..rows import Rows
from ..sheet import quoted

# No leading zero and no plus sign: 007 and +351 are names, which a number would not give back.
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+(?:[eE][+-]?\d\d?)?|[eE][+-]\d\d?)?", re.ASCII)


def lay_out_layer(
    path: Path,
    table: ParsedTable,
    needs: Collection[str],
    names: Sequence[str],
    targets: Mapping[str, int],
    reference: Reference,
) -> Layout:
    table.columns.sheets.check_fits_memory()
    batches, layer = list(table.select(needs)), table.sheet.layer
    blank = dict.fromkeys(targets.values(), np.zeros(sum(rows.index.size for rows in batches)))
    schema = _attributes(table, batches, names, targets, blank).schema
    return lay_out_points(path, schema, reference, "z" in table.roles.places, layer.origin if layer else None)


def write_layer(plan: Plan, batches: Sequence[Converted], workspace: Workspace) -> tuple[Remark, ...]:
    table, reference = parse_table(plan.pipeline.input, plan.dataset.path), plan.chains[0].target
    x, y = np.concatenate([(batch.points.x, batch.points.y) for batch in batches], axis=1)
    place = table.roles.places.get("z")
    heights = [batch.rows.with_codes(place, batch.points.z) for batch in batches if batch.points.z is not None]
    layer, index = table.sheet.layer, np.concatenate([batch.rows.index for batch in batches])
    origin, ids = (layer.origin, layer.ids[index]) if layer else (None, None)
    x, z = from_greenwich(x) if in_degrees(reference) else x, np.concatenate(heights) if heights else None
    attributes = attributes_of(plan, batches, table)
    return write_points(
        workspace.path, attributes, x, y, z, reference, workspace.tags, origin, ids, plan.routes[0].epoch
    )


def attributes_of(plan: Plan, batches: Sequence[Converted], table: ParsedTable | None = None) -> pa.Table:
    """The fields of these rows, with types that suit them all. `table` saves reading the plan's input again."""
    layout = plan.layout
    assert isinstance(layout, TableLayout)
    table = table or parse_table(plan.pipeline.input, plan.dataset.path)
    results = {place: np.concatenate([batch.results[place] for batch in batches]) for place in layout.targets.values()}
    return _attributes(table, [batch.rows for batch in batches], layout.names, layout.targets, results)


def _attributes(
    table: ParsedTable,
    rows: Sequence[Rows],
    names: Sequence[str],
    targets: Mapping[str, int],
    results: Mapping[int, Floats],
) -> pa.Table:
    sheet = table.sheet
    own = list(sheet.layer.attributes.schema) if sheet.layer else []
    # Ids and geometry are written as such, but an axis whose result has a new column is kept.
    left_out = set(range(len(own), len(sheet.columns)) if sheet.layer else ())
    left_out -= {place for axis, place in sheet.geometry.items() if targets.get(axis, place) != place}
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


def _field(table: ParsedTable, place: int, batches: Sequence[Rows], results: Mapping[int, Floats]) -> Any:
    sheet = table.sheet
    if place in results:
        return pa.array(results[place], mask=np.isnan(results[place]))
    if sheet.layer and place < sheet.layer.attributes.num_columns:
        return sheet.layer.attributes.column(place).take(np.concatenate([rows.index for rows in batches]))
    if place in table.columns.places.values():
        values = np.concatenate([rows.with_codes(place, rows.numbers[place]) for rows in batches])
        if np.isfinite(values).all():
            return pa.array(values)
    cells = [cell for rows in batches for cell in rows.sheet.columns[place].tolist()]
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
