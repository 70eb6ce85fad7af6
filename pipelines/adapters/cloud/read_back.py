"""A finished point cloud, opened afresh and decoded to its last point."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from melrica.pipelines.model.outcome import Contents, Executor, Inline, ignore_progress
from melrica.transforms.errors import InputError

from .las.crs import read_crs
from .las.header import Header, read_header
from .las.points import Extent, Piece, checksum, pieces


def read_back(path: Path, layer: str | None) -> Contents:
    return _decoded(path, Inline(), ignore_progress)[0]


def decode(path: Path, executor: Executor, written: int, advance: Callable[[float], None]) -> Contents:
    """Before publishing. `written` is the checksum of the points that were given to the writer."""
    try:
        contents, found = _decoded(path, executor, advance)
        if (found - written) % 2**64:
            raise InputError(f"{path} holds other points than were written.")
    except InputError as error:
        raise InputError(
            f"The output was not published, as it failed its check: {error.cause.replace(str(path), path.name)}",
            "The disk may have been full for a moment. Run again, and please report it if it recurs.",
        ) from error
    return contents


def _decoded(path: Path, executor: Executor, advance: Callable[[float], None]) -> tuple[Contents, int]:
    header, count, total, extent = read_header(path), 0, 0, Extent()
    for points, own, box in executor.map(partial(_summed, header), pieces(header)):
        count, total, extent = count + points, total + own, extent | box
        advance(points)
    if count and (np.abs(np.subtract(extent, Extent.stated(header))) > np.abs(header.scales) / 2).any():
        raise InputError(f"The bounds in the header of {path} are not those of its points.")
    return Contents(read_crs(header)[0].text, count), total


def _summed(header: Header, piece: Piece) -> tuple[int, int, Extent]:
    records = piece.read(header)
    return len(records), checksum(records), Extent.stored(records, header.scales, header.offsets)
