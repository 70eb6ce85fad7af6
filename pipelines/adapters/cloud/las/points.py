"""A file's points, in pieces that any worker can read."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import laz
from .header import BOUNDS, Header, Triple, miscounted
from .laz import CHUNK, Chunk, Packed, Records

PIECE = 8 * CHUNK
_SAMPLES = 64


class Extent(NamedTuple):
    """The least and the greatest X, Y and Z. An axis without a value runs from infinity down."""

    low: Triple = (math.inf,) * 3
    high: Triple = (-math.inf,) * 3

    @classmethod
    def stated(cls, header: Header) -> Extent:
        bounds = BOUNDS.get(header.block)
        return cls(bounds[1::2], bounds[::2])

    @classmethod
    def of(cls, *axes: NDArray[np.float64]) -> Extent:
        """NaN is passed over."""
        x, y, z = (float(np.fmin.reduce(axis, initial=math.inf)) for axis in axes)
        east, north, top = (float(np.fmax.reduce(axis, initial=-math.inf)) for axis in axes)
        return cls((x, y, z), (east, north, top))

    @classmethod
    def stored(cls, records: Records, scales: Triple, offsets: Triple) -> Extent:
        if not len(records):
            return cls()
        ends = np.array([(axis.min(), axis.max()) for axis in map(np.ascontiguousarray, integers(records).T)])
        return cls.of(*(ends * np.c_[list(scales)] + np.c_[list(offsets)]))

    def __or__(self, other: Extent) -> Extent:
        return Extent(tuple(map(min, self.low, other.low)), tuple(map(max, self.high, other.high)))  # type: ignore[arg-type]

    @property
    def bounds(self) -> tuple[float, float, float, float] | None:
        return (*self.low[:2], *self.high[:2]) if self.low[0] <= self.high[0] else None

    @property
    def z_range(self) -> tuple[float, float] | None:
        return (self.low[2], self.high[2]) if self.low[2] <= self.high[2] else None


@dataclass(frozen=True)
class Piece:
    """`count` points from the one numbered `first`. It has `records` only where a worker could not find them."""

    first: int
    count: int
    chunks: tuple[Chunk, ...] = ()
    records: Records | None = None

    def read(self, header: Header) -> Records:
        """A copy that may be changed."""
        if self.records is not None:
            return self.records.copy()
        if self.chunks:
            return laz.decode(header, laz.packed(header, self.chunks))
        start = header.points_start + self.first * header.point_size
        data = header.read(start, start + self.count * header.point_size)
        return np.frombuffer(data, np.uint8).reshape(self.count, -1).copy()


def integers(records: Records) -> NDArray[np.int32]:
    """A view of X, Y and Z as they are stored, which start a point in every format."""
    return records[:, :12].view("<i4")


def return_counts(records: Records, point_format: int) -> NDArray[np.intp]:
    """How many points are first returns, second returns, and so on to the fifteenth."""
    return np.bincount(records[:, 14] & (15 if point_format >= 6 else 7), minlength=16)[1:]


def classes(records: Records, point_format: int) -> tuple[NDArray[np.integer], NDArray[np.bool_]]:
    """Each point's class, and whether it is withheld, which is to say deleted."""
    flags = records[:, 15]
    return (records[:, 16], flags & 4 > 0) if point_format >= 6 else (flags & 31, flags & 128 > 0)


def checksum(records: Records) -> int:
    """A sum over the points, so that it is the same however they are cut up."""
    words = records.shape[1] // 8
    whole, rest = records[:, : 8 * words].view("<u8"), records[:, -8:].view("<u8")
    return int(whole.sum(dtype=np.uint64)) + int(rest.sum(dtype=np.uint64))


def packed_checksum(chunks: Iterable[Packed], blocks: Iterable[Records]) -> int:
    """Of the chunks' bytes, and of what the layers with the coordinates hold of their points."""
    held = (checksum(block[:, :12]) + int(block[:, 14].sum() + (block[:, 15] & laz.CHANNEL).sum()) for block in blocks)
    return sum(zlib.crc32(chunk.data) for chunk in chunks) + sum(held)


def check_count(header: Header) -> list[Chunk] | None:
    """Refuse a count that the data does not match. Returns the chunks, where there are any."""
    if header.compressed:
        return laz.chunks_of(header)
    if (held := (header.points_stop - header.points_start) // header.point_size) != header.count:
        raise miscounted(header, f"{held:,}")
    return None


def pieces(header: Header, size: int | None = None) -> Iterator[Piece]:
    """Each starts at a multiple of `CHUNK`, so that the output does not depend on `size`."""
    chunks, step = check_count(header), math.ceil((size or PIECE) / CHUNK) * CHUNK
    firsts = range(0, header.count, step)
    if chunks and chunks[-1].points <= PIECE:
        laz.check_last(header, chunks[-1])
    if not header.compressed:
        yield from (Piece(first, min(step, header.count - first)) for first in firsts)
    elif chunks is not None and laz.is_regular(chunks):
        for first in firsts:
            own = tuple(chunks[first // CHUNK : (first + step) // CHUNK])
            yield Piece(first, sum(chunk.points for chunk in own), own)
    else:
        for first, records in zip(firsts, laz.stream(header, chunks, step), strict=True):
            yield Piece(first, len(records), records=records)


def sample(header: Header) -> Records:
    """A few points from all over the file, at no cost: a chunk's first point is not compressed."""
    chunks = check_count(header)
    if header.compressed:
        starts = [chunk.start for chunk in chunks or ()]
        starts = starts[:: max(len(starts) // _SAMPLES, 1)]
    else:
        numbers = range(0, header.count, max(header.count // _SAMPLES, 1))
        starts = [header.points_start + number * header.point_size for number in numbers]
    return np.frombuffer(b"".join(header.read(start, start + 12) for start in starts), np.uint8).reshape(-1, 12)
