"""LAZ compression, by lazrs. Points are packed in chunks, each of which decodes alone."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from typing import BinaryIO, NamedTuple

import lazrs
import numpy as np
from numpy.typing import NDArray

from melrica.transforms.errors import InputError

from . import layers
from .header import LASZIP, Header, cut_short, damaged, miscounted

Records = NDArray[np.uint8]
"""Points as they are in a LAS file, one row of bytes each."""
CHUNK = 50_000
"""Points in a chunk, as every common writer has it."""
_UNCHUNKED, _LAYERED = 1, 3
CHANNEL = 0b110000
_POINTER = struct.Struct("<q")
_ITEM = struct.Struct("<3H")
"""A part of a point: its type, its size and the version of its compression."""


class Chunk(NamedTuple):
    points: int
    size: int
    start: int = 0


class Packed(NamedTuple):
    """Points as they are in a file. In LAZ they are one chunk."""

    points: int
    data: bytes


def description(header: Header) -> bytes:
    """The record that says how the points are packed."""
    found = header.data_of(LASZIP)
    if not found:
        raise damaged(header.path, "its points are compressed, and the record that says how is missing")
    # lazrs would look for chunks in a file that has none.
    unchunked = found[0][:1] == bytes([_UNCHUNKED])
    return found[0][:12] + struct.pack("<I", 2**32 - 2) + found[0][16:] if unchunked else found[0]


def new_description(header: Header, varying: bool) -> lazrs.LazVlr:
    data = lazrs.LazVlr.new_for_compression(header.point_format, header.extra_bytes, varying).record_data()
    # lazrs gives the packets of formats 4 and 5 a version that does not exist, and LASzip then refuses the file.
    return lazrs.LazVlr(data.replace(_ITEM.pack(9, 29, 2), _ITEM.pack(9, 29, 1)))


def _core_description() -> lazrs.LazVlr:
    return lazrs.LazVlr.new_for_compression(layers.CORE_FORMAT, 0, True)


@contextmanager
def decoding(header: Header) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if not isinstance(error, lazrs.LazrsError) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The {header.count:,} points that the header of {header.path} counts cannot be decoded: {error}.",
            "The file is damaged, or its count is wrong. Copy or export it again.",
        ) from None


def chunks_of(header: Header) -> list[Chunk] | None:
    """Held against the header's count. None for the oldest LAZ, which is one stream."""
    described = description(header)
    with decoding(header):
        vlr = lazrs.LazVlr(described)
        if vlr.item_size() != header.point_size:
            raise damaged(header.path, "its header and its compression disagree on the size of a point")
        if described[0] == _UNCHUNKED:
            return None
        table = lazrs.read_chunk_table_only(io.BytesIO(_table(header)), vlr)
    starts = accumulate((size for _, size in table), initial=header.points_start + _POINTER.size)
    # Some writers end with a chunk that has no point.
    chunks = [Chunk(n, size, at) for (n, size), at in zip(table, starts, strict=False) if size > header.point_size]
    if chunks and chunks[-1].start + chunks[-1].size > header.points_stop:
        raise damaged(header.path, "its table of chunks does not match its points")
    if chunks and not vlr.uses_variable_size_chunks():
        full, step = len(chunks) - 1, vlr.chunk_size()
        last = header.count - full * step
        if described[0] == _LAYERED:
            at = chunks[-1].start + header.point_size
            last = int.from_bytes(header.read(at, at + 4), "little")
        elif not 0 < last <= step:
            raise miscounted(header, f"between {full * step + 1:,} and {(full + 1) * step:,}")
        chunks = [chunk._replace(points=step if index < full else last) for index, chunk in enumerate(chunks)]
    if (held := sum(chunk.points for chunk in chunks)) != header.count:
        raise miscounted(header, f"{held:,}")
    return [chunk for chunk in chunks if chunk.points]


def _table(header: Header) -> bytes:
    first, end = header.points_start + _POINTER.size, header.points_stop
    if not header.count and end <= first:
        return bytes(8)
    (start,) = _POINTER.unpack(header.read(header.points_start, first))
    if start == -1:  # A writer that cannot seek puts the pointer last.
        (start,) = _POINTER.unpack(header.read(end - _POINTER.size, end))
    if not first <= start <= end - 8:
        raise cut_short(header.path, "the table that ends its compressed points is missing")
    version, chunks = struct.unpack("<II", header.read(start, start + 8))
    if version or chunks > (start - first) // header.point_size + 1:
        raise damaged(header.path, "its table of chunks cannot be read")
    return header.read(start, min(end, start + 32 + 16 * chunks))


