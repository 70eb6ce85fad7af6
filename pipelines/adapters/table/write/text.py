"""Writing a table as text: the input's own cells, and the results in place of those that changed."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..columns.notation import looks_numeric
from ..parsed import ParsedTable

_FORMULA = re.compile(r"\s*[=+\-@]\s*\S")
# Only digits and the signs of an angle: nothing that a spreadsheet could call or compute.
_HARMLESS = re.compile(r"""\s*[+-][\d.,\s°º'"′″]+(?:[eE][+-]?\d+)?""")
_ANY_SIGN = re.compile(r"\0\s*(?:[=@]|[+-](?![\d.,]+\0))")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    header: bool


def dialect_for(output: Path, table: ParsedTable, adds_columns: bool) -> Dialect:
    """The input's decimal mark is kept, since the cells that do not change are copied as they are."""
    suffix, sheet = output.suffix.lower(), table.sheet
    if suffix == ".csv":
        delimiter = ";" if table.decimal == "," or sheet.delimiter == ";" else ","
    else:
        delimiter = "\t" if suffix == ".tsv" else " "
    return Dialect(delimiter, table.decimal, header=delimiter != " " or bool(sheet.names) or adds_columns)


def rows_in(path: Path, dialect: Dialect) -> int:
    """Read a written table back. Only whole rows count: those that are as wide as the first."""
    with path.open(encoding="utf-8", newline="") as file:
        widths = Counter(map(len, csv.reader(file, delimiter=dialect.delimiter, strict=True)))
    return next(iter(widths.values()), 0) - dialect.header


class TextWriter:
    """`angles` are the columns whose results are in degrees."""

    def __init__(self, file: TextIO, table: ParsedTable, dialect: Dialect, angles: Collection[int]) -> None:
        self.file, self.sheet, self.dialect, self.angles = file, table.sheet, dialect, angles
        self.table = table
        self.positions = {table.roles.places["x"], table.roles.places["y"]}
        self.guarded = 0
        # A spreadsheet may split on any of these, whichever was meant, and so lay bare a formula.
        self._special = re.compile(r'[\s",;]' if dialect.delimiter == " " else r'[\r\n\t",;]')

    def write_header(self, names: Collection[str]) -> None:
        if self.dialect.header:
            cells = [self._quoted(self._guarded(" ".join(name.splitlines()))) for name in names]
            self.file.write(self.dialect.delimiter.join(cells) + "\n")

    def write(self, rows: NDArray[np.intp], results: Mapping[int, Floats]) -> None:
        """Write the sheet's rows at these places, with new values in the columns that `results` has."""
        if not rows.size:
            return
        results = {at: self.table.with_codes(at, rows, values) for at, values in results.items()}
        places = sorted({*range(len(self.sheet.columns)), *results})
        columns = [self._numbers(results[at], at) if at in results else self._copied(rows, at) for at in places]
        self.file.write("\n".join(map(self.dialect.delimiter.join, zip(*columns, strict=True))) + "\n")

    def remarks(self) -> tuple[Remark, ...]:
        if not self.guarded:
            return ()
        message = (
            f"Text that begins with =, +, - or @ was written after an apostrophe, in {self.guarded} of the "
            "cells, so that a spreadsheet does not take it for a formula."
        )
        return (Remark("formulas-guarded", message, warning=True, count=self.guarded),)

    def _numbers(self, values: Floats, place: int) -> list[str]:
        # Nanometres, in metres and in degrees alike.
        form = "%.14f\0" if place in self.angles else "%.9f\0"
        joined = (form * values.size) % tuple(values.tolist())
        return joined.replace(".", self.dialect.decimal).replace("nan", self._quoted("")).split("\0")[:-1]

    def _copied(self, rows: NDArray[np.intp], place: int) -> list[str]:
        cells: list[str] = self.sheet.columns[place][rows].tolist()
        joined = "\0" + "\0".join(cells) + "\0"
        if self.dialect.delimiter == " " and ("\n" in joined or "\r" in joined):
            row = next(row for row, cell in zip(rows, cells, strict=True) if "\n" in cell or "\r" in cell)
            raise InputError(
                f"{self.sheet.place(row, place)} holds a line break, which a .txt or .dat table cannot.",
                "Write a .csv file instead.",
            )
        if place not in self.positions and _ANY_SIGN.search(joined):
            cells = [self._guarded(cell) for cell in cells]
        if self._special.search(joined) or (self.dialect.delimiter == " " and "\0\0" in joined):
            cells = [self._quoted(cell) for cell in cells]
        return cells

    def _guarded(self, cell: str) -> str:
        if not _FORMULA.match(cell) or _HARMLESS.fullmatch(cell):
            return cell
        self.guarded += 1
        return f"'{cell}"

    def _quoted(self, cell: str) -> str:
        if not cell:
            return '""' if self.dialect.delimiter == " " else ""
        if not self._special.search(cell):
            return cell
        if self.dialect.delimiter != "," and self._special.findall(cell) == [","] and looks_numeric(cell):
            return cell
        return '"' + cell.replace('"', '""') + '"'
