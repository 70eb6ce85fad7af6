"""Reading text tables, whatever separates their columns."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError, PipelineError

from ..columns.notation import looks_numeric
from ..formats import plain_name
from ..sheet import KEPT_BYTES, Row, Sheet, Sheets
from .body import finished, gather
from .encoding import Text, open_text
from .header import SAMPLE_ROWS, Frame, frame_of
from .splitter import OpenQuote, Splitter, lines_of, words

ARROW_BYTES = 2**19
"""Less text than this is read sooner than pyarrow is imported."""
_SAMPLE_CHARACTERS = 2**18
_SPELLED_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)


def read_delimited(source: Input, path: Path) -> Sheets:
    text = open_text(path, source.encoding)
    splitter, top = _top(source, text)
    frame = frame_of(path, top[:SAMPLE_ROWS], format_of(splitter.delimiter), splitter.delimiter)
    head = replace(frame.head, remarks=(*text.remarks, *frame.head.remarks))

    def read() -> Iterator[Sheet]:
        return _sheets(text, splitter, frame, top[frame.above][0]) if top[frame.above :] else iter([head])

    sheets = finished(head, list(read()).__iter__ if text.size <= KEPT_BYTES else read, text.size)
    if len(sheets.head.columns) < 2:
        raise InputError(
            f"{path} has only one column, or a delimiter that was not recognised.",
            "Name the character between its columns in input.delimiter.",
            ("input", "delimiter"),
        )
    return sheets


def format_of(delimiter: str) -> str:
    return {" ": "Text", "\t": "TSV"}.get(delimiter, "CSV")


def _top(source: Input, text: Text) -> tuple[Splitter, list[Row]]:
    """How the lines are to be split, and the first rows: the sample, and one more."""
    lines = chain.from_iterable(map(lines_of, text.blocks()))
    start, length = [], 0
    while length < _SAMPLE_CHARACTERS and (line := next(lines, "")):
        start.append(line)
        length += len(line)
    if hint := _EXCEL_HINT.match("".join(start[:1])):
        start[0] = "\n"
    sample = list(islice(filter(str.strip, lines_of("".join(start)[:_SAMPLE_CHARACTERS].encode())), SAMPLE_ROWS))
    delimiter = _stated(source.delimiter) or (hint[1] if hint else _detected(sample, text.path))
    # A space after every delimiter is part of the layout; after only some, it is part of the text.
    last = sample[-1].strip().rstrip(delimiter) if sample else ""
    splitter = Splitter(text.path, delimiter, spaced=last.count(delimiter) == last.count(f"{delimiter} "))
    return splitter, list(islice(splitter.rows(chain(start, lines)), SAMPLE_ROWS + 1))


def _sheets(text: Text, splitter: Splitter, frame: Frame, line: int) -> Iterator[Sheet]:
    """A sheet for each block of text, from the line on which the data starts."""
    unfinished: OpenQuote | None = None
    rest = b""

    def whole_rows(lines: list[bytes]) -> Iterator[Row]:
        nonlocal unfinished
        try:
            yield from splitter.rows(map(bytes.decode, lines), line)
        except OpenQuote as error:
            unfinished = error

    for fresh in _from_line(text.blocks(), line):
        block, rest, unfinished = rest + fresh, b"", None
        if text.size >= ARROW_BYTES and (sheet := _by_arrow(block, splitter, frame.head, line)):
            line += sheet.lines.size
        else:
            lines = block.splitlines(keepends=True)
            sheet = gather(frame, whole_rows(lines))
            # A quoted cell may go on in the next block.
            done = unfinished.line - line if unfinished else len(lines)
            line, rest = line + done, b"".join(lines[done:])
        yield sheet
    if unfinished:
        raise unfinished


def _from_line(blocks: Iterator[bytes], line: int) -> Iterator[bytes]:
    for block in blocks:
        above = list(islice(lines_of(block), line - 1))
        line -= len(above)
        if rest := block[len("".join(above).encode()) :]:
            yield rest


def _by_arrow(block: bytes, splitter: Splitter, head: Sheet, line: int) -> Sheet | None:
    from .regular import regular_columns

    if (columns := regular_columns(block, splitter, len(head.columns))) is None:
        return None
    return replace(head, columns=tuple(columns), lines=np.arange(line, line + columns[0].size, dtype=np.int64))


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
        cells = words(line)
    elif delimiter not in line or (delimiter == "," and _has_only_decimal_commas(line)):
        return False
    else:
        cells = next(csv.reader([line[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True))
    return len(list(islice(filter(looks_numeric, cells), 2))) == 2


def _has_only_decimal_commas(line: str) -> bool:
    return all(looks_numeric(word) for word in line.split() if "," in word) and _separates(line, " ")