def packed(header: Header, chunks: Sequence[Chunk]) -> list[Packed]:
    found = [Packed(chunk.points, header.read(chunk.start, chunk.start + chunk.size)) for chunk in chunks]
    for chunk, (points, data) in zip(chunks, found, strict=True):
        if header.point_format >= layers.CORE_FORMAT and not layers.is_whole(header, data, points):
            raise damaged(header.path, f"the points at byte {chunk.start:,} do not match its table of chunks")
    return found


def decode(header: Header, chunks: Sequence[Packed], coordinates_only: bool = False) -> Records:
    """With `coordinates_only`, nothing is true but X, Y and Z, the returns and the scanner channel."""
    records = np.empty((sum(chunk.points for chunk in chunks), header.point_size), np.uint8)
    data, table = b"".join(chunk.data for chunk in chunks), [(points, len(data)) for points, data in chunks]
    wanted = lazrs.DecompressionSelection(lazrs.SELECTIVE_DECOMPRESS_Z) if coordinates_only else None
    with decoding(header):
        lazrs.decompress_points_with_chunk_table(data, description(header), records.ravel(), table, wanted)
    return records


def is_regular(chunks: Sequence[Chunk]) -> bool:
    return all(chunk.points == CHUNK for chunk in chunks[:-1]) and all(chunk.points <= CHUNK for chunk in chunks)


def lends_layers(header: Header) -> bool:
    """Whether it has layers beyond the core, packed just as we would pack them."""
    if not header.compressed or header.point_format < layers.CORE_FORMAT or header.point_size == layers.CORE_SIZE:
        return False
    theirs, ours = description(header), new_description(header, varying=False).record_data()
    return (theirs[:4], theirs[32:]) == (ours[:4], ours[32:]) and is_regular(chunks_of(header) or ())


def check_last(header: Header, last: Chunk) -> None:
    """Formats 0 to 5 do not count the points of a chunk. But decoding them all takes every one of its bytes."""
    if description(header)[0] == _LAYERED:
        return
    try:
        decode(header, packed(header, [last._replace(size=last.size - 1)]))
    except InputError:
        return
    raise miscounted(header, "more")


def stream(header: Header, chunks: Sequence[Chunk] | None, step: int) -> Iterator[Records]:
    """So many points at a time, however they are packed."""
    with header.path.open("rb") as file:
        file.seek(header.points_start)
        small = chunks and max(chunk.points for chunk in chunks) <= 20 * CHUNK
        with decoding(header):
            reader = (lazrs.ParLasZipDecompressor if small else lazrs.LasZipDecompressor)(file, description(header))
        for first in range(0, header.count, step):
            records = np.empty((min(step, header.count - first), header.point_size), np.uint8)
            with decoding(header):
                reader.decompress_many(records.ravel())
            yield records


def encode(header: Header, blocks: Sequence[Records], core: bool = False) -> list[Packed]:
    """Each block as one chunk or, with `core`, as the core of one: see `layers`."""
    if not core and header.point_format in (9, 10) and any(np.ptp(block[:, 15] & CHANNEL) for block in blocks):
        raise InputError(
            f"{header.path} has waveform packets from several scanner channels, which lazrs compresses wrongly.",
            "End output.path with .las.",
            ("output", "path"),
        )
    if not blocks:
        return []
    file, vlr = io.BytesIO(), _core_description() if core else new_description(header, varying=True)
    writer = lazrs.ParLasZipCompressor(file, vlr)
    writer.compress_chunks([(block[:, : layers.CORE_SIZE] if core else block).ravel() for block in blocks])
    writer.done()
    file.seek(0)
    table = lazrs.read_chunk_table(file, vlr)[: len(blocks)]
    file.seek(_POINTER.size)
    return [Packed(points, file.read(size)) for points, size in table]


def begin(file: BinaryIO) -> None:
    file.write(_POINTER.pack(-1))


def finish(file: BinaryIO, header: Header, chunks: Sequence[Chunk]) -> bytes:
    """Write the table of chunks, and return the record that says how they are packed."""
    vlr = new_description(header, varying=not is_regular(chunks))
    # Through memory, since lazrs would hide a full disk behind an error of its own.
    lazrs.write_chunk_table(table := io.BytesIO(), [chunk[:2] for chunk in chunks], vlr)
    start = file.tell()
    file.seek(start - sum(chunk.size for chunk in chunks) - _POINTER.size)
    file.write(_POINTER.pack(start))
    file.seek(start)
    file.write(table.getvalue())
    return bytes(vlr.record_data())
