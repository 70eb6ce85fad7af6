"""The table formats, and which files are read as tables."""

from __future__ import annotations

from collections import ChainMap
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.sidecars import Sidecars

from ..adapter import Format, Writing, by_suffix
from ..raster.formats import is_raster_named_as_text
from ..vector import formats as vector

COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")

TEXT = Format(
    name="text",
    suffixes=(".csv", ".tsv", ".txt", ".dat"),
    sidecars=Sidecars(stale=(".csvt",)),
    writing=Writing(version=None, holds_compound_crs=False, driver=None),
)
OTHER_TEXT = Format(name="text", suffixes=(".ast", ".xyz"), sidecars=Sidecars(), writing=None)
WORKBOOK = Format(name="XLSX", suffixes=(".xlsx", ".xlsm"), sidecars=Sidecars(), writing=None)
OTHER_WORKBOOK = Format(name="workbook", suffixes=(".xls", ".xlsb", ".ods"), sidecars=Sidecars(), writing=None)
"""Tables too, but ones that are refused."""

FORMATS = by_suffix([TEXT, OTHER_TEXT, WORKBOOK, OTHER_WORKBOOK])
WITH_POINT_LAYERS: ChainMap[str, Format] = ChainMap(FORMATS, vector.FORMATS)  # type: ignore[arg-type]


def plain_name(path: Path) -> Path:
    """The path without the suffix of its compression."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def is_table(path: Path) -> bool:
    return plain_name(path).suffix.lower() in FORMATS


def may_hold_points(path: Path) -> bool:
    return is_table(path) or vector.has_vector_suffix(path)


def claims(source: Input, path: Path, output: Path | None) -> bool:
    """An XYZ file or a vector file is a table only where the settings or the output say so."""
    as_table = source.columns is not None or (output is not None and is_table(output))
    if path.suffix.lower() == ".xyz":
        return as_table or (output is not None and output.suffix.lower() in vector.writable_suffixes())
    return not is_raster_named_as_text(path) if is_table(path) else as_table and vector.holds_vectors(path)
