"""What becomes of rows that have a fault: an error, or with `bad_rows: skip` a list."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ..sheet import Fault, Lines, Sheet


@dataclass(frozen=True)
class Screened:
    """`skipped` is JSON, for the lineage."""

    skipped: tuple[dict[str, Any], ...] = ()
    remarks: tuple[Remark, ...] = ()


class Screen:
    """Judges a table's rows a sheet at a time, and then gives its `verdict` on them all."""

    def __init__(self, skip: bool) -> None:
        self._skip = skip
        self._rows = 0
        self._first: tuple[Sheet, int, Fault] | None = None
        self._skipped: list[dict[str, Any]] = []
        self._stopped = False
        self._others = Lines()

    def add(self, sheet: Sheet, faults: Mapping[int, Fault], declared: Mapping[int, Fault]) -> None:
        """The rows in `declared` lack a value as input.nodata says, and are left out without asking."""
        self._rows += sheet.lines.size
        if not self._skip and (rows := sorted(faults.keys() - declared.keys())):
            if not self._stopped:
                self._first, self._stopped = (sheet, rows[0], faults[rows.pop(0)]), True
            self._others += Lines.of(sheet.lines[rows].tolist())
        if self._stopped:
            return
        for row, fault in sorted({**faults, **declared}.items()):
            self._first = self._first or (sheet, row, fault)
            column = None if fault.column is None else sheet.heading(fault.column)
            self._skipped.append({"line": int(sheet.lines[row]), "column": column, "problem": fault.problem})

    def verdict(self) -> Screened:
        if self._first is None:
            return Screened()
        sheet, row, first = self._first
        cause = f"{sheet.place(row, first.column)}{' ' if first.column is None else ': '}{first.problem}."
        count = 1 + self._others.count if self._stopped else len(self._skipped)
        if count == self._rows and (count > 1 or not self._stopped):
            remedy = f"Check input.columns and the values in the file. {first.remedy}"
            raise InputError(f"{cause} No row can be used.", remedy.strip())
        if self._stopped:
            others = f" Also at fault: {_lines(sheet, self._others)}." if self._others.count else ""
            remedy = f"Correct it, or set `input.bad_rows: skip` to leave such rows out. {first.remedy}"
            raise InputError(cause + others, remedy.strip())
        message = (
            f"{sheet.path.name}: {count} of {self._rows} rows were skipped for a missing or impossible value: "
            f"{_lines(sheet, Lines.of([entry['line'] for entry in self._skipped]))}."
        )
        return Screened(tuple(self._skipped), (Remark("rows-skipped", message, warning=True, count=count),))


def faults_of(sheet: Sheet, columns: Iterable[Mapping[int, Fault]]) -> dict[int, Fault]:
    """Each row's first fault, of the sheet's own and then those of the columns."""
    faults: dict[int, Fault] = {}
    for found in (sheet.faults, *columns):
        faults = {**found, **faults}
    return faults


def without(sheet: Sheet, rows: Iterable[int]) -> Mask:
    good = np.ones(sheet.lines.size, dtype=bool)
    good[list(rows)] = False
    return good


def _lines(sheet: Sheet, lines: Lines) -> str:
    return f"{sheet.line_word}{'s' if lines.count > 1 else ''} {lines}"
