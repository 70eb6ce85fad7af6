"""Columns of text to numbers, with the decimal mark settled by evidence."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..sheet import Fault, Sheet, Texts, quoted
from . import notation

_BLANK = "the value is missing"
_MARK_NAMES = {".": "point", ",": "comma"}
_NOT_PLAIN = re.compile(r"[^-+0-9.eE \n]")
_MARKED_CELL = re.compile(r"^[^.,\n]*[.,].*", re.MULTILINE)


@dataclass(frozen=True)
class Numbers:
    """One column. `values` is NaN in the rows that have a fault."""

    column: int
    values: Floats
    faults: Mapping[int, Fault]

    def allowing_blanks(self) -> Numbers:
        return replace(self, faults={row: f for row, f in self.faults.items() if f.problem != _BLANK})


@dataclass(frozen=True)
class ParsedColumns:
    roles: Mapping[str, Numbers]
    decimal: str
    remarks: tuple[Remark, ...]


def parse(sheet: Sheet, places: Mapping[str, int], angles: Collection[str], decimal: str | None) -> ParsedColumns:
    """Read the columns at `places`. `decimal` is the mark that the user has stated, if any."""
    shown = {role: decimal or _mark_of(sheet.columns[place], role in angles) for role, place in places.items()}
    common = next(filter(None, shown.values()), None)
    remarks: tuple[Remark, ...] = ()
    if common is None:
        common, remarks = _mark_by_custom(sheet, places.values())
    roles = {
        role: _column(sheet, place, shown[role] or common, role if role in angles else None, bool(decimal))
        for role, place in places.items()
    }
    return ParsedColumns(roles, common, remarks)


def _marked_cells(cells: Texts) -> Iterator[str]:
    for start in range(0, cells.size, 1000):
        joined = "\n".join(cells[start : start + 1000].tolist())
        if "." in joined or "," in joined:
            yield from map(notation.tidy, _MARKED_CELL.findall(joined))


def _mark_of(cells: Texts, is_angle: bool = False) -> str | None:
    """The decimal mark, from the first cell that can be read in one way only."""
    for text in _marked_cells(cells):
        if is_angle and notation.looks_numeric(text) and text.count(".") + text.count(",") == 1:
            return "." if "." in text else ","
        if mark := notation.mark_shown_by(text):
            return mark
    return None


def _mark_by_custom(sheet: Sheet, places: Collection[int]) -> tuple[str, tuple[Remark, ...]]:
    """The mark for a table whose numbers are all whole, or all like 1.234."""
    doubts = (
        (row, place, text)
        for place in places
        if any(_marked_cells(sheet.columns[place]))
        for row, text in enumerate(map(notation.tidy, sheet.columns[place].tolist()))
        if notation.reads_either_way(text)
    )
    doubt = next(doubts, None)
    if doubt is None:
        others = (_mark_of(column[:1000]) for column in sheet.columns if sheet.delimiter == ";")
        return next(filter(None, others), "."), ()
    row, place, text = doubt
    mark = "." if "." in text else ","
    if mark == "." and sheet.delimiter in (",", " ", None):
        return mark, ()
    if (mark, sheet.delimiter) in ((",", ";"), (".", "\t"), (".", "|")):
        message = (
            f"{sheet.path.name}: in numbers such as {text} the {_MARK_NAMES[mark]} was taken as the decimal "
            "mark. If it sets off thousands, give the other mark in input.decimal."
        )
        return mark, (Remark("decimal-assumed", message, warning=True),)
    raise InputError(
        f"{sheet.place(row, place)}: the {_MARK_NAMES[mark]} in {text} may set off decimals or thousands, "
        "and no other value settles which.",
        'Give the decimal mark in input.decimal, as "." or ",".',
        ("input", "decimal"),
    )


def _column(sheet: Sheet, place: int, mark: str, axis: str | None, stated: bool) -> Numbers:
    cells = sheet.columns[place]
    values = np.empty(cells.size)
    faults: dict[int, Fault] = {}
    grouped: bool | None = stated or None
    for start in range(0, cells.size, 2000):
        batch = cells[start : start + 2000].tolist()
        if (plain := _plain_numbers(batch, mark)) is not None:
            values[start : start + len(batch)] = plain
            continue
        if grouped is None:
            grouped = any("." in text and "," in text for text in _marked_cells(cells))
        for row, cell in enumerate(batch, start):
            text = notation.tidy(cell)
            try:
                values[row] = _value(text, mark, axis, grouped)
            except ValueError as error:
                values[row] = np.nan
                faults[row] = Fault(place, f"the value {quoted(cell.strip())} {error}" if text else _BLANK)
    return Numbers(place, values, faults)


def _plain_numbers(batch: list[str], mark: str) -> Floats | None:
    """The quick way, for cells that are all bare numbers."""
    joined = "\n".join(batch)
    if mark == ",":
        if "." in joined:
            return None
        joined = joined.replace(",", ".")
        batch = [cell.replace(",", ".") for cell in batch]
    if _NOT_PLAIN.search(joined):
        return None
    try:
        values = np.array(batch, dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _value(text: str, mark: str, axis: str | None, grouped: bool) -> float:
    """`grouped` says that the column is known to set off thousands with the other mark."""
    if axis and not re.search(r"\d[eED][+-]?\d", text):
        return notation.angle(text, axis)
    value = notation.number(text, mark)
    doubtful = not grouped and mark not in text and notation.reads_either_way(text)
    if doubtful or (value is None and notation.mark_shown_by(text)):
        raise ValueError(f"does not agree with the table's decimal {_MARK_NAMES[mark]} (see input.decimal)")
    if value is None and notation.looks_numeric(text):
        raise ValueError("is not a plain number; angles are read only where input.crs is geographic")
    if value is None or not np.isfinite(value):
        raise ValueError("is not a number")
    return value
