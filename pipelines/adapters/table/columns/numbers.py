"""Columns of text to numbers, with the decimal mark settled by evidence."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..sheet import Fault, Sheet, Sheets, Texts, quoted
from . import notation

_BLANK = "the value is missing"
_MARK_NAMES = {".": "point", ",": "comma"}
_NOT_PLAIN = re.compile(r"[^-+0-9.eE \n]")
_MARKED_CELL = re.compile(r"^[^.,\n]*[.,].*", re.MULTILINE)
_SHOWS_NO_MARK = r"^ *[+-]?[1-9]\d{0,2}[.,]\d{3} *$|^[^.,]*$"


@dataclass(frozen=True)
class Numbers:
    """One column. `values` is NaN in the rows that have a fault."""

    column: int
    values: Floats
    faults: Mapping[int, Fault]

    def allowing_blanks(self) -> Numbers:
        return replace(self, faults={row: f for row, f in self.faults.items() if f.problem != _BLANK})


class NumberColumns:
    """The columns at `places`, by role. `decimal` is the mark that the user has stated, if any.

    How a column is written is judged from all of it, so a row reads the same in whichever sheet it falls.
    """

    decimal: str
    remarks: tuple[Remark, ...]

    def __init__(self, sheets: Sheets, places: Mapping[str, int], angles: Collection[str], decimal: str | None) -> None:
        self.sheets, self.places, self._angles = sheets, places, angles
        shown = dict.fromkeys(places, decimal)
        for sheet in () if decimal else sheets:
            shown = {role: shown[role] or _mark_of(sheet.columns[at], role in angles) for role, at in places.items()}
            if all(shown.values()):
                break
        common = next(filter(None, shown.values()), None)
        self.decimal, self.remarks = (common, ()) if common else _mark_by_custom(sheets, places.values())
        self._marks = {role: mark or self.decimal for role, mark in shown.items()}
        self._grouped = dict.fromkeys(places, True) if decimal else {}
        self._kept: dict[int, dict[str, Numbers]] = {}

    def __iter__(self) -> Iterator[tuple[Sheet, Mapping[str, Numbers]]]:
        for index, sheet in enumerate(self.sheets):
            numbers = self._kept.get(index) or {role: self._column(sheet, role) for role in self.places}
            if self.sheets.kept:
                self._kept[index] = numbers
            yield sheet, numbers

    def _column(self, sheet: Sheet, role: str) -> Numbers:
        place, mark = self.places[role], self._marks[role]
        cells = sheet.columns[place]
        values = _plain_numbers(cells, mark)
        faults: dict[int, Fault] = {}
        others = np.flatnonzero(~np.isfinite(values))
        for row, cell in zip(others.tolist(), cells[others].tolist(), strict=True):
            text = notation.tidy(cell)
            try:
                values[row] = self._value(text, role)
            except ValueError as error:
                values[row] = np.nan
                faults[row] = Fault(place, f"the value {quoted(cell.strip())} {error}" if text else _BLANK)
        return Numbers(place, values, faults)

    def _value(self, text: str, role: str) -> float:
        mark = self._marks[role]
        if notation.PLAIN[mark].fullmatch(text) and math.isfinite(plain := float(text.replace(",", "."))):
            return plain
        if role in self._angles and not re.search(r"\d[eED][+-]?\d", text):
            return notation.angle(text, role)
        value = notation.number(text, mark)
        doubtful = mark not in text and notation.reads_either_way(text) and not self._is_grouped(role)
        if doubtful or (value is None and notation.mark_shown_by(text)):
            raise ValueError(f"does not agree with the table's decimal {_MARK_NAMES[mark]} (see input.decimal)")
        if value is None and notation.looks_numeric(text):
            raise ValueError("is not a plain number; angles are read only where input.crs is geographic")
        if value is None or not np.isfinite(value):
            raise ValueError("is not a number")
        return value

    def _is_grouped(self, role: str) -> bool:
        """Whether the column is known to set off thousands with the other mark."""
        if role not in self._grouped:
            cells = (text for sheet in self.sheets for text in _marked_cells(sheet.columns[self.places[role]]))
            self._grouped[role] = any("." in text and "," in text for text in cells)
        return self._grouped[role]


def _marked_cells(cells: Texts) -> Iterator[str]:
    if not isinstance(cells, np.ndarray) and not cells.holds_any(".,"):
        return
    for start in range(0, cells.size, 1000):
        joined = "\n".join(cells[start : start + 1000].tolist())
        if "." in joined or "," in joined:
            yield from map(notation.tidy, _MARKED_CELL.findall(joined))


def _mark_of(cells: Texts, is_angle: bool = False) -> str | None:
    """The decimal mark, from the first cell that can be read in one way only."""
    if not (is_angle or isinstance(cells, np.ndarray)):
        cells = cells[~cells.matching(_SHOWS_NO_MARK)]
    for text in _marked_cells(cells):
        if is_angle and notation.looks_numeric(text) and text.count(".") + text.count(",") == 1:
            return "." if "." in text else ","
        if mark := notation.mark_shown_by(text):
            return mark
    return None


def _mark_by_custom(sheets: Sheets, places: Collection[int]) -> tuple[str, tuple[Remark, ...]]:
    """The mark for a table whose numbers are all whole, or all like 1.234."""
    doubts = (
        (sheet, row, place, text)
        for place in places
        for sheet in sheets
        if any(_marked_cells(sheet.columns[place]))
        for row, text in enumerate(map(notation.tidy, sheet.columns[place].tolist()))
        if notation.reads_either_way(text)
    )
    doubt = next(doubts, None)
    if doubt is None:
        columns = next(iter(sheets)).columns if sheets.head.delimiter == ";" else ()
        return next(filter(None, (_mark_of(column[:1000]) for column in columns)), "."), ()
    sheet, row, place, text = doubt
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


def _plain_numbers(cells: Texts, mark: str) -> Floats:
    """The quick way, for bare numbers. Where a value is not finite, its cell has still to be read."""
    if not isinstance(cells, np.ndarray):
        return cells.plain_numbers(mark, notation.PLAIN[mark].pattern)
    values = np.full(cells.size, np.nan)
    for start in range(0, cells.size, 2000):
        batch = cells[start : start + 2000].tolist()
        if mark == ",":
            batch = [cell.replace(".", "?").replace(",", ".") for cell in batch]
        if not _NOT_PLAIN.search("\n".join(batch)):
            with suppress(ValueError):
                values[start : start + len(batch)] = np.array(batch, dtype=np.float64)
    return values
