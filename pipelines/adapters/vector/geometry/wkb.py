"""Between well-known binary and `Shapes`: ISO or extended in either byte order in, ISO out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .shapes import ARCS, LINE, POINT, POLYGON, TRIANGLE, Ints, M, Shapes, Z, offsets_of, own_vertices

Bytes = NDArray[np.uint8]

# Python walks this many nodes in milliseconds, which spares most small files the loading of numba.
_WORTH_COMPILING = 6000


class DamagedGeometry(Exception):
    """Its one argument is the row, in the batch, whose bytes are not a geometry."""


@dataclass(frozen=True)
class Wkb:
    """A column of geometries, end to end. One with no bytes is NULL."""

    data: Bytes
    offsets: Ints

    @classmethod
    def from_list(cls, values: Sequence[bytes | None]) -> Wkb:
        blobs = [value or b"" for value in values]
        lengths = np.fromiter(map(len, blobs), np.int64, len(blobs))
        return cls(np.frombuffer(b"".join(blobs), np.uint8), offsets_of(lengths))

    @classmethod
    def from_arrow(cls, array: pa.Array) -> Wkb:
        array = getattr(array, "storage", array).cast(pa.large_binary())
        if array.null_count:  # pyarrow imports pandas to make the scalar.
            array = array.fill_null(b"")
        _, offsets, data = array.buffers()
        whole = cls(np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int64))
        return whole.slice(array.offset, array.offset + len(array))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def slice(self, start: int, stop: int) -> Wkb:
        offsets = self.offsets[start : stop + 1]
        return Wkb(self.data[offsets[0] : offsets[-1]], offsets - offsets[0])

    def to_list(self) -> list[bytes | None]:
        data = self.data.tobytes()
        return [data[start:stop] or None for start, stop in pairwise(self.offsets.tolist())]

    def to_arrow(self) -> pa.Array:
        present = np.packbits(self.lengths > 0, bitorder="little")
        buffers = [pa.py_buffer(part) for part in (present, self.offsets, self.data)]
        return pa.Array.from_buffers(pa.large_binary(), len(self.offsets) - 1, buffers).cast(pa.binary())


def decode(wkb: Wkb) -> Shapes:
    feature, kind, dims, count, position, big_endian = _nodes(wkb)
    vertices = own_vertices(kind, count)
    places = _places(position, dims, vertices)
    lead = _leading(dims)
    together = _at_every_byte(wkb.data, f"V{8 * lead}")[places].view("<f8").reshape(-1, lead)
    ordinates: list[Any] = list(together.T.copy())
    swapped = np.repeat(big_endian > 0, vertices) if big_endian.any() else None
    for values in ordinates if swapped is not None else ():
        values[swapped] = values[swapped].byteswap()
    for chosen, where in _further(places, dims, vertices):
        values = None
        if where is not None:
            values = np.full(places.size, np.nan)
            values[chosen] = _at_every_byte(wkb.data, "<f8")[where]
            if swapped is not None:
                values[swapped & chosen] = values[swapped & chosen].byteswap()
        ordinates.append(values)
    return Shapes(len(wkb.offsets) - 1, feature, kind, dims, count, *ordinates)


def encode(shapes: Shapes) -> Wkb:
    kind, dims, vertices = shapes.kind, shapes.dims, shapes.vertices
    headed, counted = kind > 0, kind != POINT
    preamble = 5 * headed + 4 * counted
    starts = offsets_of(preamble + vertices * _stride(dims))
    data = np.empty(starts[-1], np.uint8)
    words, doubles = _at_every_byte(data, "<u4"), _at_every_byte(data, "<f8")
    data[starts[:-1][headed]] = 1
    words[starts[:-1][headed] + 1] = (kind + 1000 * dims)[headed]
    words[(starts[:-1] + preamble - 4)[counted]] = shapes.count[counted]
    places = _places(starts[:-1] + preamble, dims, vertices)
    ordinates: tuple[Any, ...] = (shapes.x, shapes.y, shapes.z, shapes.m)
    lead = _leading(dims)
    if places.size:
        together = np.stack(ordinates[:lead], axis=1, dtype="<f8").view(f"V{8 * lead}")
        _at_every_byte(data, f"V{8 * lead}")[places] = together[:, 0]
    for values, (chosen, where) in zip(ordinates[lead:], _further(places, dims, vertices), strict=True):
        if where is not None and values is not None:
            doubles[where] = values[chosen]
    return Wkb(data, starts[shapes.first_nodes])


def _at_every_byte(data: Bytes, dtype: str) -> NDArray[Any]:
    """A view whose item i is the number that starts at byte i: WKB aligns nothing."""
    size = max(data.size - np.dtype(dtype).itemsize + 1, 0)
    return np.ndarray((size,), dtype, data, strides=(1,))


def _stride(dims: Ints) -> Ints:
    return 8 * (2 + (dims & 1) + (dims >> 1))


def _places(position: Ints, dims: Ints, vertices: Ints) -> Ints:
    """The byte at which each vertex starts."""
    offsets, stride = offsets_of(vertices), _stride(dims)
    places = np.arange(offsets[-1]) * np.repeat(stride, vertices)
    return places + np.repeat(position - offsets[:-1] * stride, vertices)


def _leading(dims: Ints) -> int:
    """How many ordinates every vertex begins with. They are copied as one, at about the cost of one."""
    return 3 if dims.size and (dims & Z).all() else 2


def _further(places: Ints, dims: Ints, vertices: Ints) -> list[tuple[Any, Any]]:
    """For z and m, unless they lead: which vertices have it, and at which bytes (None for none)."""
    found: list[tuple[Any, Any]] = []
    for bit in (Z, M)[_leading(dims) - 2 :]:
        has = (dims & bit) > 0
        if not has.any():
            found.append((None, None))
            continue
        where = places + (16 if bit == Z else np.repeat(_stride(dims) - 8, vertices))
        chosen = np.repeat(has, vertices)
        found.append((chosen, where[chosen]))
    return found


def _nodes(wkb: Wkb) -> Ints:
    room = max(3 * len(wkb.offsets), _WORTH_COMPILING)
    # Numba compiles afresh for arrays that differ only in being writable.
    data = wkb.data.view()
    data.flags.writeable = False
    while True:
        nodes = np.empty((6, room), np.int64)
        if room == _WORTH_COMPILING:
            found = _walk(data.data, wkb.offsets.tolist(), nodes)
        else:
            found = _compiled_walk()(data, wkb.offsets, nodes)
        if found < 0:
            raise DamagedGeometry(-found - 1)
        if found <= room:
            return nodes[:, :found]
        room *= 4


@cache
def _compiled_walk() -> Callable[..., int]:
    from melrica.transforms.compiled import kernel

    return kernel(_walk)


def _walk(data: Any, offsets: Any, nodes: Ints) -> int:
    """Fill `nodes` and return their number: one too many if they overflow, -1 - row at damage."""

    def word(at: int, big: bool) -> int:
        a, b, c, d = int(data[at]), int(data[at + 1]), int(data[at + 2]), int(data[at + 3])
        return d + 256 * (c + 256 * (b + 256 * a)) if big else a + 256 * (b + 256 * (c + 256 * d))

    found = 0
    for row in range(len(offsets) - 1):
        at, end = offsets[row], offsets[row + 1]
        members, rings = (1 if end > at else 0), 0
        kind, dims, big = 0, 0, False
        while members or rings:
            if rings:
                rings -= 1
                kind = -abs(kind)
            else:
                members -= 1
                if at + 5 > end or data[at] > 1:
                    return -1 - row
                big = data[at] == 0
                code = word(at + 1, big)
                at += 9 if code & 0x20000000 else 5  # Extended WKB may hold an SRID here.
                kind, dims = (code & 0x1FFFFFFF) % 1000, (code & 0x1FFFFFFF) // 1000
                dims |= (Z if code & 0x80000000 else 0) | (M if code & 0x40000000 else 0)
                if dims > 3 or not (1 <= kind <= 12 or 15 <= kind <= TRIANGLE):
                    return -1 - row
            count = 1
            if kind != POINT:
                if at + 4 > end:
                    return -1 - row
                count = word(at, big)
                at += 4
            if found == nodes.shape[1]:
                return found + 1
            nodes[0, found], nodes[1, found], nodes[2, found] = row, kind, dims
            nodes[3, found], nodes[4, found], nodes[5, found] = count, at, big
            found += 1
            if kind <= LINE or kind == ARCS:
                at += count * 8 * (2 + (dims & 1) + (dims >> 1))
            elif kind in (POLYGON, TRIANGLE):
                rings = count
            else:
                members += count
        if at != end:
            return -1 - row
    return found
