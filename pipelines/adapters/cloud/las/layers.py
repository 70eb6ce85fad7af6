"""The layers of a LAZ chunk in formats 6 to 10.

A chunk is its first point, its count, the size of each layer, and the layers. The first nine hold the 30 bytes that are
format 6, the core. The others (colours, waveforms, extra bytes) depend on nothing in the core but the scanner channel,
so they stay true when the coordinates change, and need not be packed again.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

from .header import Header

CORE_FORMAT, CORE_SIZE, _CORE_LAYERS = 6, 30, 9
_LAYERS = {6: 9, 7: 10, 8: 11, 9: 10, 10: 12}
"""By point format. Each extra byte has one more."""
_CORE_HEAD = CORE_SIZE + 4 + 4 * _CORE_LAYERS


class Rest(NamedTuple):
    """What a chunk holds beyond its core."""

    first: bytes
    sizes: bytes
    layers: bytes


def is_whole(header: Header, chunk: bytes, points: int) -> bool:
    """lazrs takes the sizes on trust."""
    if len(chunk) < (head := _head_size(header)):
        return False
    count, *sizes = struct.unpack_from(f"<{(head - header.point_size) // 4}I", chunk, header.point_size)
    return count == points and head + sum(sizes) <= len(chunk)


def split(header: Header, chunk: bytes) -> tuple[bytes, Rest]:
    """The core, as a chunk of format 6, and the rest."""
    counted, head = header.point_size, _head_size(header)
    other_sizes = counted + 4 + 4 * _CORE_LAYERS
    other_layers = head + sum(struct.unpack_from(f"<{_CORE_LAYERS}I", chunk, counted + 4))
    core = chunk[:CORE_SIZE] + chunk[counted:other_sizes] + chunk[head:other_layers]
    return core, Rest(chunk[CORE_SIZE:counted], chunk[other_sizes:head], chunk[other_layers:])


def attributes(core: bytes) -> tuple[bytes, bytes]:
    """The sizes and the bytes of a core's layers after the first two, which hold the coordinates."""
    sizes = CORE_SIZE + 4
    return core[sizes + 8 : _CORE_HEAD], core[_CORE_HEAD + sum(struct.unpack_from("<2I", core, sizes)) :]


def join(core: bytes, rest: Rest) -> bytes:
    return b"".join(
        (core[:CORE_SIZE], rest.first, core[CORE_SIZE:_CORE_HEAD], rest.sizes, core[_CORE_HEAD:], rest.layers)
    )


def _head_size(header: Header) -> int:
    return header.point_size + 4 + 4 * (_LAYERS[header.point_format] + header.extra_bytes)
