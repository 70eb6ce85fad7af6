"""What becomes of rows that have a fault: an error, or with `bad_rows: skip` a list."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ..sheet import Fault, Sheet, listed


@dataclass(frozen=True)
class Screened:
    """`skipped` is JSON, for the lineage."""

    good: Mask
    skipped: tuple[dict[str, Any], ...] = ()
    remarks: tuple[Remark, ...] = ()


def screen(
    sheet: Sheet, columns: Iterable[Mapping[int, Fault]], skip: bool, declared: Mapping[int, Fault] | None = None
) -> Screened:
    """Judge the rows by the faults of the sheet itself and of the given columns.

    The rows in `declared` lack a value as input.nodata says, and are left out without asking.
    """
    faults: dict[int, Fault] = {}
    for found in (sheet.faults, *columns):
        faults = {**found, **faults}
    good = np.ones(sheet.lines.size, dtype=bool)
    if not faults and not declared:
        return Screened(good)
    skip = skip or not faults.keys() - (declared or {}).keys()
    faults = {**faults, **(declared or {})} if skip else {r: f for r, f in faults.items() if r not in (declared or {})}
    rows = sorted(faults)
    first = faults[rows[0]]
    cause = f"{sheet.place(rows[0], first.column)}{' ' if first.column is None else ': '}{first.problem}."
    if len(rows) == good.size and (skip or len(rows) > 1):
        raise InputError(
            f"{cause} No row can be used.", f"Check input.columns and the values in the file. {first.remedy}".strip()
        )
    if not skip:
        others = f" Also at fault: {_lines(sheet, rows[1:])}." if rows[1:] else ""
        remedy = f"Correct it, or set `input.bad_rows: skip` to leave such rows out. {first.remedy}"
        raise InputError(cause + others, remedy.strip())
    good[rows] = False
    skipped = tuple(
        {
            "line": int(sheet.lines[row]),
            "column": None if (column := faults[row].column) is None else sheet.heading(column),
            "problem": faults[row].problem,
        }
        for row in rows
    )
    message = (
        f"{sheet.path.name}: {len(rows)} of {good.size} rows were skipped for a missing or impossible value: "
        f"{_lines(sheet, rows)}."
    )
    return Screened(good, skipped, (Remark("rows-skipped", message, warning=True, count=len(rows)),))


def _lines(sheet: Sheet, rows: list[int]) -> str:
    return f"{sheet.line_word}{'s' if len(rows) > 1 else ''} {listed(sheet.lines[rows].tolist())}"
