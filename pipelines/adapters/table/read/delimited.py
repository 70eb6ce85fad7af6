"""Reading text tables, whatever separates their columns."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError, PipelineError

from ..columns.notation import looks_numeric
from ..formats import plain_name
from ..sheet import Row, Sheet
from .encoding import read_text
from .header import SAMPLE_ROWS, arrange

_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def read_delimited(source: Input, path: Path) -> Sheet:
    text, remarks = read_text(path, source.encoding)
    hint = _EXCEL_HINT.match(text)
    if hint:
        text = text[hint.end() :]
    sample = list(islice(filter(str.strip, io.StringIO(text[: 2**18], newline="")), SAMPLE_ROWS))
    delimiter = _stated(source.delimiter) or (hint[1] if hint else _detected(sample, path))
    rows = _aligned_rows(text) if delimiter == " " else _separated_rows(text, delimiter, sample, path)
    sheet = arrange(path, rows, format_of(delimiter), delimiter)
    if len(sheet.columns) < 2:
        raise InputError(
            f"{path} has only one column, or a delimiter that was not recognised.",
            "Name the character between its columns in input.delimiter.",
            ("input", "delimiter"),
        )
    return replace(sheet, remarks=(*remarks, *sheet.remarks))


def format_of(delimiter: str) -> str:
    return {" ": "Text", "\t": "TSV"}.get(delimiter, "CSV")


def _stated(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    character = _SPELLED_OUT.get(delimiter.lower(), delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise PipelineError(
            f"{delimiter!r} cannot be a delimiter.",
            "Give one character, or the word tab or space.",
            ("input", "delimiter"),
        )
    return character


def _detected(sample: list[str], path: Path) -> str:
    """The delimiter that sets numbers apart on most lines. Those that no number can hold come first."""
    votes = {delimiter: sum(_separates(line, delimiter) for line in sample) for delimiter in "\t;|, "}
    most = max(votes.values())
    if not most:
        return next((delimiter for delimiter in "\t;|," if sample and delimiter in sample[-1]), " ")
    delimiter = next(delimiter for delimiter, count in votes.items() if 2 * count > most)
    if delimiter == "\t" and plain_name(path).suffix.lower() not in (".csv", ".tsv"):
        # Columns lined up by eye have more tabs on some lines than on others, or spaces among them.
        data = [line for line in sample if _separates(line, "\t")]
        if len({line.count("\t") for line in data}) > len({len(line.split()) for line in data}):
            return " "
    return delimiter


def _separates(line: str, delimiter: str) -> bool:
    if delimiter == " ":
        cells = _words(line)
    elif delimiter not in line or (delimiter == "," and _has_only_decimal_commas(line)):
        return False
    else:
        cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True))
    return len(list(islice(filter(looks_numeric, cells), 2))) == 2


def _has_only_decimal_commas(line: str) -> bool:
    words = line.split()
    return all(looks_numeric(word) for word in words if "," in word) and _separates(line, " ")


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or inside.replace('""', '"') for inside, bare in _WORD.findall(line)]


def _aligned_rows(text: str) -> Iterator[Row]:
    for number, line in enumerate(_lines(text), 1):
        if cells := _words(line):
            yield number, cells


def _separated_rows(text: str, delimiter: str, sample: list[str], path: Path) -> Iterator[Row]:
    # A space after every delimiter is part of the layout; after only some, it is part of the text.
    last = sample[-1].strip().rstrip(delimiter) if sample else ""
    spaced = last.count(delimiter) == last.count(f"{delimiter} ")
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=spaced, strict=True)
    line = 1
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise InputError(
                f"{path}, line {line} has a cell of more than {csv.field_size_limit():,} characters.",
                "Close any quotation mark that is left open there, or remove that column.",
            ) from error
        raise InputError(
            f"{path}, line {line} has a quotation mark that is not closed at the end of its cell.",
            'Close it, and write a quotation mark inside a quoted cell twice ("").',
        ) from error


def _lines(text: str) -> Iterator[str]:
    return io.StringIO(text, newline="")
