"""Which adapter reads an input, and what the input holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from melrica.transforms.errors import InputError, PipelineError

from ..config.input_output import Input
from ..model.plan import Dataset
from . import adapter_named
from .table import formats as table
from .vector import formats as vector


def adapter_for(source: Input, path: Path, output: Path | None = None) -> str:
    as_table = source.columns is not None or (output is not None and table.is_table(output))
    if path.suffix.lower() == ".xyz":
        as_points = as_table or (output is not None and output.suffix.lower() in vector.WRITABLE_SUFFIXES)
        return "table" if as_points else "raster"
    if table.is_table(path):
        return "raster" if _is_raster_named_as_text(path) else "table"
    if vector.holds_vectors(path):
        return "table" if as_table else "vector"
    return "raster"


def _is_raster_named_as_text(path: Path) -> bool:
    """ENVI calls its cells .dat, and ArcGIS its ASCII grids .txt."""
    if path.suffix.lower() not in (".dat", ".txt"):
        return False
    headers = (path.with_suffix(".hdr"), path.with_suffix(".HDR"), path.with_name(f"{path.name}.hdr"))
    if path.suffix.lower() == ".dat" and any(_start_of(header).startswith(b"ENVI") for header in headers):
        return True
    return bool(re.match(rb"\s*ncols\s+\d+\s+nrows\s", _start_of(path), re.IGNORECASE))


def _start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(200)
    return b""


def describe_input(source: Input, paths: Sequence[Path] = (), adapter: str | None = None) -> Dataset:
    paths = paths or [source.path]
    for path in paths:
        check_readable(path)
    adapter = adapter or adapter_for(source, paths[0])
    if source.mosaic and adapter != "raster":
        raise PipelineError(
            f"{paths[0]} is not a raster, so it cannot be a mosaic.", "Remove the key.", ("input", "mosaic")
        )
    return adapter_named(adapter).describe(source, paths)


def check_readable(path: Path) -> None:
    if path.is_dir():
        return
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from error
    if empty:
        raise InputError(f"{path} is empty.", "Copy or export it again.")
