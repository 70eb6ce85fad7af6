"""Blocks of text that pyarrow splits exactly as `Splitter` does, many times as fast.

A block is regular if each of its lines is one whole row of data. Any other is left to `Splitter`, which alone
makes remarks and errors.
"""

from __future__ import annotations

import codecs
import csv

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from ...arrow_buffers import values_of
from ..arrow_cells import ArrowCells
from .splitter import Splitter

_ODD_IN_ALIGNED = r'["\x0b\x0c\x1c-\x1f\x{85}]|[^\P{Z} ]'
_PERHAPS_BLANK = r"^[^!-~]*$"
_PERHAPS_COMMENT = r"^[^!-~]*#"


def regular_columns(block: bytes, splitter: Splitter, width: int) -> list[ArrowCells] | None:
    """None if the block is not regular."""
    if not splitter.delimiter.isascii() or block.startswith(codecs.BOM_UTF8):
        return None
    try:
        columns = _aligned(block, width) if splitter.delimiter == " " else _separated(block, splitter, width)
    except pa.ArrowInvalid:
        return None
    return columns if columns and _all_data(columns) else None


def _separated(block: bytes, splitter: Splitter, width: int) -> list[ArrowCells] | None:
    quoted = b'"' in block
    if quoted and not _has(block, _soundly_quoted(splitter)):
        return None
    columns = _read(block, splitter.delimiter, width)
    if any(ArrowCells(column).lengths().max() > csv.field_size_limit() for column in columns):
        return None
    return [ArrowCells(pc.ascii_ltrim(column, " ") if splitter.spaced and not quoted else column) for column in columns]


def _soundly_quoted(splitter: Splitter) -> str:
    """pyarrow passes over a quotation mark that is closed too early, and does not count lines within one."""
    delimiter = rf"\x{ord(splitter.delimiter):02x}"
    opening = '" ' if splitter.spaced else '"'
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^{opening}{delimiter}\r\n][^{delimiter}\r\n]*)?'
    return rf"^{cell}(?:[{delimiter}\r\n]{cell})*$"


def _aligned(block: bytes, width: int) -> list[ArrowCells] | None:
    if _has(block, _ODD_IN_ALIGNED):
        return None
    (lines,) = _read(block, "\x1f", 1)
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    if (values_of(pc.list_value_length(words), np.int32) != width).any():
        return None
    cells = ArrowCells(words.flatten())
    return [cells[np.arange(place, cells.size, width)] for place in range(width)]


def _read(block: bytes, delimiter: str, width: int) -> list[pa.Array]:
    names = list(map(str, range(width)))
    table = arrow_csv.read_csv(
        pa.BufferReader(block),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
        arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def _all_data(columns: list[ArrowCells]) -> bool:
    first = columns[0]
    if first.holds_any("#") and first.matching(_PERHAPS_COMMENT).any():
        return False
    blank = np.flatnonzero(first.matching(_PERHAPS_BLANK))
    for column in columns[1:]:
        blank = blank[column[blank].matching(_PERHAPS_BLANK)]
    return not blank.size


def _has(block: bytes, pattern: str) -> bool:
    ends = pa.py_buffer(np.array([0, len(block)], np.int32))
    return bool(ArrowCells(pa.StringArray.from_buffers(1, ends, pa.py_buffer(block))).matching(pattern)[0])
