"""Writing a table as a layer of points, with a type for each column that loses nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ....transforms.area import Floats
from ....transforms.errors import InputError
from ....transforms.operation import Remark
from ....transforms.points import Mask, Points
from ....transforms.reference import Reference
from ...plan import Layout
from ..vector import lay_out_points, write_points
from .sheet import quoted
from .survey import Survey, from_greenwich, in_degrees

# No leading zero and no plus sign: 007 and +351 are names, which a number would not give back.
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+(?:[eE][+-]?\d\d?)?|[eE][+-]\d\d?)?", re.ASCII)


def lay_out_layer(
    path: Path,
    survey: Survey,
    good: Mask,
    names: Sequence[str],
    targets: Mapping[str, int],
    reference: Reference,
) -> Layout:
    rows = np.flatnonzero(good)
    blank = {place: np.zeros(rows.size) for place in targets.values()}
    schema = _attributes(survey, rows, names, blank).schema
    return lay_out_points(path, schema, reference, "z" in survey.numbers)


def write_layer(
    path: Path,
    survey: Survey,
    rows: NDArray[np.intp],
    names: Sequence[str],
    results: Mapping[int, Floats],
    points: Points,
    reference: Reference,
    tags: Mapping[str, str],
) -> tuple[Remark, ...]:
    x = from_greenwich(points.x) if in_degrees(reference) else points.x
    return write_points(path, _attributes(survey, rows, names, results), x, points.y, points.z, reference, tags)


def _attributes(
    survey: Survey, rows: NDArray[np.intp], names: Sequence[str], results: Mapping[int, Floats]
) -> pa.Table:
    sheet = survey.sheet
    # The geometry is written as geometry, but a height that normal heights have displaced is kept.
    displaced = len(names) > len(sheet.columns)
    left_out = {place for axis, place in sheet.geometry.items() if not (axis == "z" and displaced)}
    fields: dict[str, Any] = {}
    for place, name in enumerate(names):
        if place in left_out:
            continue
        if name in fields:
            raise InputError(
                f"{sheet.path} has two columns called {quoted(name)}, which a layer cannot have.",
                "Rename one, or write a .csv file.",
            )
        fields[name] = _field(survey, place, rows, results)
    return pa.table(fields)


def _field(survey: Survey, place: int, rows: NDArray[np.intp], results: Mapping[int, Floats]) -> Any:
    sheet = survey.sheet
    if place in results:
        return pa.array(results[place], mask=np.isnan(results[place]))
    if sheet.attributes is not None and place < sheet.attributes.num_columns:
        return sheet.attributes.column(place).take(rows)
    for numbers in survey.numbers.values():
        if numbers.column == place and np.isfinite(values := numbers.values[rows]).all():
            return pa.array(values)
    cells = sheet.columns[place][rows].tolist()
    typed = None if place == survey.roles.places.get("id") else _as_numbers(cells, survey.decimal)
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
