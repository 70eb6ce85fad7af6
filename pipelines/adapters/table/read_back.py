"""A finished table, opened afresh and read as strictly as it was written."""

from __future__ import annotations

import csv
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.outcome import Contents

from .parsed import load_sheets
from .read import delimited
from .read.earlier import lineage_beside


def read_back(path: Path, layer: str | None) -> Contents:
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv"):
        return Contents(None, rows_in(path, "\t" if suffix == ".tsv" else _delimiter_of(path)) - 1)
    lineage = lineage_beside(path)
    if lineage and "header" in lineage.statistics:
        return Contents(None, rows_in(path, " ") - lineage.statistics["header"])
    return Contents(None, load_sheets(Input(path=path), path).count)


def rows_in(path: Path, delimiter: str) -> int:
    """Only whole rows count: those that are as wide as the first, which may be a header."""
    if path.stat().st_size >= delimited.ARROW_BYTES:
        with suppress(ValueError):
            return _rows_by_arrow(path, delimiter, 2**20)
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            widths = Counter(map(len, csv.reader(file, delimiter=delimiter, strict=True)))
    except csv.Error as error:
        if "field limit" not in str(error):
            raise
        # A layer's text can be longer than Python's reader allows.
        return _rows_by_arrow(path, delimiter, min(path.stat().st_size + 1, 2**30))
    return next(iter(widths.values()), 0)


def _rows_by_arrow(path: Path, delimiter: str, block: int) -> int:
    """Raises a ValueError for a row of another width, or one that is longer than a block."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    reading = arrow_csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=block)
    parsing = arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True)
    first_only = arrow_csv.ConvertOptions(include_columns=["f0"], column_types={"f0": pa.binary()})
    with pa.OSFile(str(path)) as file, arrow_csv.open_csv(file, reading, parsing, first_only) as batches:
        return sum(batch.num_rows for batch in batches)


def _delimiter_of(path: Path) -> str:
    """A written header is one line, in which any name that holds a semicolon is quoted."""
    with path.open("rb") as file:
        return ";" if b";" in re.sub(rb'"[^"]*"', b"", file.readline()) else ","
