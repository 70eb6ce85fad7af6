"""The rows under a table's header, gathered into sheets."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..columns.header_names import SUMMARIES, key_of
from ..sheet import Fault, Lines, Row, Sheet, Sheets, quoted, texts
from .header import Frame

_BATCH_ROWS = 500  # Few enough lists at a time that the garbage collector stays idle.
_CLOSING_ROWS = 3


def gather(frame: Frame, rows: Iterator[Row]) -> Sheet:
    """Rows as columns, less the comments, and with a note of those of the wrong length."""
    width, strict = len(frame.head.columns), frame.head.delimiter == " "
    pieces: list[list[NDArray[Any]]] = [[texts(())] for _ in range(width)]
    lines: list[int] = []
    faults, comments, padded = {}, [], []
    while batch := list(islice(rows, _BATCH_ROWS)):
        kept = []
        for line, cells in batch:
            if "#" in cells[0] and frame.is_comment(cells):
                comments.append(line)
                continue
            if len(cells) != width:
                if fault := _misfit(cells, width, strict):
                    faults[len(lines)] = fault
                elif len(cells) < width:
                    padded.append(line)
                cells = (cells + [""] * width)[:width]
            kept.append(cells)
            lines.append(line)
        for gathered, column in zip(pieces, zip(*kept, strict=True), strict=False):
            gathered.append(texts(column))
    return replace(
        frame.head,
        columns=tuple(map(np.concatenate, pieces)),
        lines=np.array(lines, dtype=np.int64),
        faults=faults,
        comments=Lines.of(comments),
        padded=Lines.of(padded),
    )


def _misfit(cells: list[str], width: int, strict: bool) -> Fault | None:
    problem = f"has {len(cells)} values where the table has {width} columns"
    if "".join(cells[width:]).strip():
        hint = "a space" if strict else "the delimiter, such as a decimal comma,"
        return Fault(None, f"{problem}; a value that holds {hint} needs quotes")
    return Fault(None, f"{problem}, so a value is missing") if strict else None


def finished(head: Sheet, read: Callable[[], Iterable[Sheet]], size: int = 0) -> Sheets:
    """The table that `read` gives a sheet at a time, with what only all of them together can show."""
    # A delimiter at the end of every line makes a column with neither a name nor a value.
    width = max((place + 1 for place, name in enumerate(head.names or ()) if name), default=1)
    for sheet in read() if width < len(head.columns) else ():
        filled = (place + 1 for place in range(width, len(head.columns)) if any(sheet.columns[place].tolist()))
        if (width := max(filled, default=width)) == len(head.columns):
            break

    def trimmed(sheet: Sheet) -> Sheet:
        return replace(sheet, names=sheet.names and sheet.names[:width], columns=sheet.columns[:width])

    return Sheets(trimmed(head), lambda: _with_summaries(map(trimmed, read())), size)


def _with_summaries(sheets: Iterator[Sheet]) -> Iterator[Sheet]:
    """Each sheet is held back until enough rows have followed it to show that it has none of the closing ones."""
    held: deque[Sheet] = deque()
    before = waiting = 0
    for sheet in sheets:
        held.append(sheet)
        waiting += sheet.lines.size
        while waiting - held[0].lines.size >= _CLOSING_ROWS:
            before, waiting = before + held[0].lines.size, waiting - held[0].lines.size
            yield held.popleft()
    start = max(waiting - _CLOSING_ROWS, 0 if before else 1)
    for sheet in held:
        yield replace(sheet, faults={**sheet.faults, **_summaries(sheet, max(start, 0))})
        start -= sheet.lines.size


def _summaries(sheet: Sheet, start: int) -> dict[int, Fault]:
    """A spreadsheet's closing totals, which can pass for the coordinates of a point."""
    return {
        row: Fault(None, f"is labelled {quoted(column[row].strip())}, so it sums up the table and is no point")
        for row in range(start, sheet.lines.size)
        for column in sheet.columns[:2]
        if key_of(column[row]) in SUMMARIES
    }
