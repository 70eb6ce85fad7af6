"""Writing a table as text: the input's own cells, and the results in place of those that changed."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from melrica.pipelines.files.text_sample import word_at
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..columns.notation import looks_numeric
from ..form import Dialect
from ..parsed import ParsedTable
from ..sheet import Sheet

if TYPE_CHECKING:
    from ..arrow_cells import ArrowCells

_FORMULA = re.compile(r"\s*[=+\-@]\s*\S")
# Only digits and the signs of an angle: nothing that a spreadsheet could call or compute.
_HARMLESS = re.compile(r"""\s*[+-][\d.,\s°º'"′″]+(?:[eE][+-]?\d+)?""")
_LINE_BREAK = re.compile(r"[\r\n]")
_ANY_SIGN = re.compile(r"\0\s*(?:[=@]|[+-](?![\d.,]+\0))")


class Spelt(NamedTuple):
    """Whole lines in UTF-8, and how many of their cells were kept from passing for formulas."""

    text: bytes
    guarded: int


def dialect_for(output: Path, table: ParsedTable, adds_columns: bool) -> Dialect:
    """The input's decimal mark is kept, since the cells that do not change are copied as they are."""
    suffix, sheet = output.suffix.lower(), table.sheet
    if suffix == ".csv":
        delimiter = ";" if table.decimal == "," or sheet.delimiter == ";" else ","
    else:
        delimiter = "\t" if suffix == ".tsv" else " "
    return Dialect(delimiter, table.decimal, header=delimiter != " " or bool(sheet.names) or adds_columns)


def encoder_for(encoding: str | None) -> Callable[[bytes], bytes]:
    """From whole lines in UTF-8, in the order of the file."""
    if encoding in (None, "utf-8"):
        return lambda lines: lines
    encoder = codecs.getincrementalencoder(str(encoding))()

    def encode(lines: bytes) -> bytes:
        try:
            return encoder.encode(lines.decode())
        except UnicodeEncodeError as error:
            raise InputError(
                f"The table holds “{word_at(error.object, error.start)}”, which {encoding} cannot hold.",
                "Use `output.encoding: utf-8-sig`, which holds any text.",
                ("output", "encoding"),
            ) from error

    return encode


def guard_remarks(count: int) -> tuple[Remark, ...]:
    message = (
        f"Text that begins with =, +, - or @ was written after an apostrophe, in {count} of the "
        "cells, so that a spreadsheet does not take it for a formula."
    )
    return (Remark("formulas-guarded", message, warning=True, count=count),) if count else ()


@dataclass(frozen=True)
class TextWriter:
    """The rules for every cell. What pyarrow has read, it also writes, and it leaves each doubtful cell to these."""

    dialect: Dialect
    decimals: Mapping[int, int]
    positions: frozenset[int]
    """The columns of x and y, whose cells are known to be numbers or angles."""
    nodata: float | None

    def header(self, names: Collection[str]) -> Spelt:
        if not self.dialect.header:
            return Spelt(b"", 0)
        cells, guarded = _guarded([" ".join(name.splitlines()) for name in names])
        return Spelt((self.dialect.delimiter.join(map(self._quoted, cells)) + "\n").encode(), guarded)

    def rows(self, sheet: Sheet, results: Mapping[int, Floats]) -> Spelt:
        """The sheet, with new values in the columns that `results` has."""
        if not sheet.lines.size:
            return Spelt(b"", 0)
        places = sorted({*range(len(sheet.columns)), *results})
        if not isinstance(sheet.columns[0], np.ndarray):
            return self._by_arrow(sheet, results, places)
        if self.dialect.delimiter == " ":
            _refuse_line_breaks(sheet, [place for place in range(len(sheet.columns)) if place not in results])
        columns, counts = zip(*(self._column(sheet, results, at) for at in places), strict=True)
        lines = map(self.dialect.delimiter.join, zip(*columns, strict=True))
        return Spelt(("\n".join(lines) + "\n").encode(), sum(counts))

    def _by_arrow(self, sheet: Sheet, results: Mapping[int, Floats], places: list[int]) -> Spelt:
        from .regular import doubtful, fixed_point, joined

        columns, guarded = [], 0
        for place in places:
            if place in results:
                cells, odd = fixed_point(results[place], self.decimals[place], self.dialect.decimal)
                odd |= results[place] == self.nodata if self.nodata is not None else False
                others = self._numbers(results[place][odd], place)
            else:
                cells = cast("ArrowCells", sheet.columns[place])
                odd = doubtful(cells, self.dialect)
                others, count = self._copied(cells[odd].tolist(), place)
                guarded += count
            columns.append(cells.replaced(odd, others))
        return Spelt(joined(columns, self.dialect.delimiter), guarded)

    def _numbers(self, values: Floats, place: int) -> list[str]:
        decimals = self.decimals[place]
        joined = (f"%.{decimals}f\0" * values.size) % tuple(values.tolist())
        joined = joined.replace(f"{-0.0:.{decimals}f}\0", f"{0:.{decimals}f}\0")
        cells = joined.replace(".", self.dialect.decimal).replace("nan", self._quoted("")).split("\0")[:-1]
        # Rounded, the code for a missing height would become a height.
        if self.nodata is not None and math.isfinite(self.nodata) and round(self.nodata, decimals) != self.nodata:
            for row in np.flatnonzero(values == self.nodata).tolist():
                cells[row] = repr(self.nodata).replace(".", self.dialect.decimal)
        return cells

    def _copied(self, cells: list[str], place: int) -> tuple[list[str], int]:
        """Cells as they are to be written, and how many of them were guarded."""
        joined, guarded = "\0" + "\0".join(cells) + "\0", 0
        if place not in self.positions and _ANY_SIGN.search(joined):
            cells, guarded = _guarded(cells)
        if self._special.search(joined) or (self.dialect.delimiter == " " and "\0\0" in joined):
            cells = [self._quoted(cell) for cell in cells]
        return cells, guarded

    def _column(self, sheet: Sheet, results: Mapping[int, Floats], place: int) -> tuple[list[str], int]:
        if place in results:
            return self._numbers(results[place], place), 0
        return self._copied(sheet.columns[place].tolist(), place)

    @cached_property
    def _special(self) -> re.Pattern[str]:
        """A spreadsheet may split on any of these, whichever was meant, and so lay bare a formula."""
        return re.compile(r'[\s",;]' if self.dialect.delimiter == " " else r'[\r\n\t",;]')

    def _quoted(self, cell: str) -> str:
        if not cell:
            return '""' if self.dialect.delimiter == " " else ""
        if not self._special.search(cell):
            return cell
        if self.dialect.delimiter != "," and self._special.findall(cell) == [","] and looks_numeric(cell):
            return cell
        return '"' + cell.replace('"', '""') + '"'


def _refuse_line_breaks(sheet: Sheet, places: list[int]) -> None:
    columns = ((place, sheet.columns[place].tolist()) for place in places)
    broken = [
        (next(row for row, cell in enumerate(cells) if _LINE_BREAK.search(cell)), place)
        for place, cells in columns
        if _LINE_BREAK.search("".join(cells))
    ]
    if broken:
        raise InputError(
            f"{sheet.place(*min(broken))} holds a line break, which a .txt or .dat table cannot.",
            "Write a .csv file instead.",
        )


def _guarded(cells: list[str]) -> tuple[list[str], int]:
    formulas = [bool(_FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)) for cell in cells]
    return [f"'{cell}" if formula else cell for cell, formula in zip(cells, formulas, strict=True)], sum(formulas)
