"""Reading a worksheet of an Excel workbook."""

from __future__ import annotations

import datetime
import errno
import re
import warnings
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import openpyxl

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import start_of
from melrica.transforms.errors import InputError, MelricaError
from melrica.transforms.operation import Remark

from ...unreadable import unreadable
from ..sheet import MAX_BYTES, Row, Sheets, listed
from .body import finished, gather
from .header import SAMPLE_ROWS, frame_of, holds_numbers

# It warns of styles and extensions that it would lose on saving, which is never done here.
warnings.filterwarnings("ignore", module=r"openpyxl\.")

_OFFICE_CONTAINER = b"\xd0\xcf\x11\xe0"
_ZERO_PADDED = re.compile(r"00+")


def read_workbook(source: Input, path: Path) -> Sheets:
    try:
        _refuse_oversized(path)
        with closing(_opened(path, results=False)) as workbook:
            title, remarks = _chosen(workbook, source, path)
            cells = _cells(workbook[title])
        if any(cell.data_type == "f" for row in cells for cell in row):
            cells = _with_results(cells, path, title)
        rows = _rows(cells, source.decimal or ".")
    except MelricaError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with almost any kind of exception.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise unreadable(path, error) from error
        if start_of(path, len(_OFFICE_CONTAINER)) == _OFFICE_CONTAINER:
            raise InputError(
                f"{path} is locked by a password, or is an older .xls under this name.",
                "Save it as .xlsx with no password, or as CSV.",
            ) from error
        cause = f"{path} cannot be read: it is damaged, or is no .xlsx workbook."
        raise InputError(cause, "Save it again as .xlsx or as CSV.") from error
    frame = frame_of(path, rows[:SAMPLE_ROWS], "XLSX", None)
    head = replace(frame.head, line_word="row", remarks=(*remarks, *frame.head.remarks))
    sheet = gather(replace(frame, head=head), iter(rows[frame.above :]))
    return finished(head, lambda: [sheet])


def _refuse_oversized(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"{path} unpacks to more than {MAX_BYTES // 2**20} MiB, which is the limit for a table.",
                "Save the worksheet as CSV.",
            )


def _opened(path: Path, results: bool) -> Any:
    return openpyxl.load_workbook(path, read_only=True, data_only=results, keep_links=False)


def _cells(worksheet: Any, last_row: int | None = None) -> list[tuple[Any, ...]]:
    # Some programs state a wrong extent, which would cut the table short.
    worksheet.reset_dimensions()
    return list(worksheet.iter_rows(max_row=last_row))


def _chosen(workbook: Any, source: Input, path: Path) -> tuple[str, tuple[Remark, ...]]:
    titles = [worksheet.title for worksheet in workbook.worksheets]
    if source.layers:
        candidates = [title for title in source.layers if title in titles and len(source.layers) == 1]
    elif len(titles) == 1:
        candidates = titles
    else:
        candidates = [title for title in titles if holds_numbers(_rows(_cells(workbook[title], 100), "."))]
    if len(candidates) != 1:
        raise InputError(
            f"{path} has the worksheets {listed(titles, 30)}, and one of them has to be chosen.",
            "Name it in input.layers.",
            ("input", "layers"),
        )
    if source.layers or len(titles) == 1:
        return candidates[0], ()
    message = f"{path.name}: of the worksheets {listed(titles)}, {candidates[0]} has the numbers and was read."
    return candidates[0], (Remark("worksheet-chosen", message),)


def _with_results(formulas: list[tuple[Any, ...]], path: Path, title: str) -> list[tuple[Any, ...]]:
    with closing(_opened(path, results=True)) as workbook:
        results = _cells(workbook[title])
    for written, computed in zip(formulas, results, strict=True):
        for formula, result in zip(written, computed, strict=True):
            # A formula that gives empty text has no value either, but has the type of text.
            if formula.data_type == "f" and result.value is None and result.data_type == "n":
                raise InputError(
                    f"{path}, cell {formula.coordinate} holds a formula whose result was never stored.",
                    "Open the workbook in a spreadsheet program and save it again.",
                )
    return results


def _rows(cells: list[tuple[Any, ...]], decimal: str) -> list[Row]:
    """The rows that are not blank, all of one length. Columns keep the numbers that they have on screen."""
    rows = [(number, [_text(cell, decimal) for cell in row]) for number, row in enumerate(cells, 1)]
    for _, row in rows:
        while row and not row[-1].strip():
            row.pop()
    width = max((len(row) for _, row in rows), default=0)
    return [(number, row + [""] * (width - len(row))) for number, row in rows if row]


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if value != int(value):
            return repr(value).replace(".", decimal)
        # An id such as 007 is often the number 7, shown with the format 000.
        padded = _ZERO_PADDED.fullmatch(cell.number_format or "")
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
