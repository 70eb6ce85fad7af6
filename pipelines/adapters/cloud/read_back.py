"""A finished point cloud, opened afresh and decoded to its last point."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from melrica.pipelines.model.outcome import Contents, Executor, Inline, ignore_progress
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError

from .las import laz
from .las.crs import read_crs
from .las.header import Header, read_header
from .las.points import Extent, Piece, checksum, packed_checksum, pieces


class Expected(NamedTuple):
    """The checksum of what was written."""

    checksum: int
    packed: bool
    """It is a `packed_checksum`. The other layers are the input's to the byte, and were decoded there."""


def read_back(path: Path, layer: str | None) -> Contents:
    return decode(path, Inline())


def heights_at(path: Path, x: Floats, y: Floats) -> Floats:
    from .ground import ground_heights  # scipy is slow to import.

    return ground_heights(path, x, y)


def decode(
    path: Path, executor: Executor, expected: Expected | None = None, advance: Callable[[float], None] = ignore_progress
) -> Contents:
    """`advance` is told each share of the points."""
    header, count, total, extent = read_header(path), 0, 0, Extent()
    summed = partial(_summed, header, bool(expected and expected.packed))
    for points, own, box in executor.map(summed, pieces(header)):
        count, total, extent = count + points, total + own, extent | box
        advance(points / header.count)
    if expected and (total - expected.checksum) % 2**64:
        raise InputError(f"{path} holds other points than were written.")
    if count and (np.abs(np.subtract(extent, Extent.stated(header))) > np.abs(header.scales) / 2).any():
        raise InputError(f"The bounds in the header of {path} are not those of its points.")
    return Contents(read_crs(header)[0].text, count)


def _summed(header: Header, packed: bool, piece: Piece) -> tuple[int, int, Extent]:
    if packed:
        records = laz.decode(header, chunks := laz.packed(header, piece.chunks), coordinates_only=True)
        total = packed_checksum(chunks, [records])
    else:
        total = checksum(records := piece.read(header))
    return len(records), total, Extent.stored(records, header.scales, header.offsets)
