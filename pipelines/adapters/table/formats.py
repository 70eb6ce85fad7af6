"""Which files are tables, going by their names."""

from __future__ import annotations

from pathlib import Path

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods")
"""Tables too, but ones that are refused."""
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".ast", ".xyz", *WORKBOOK_SUFFIXES)
"""What can be read. The text formats may be compressed as well: see `is_table`."""
OUTPUT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
"""What can be written as text. Any vector format takes a table too, as a point layer."""


def plain_name(path: Path) -> Path:
    """The path without the suffix of its compression."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def is_table(path: Path) -> bool:
    return plain_name(path).suffix.lower() in (*SUFFIXES, *OTHER_WORKBOOKS)
