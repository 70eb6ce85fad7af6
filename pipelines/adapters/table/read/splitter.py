"""Splitting lines of text into cells, however irregular they are."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from melrica.transforms.errors import InputError

from ..sheet import Row

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


class OpenQuote(InputError):
    """The lines ended within a quoted cell of the row that starts on `line`."""

    line = 0


@dataclass(frozen=True)
class Splitter:
    """A space as `delimiter` stands for any run of blanks. If `spaced`, those that begin a cell are no part of it."""

    path: Path
    delimiter: str
    spaced: bool

    def rows(self, lines: Iterable[str], first: int = 1) -> Iterator[Row]:
        """The rows that are not blank. `first` is the number of the first line."""
        if self.delimiter == " ":
            return ((number, cells) for number, line in enumerate(lines, first) if (cells := words(line)))
        return self._separated(lines, first)

    def _separated(self, lines: Iterable[str], first: int) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=self.spaced, strict=True)
        line = first
        try:
            for cells in reader:
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield line, cells
                line = first + reader.line_num
        except csv.Error as error:
            raise self._refusal(str(error), line) from error

    def _refusal(self, problem: str, line: int) -> InputError:
        if "field limit" in problem:
            return InputError(
                f"{self.path}, line {line} has a cell of more than {csv.field_size_limit():,} characters.",
                "Close any quotation mark that is left open there, or remove that column.",
            )
        cause = f"{self.path}, line {line} has a quotation mark that is not closed at the end of its cell."
        remedy = 'Close it, and write a quotation mark inside a quoted cell twice ("").'
        if "end of data" not in problem:
            return InputError(cause, remedy)
        error = OpenQuote(cause, remedy)
        error.line = line
        return error


def words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]


def lines_of(block: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(block), "utf-8", newline="")
