"""Writing a LAS or LAZ file as a copy of another, with new points and a new CRS."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from . import header as fields
from . import laz
from .crs import PROJECTION, WKT
from .geokeys import DIRECTORY, DOUBLES, TEXTS
from .header import LASZIP, VLR_HEAD, WAVEFORMS, Header, Record, Triple
from .laz import Chunk, Packed
from .points import Extent

_DESCRIPTIONS = {
    WKT: "OGC coordinate system WKT",
    DIRECTORY: "GeoTIFF GeoKeyDirectoryTag",
    DOUBLES: "GeoTIFF GeoDoubleParamsTag",
    TEXTS: "GeoTIFF GeoAsciiParamsTag",
    LASZIP[1]: "LASzip compression",
}
_COPY_BYTES = 2**24


@dataclass(frozen=True)
class Copy:
    """What an output takes from its input, and what it has instead."""

    source: Header
    compressed: bool
    carried: frozenset[Record]
    crs: Mapping[int, bytes]


class Writer:
    """Give it the points in order, and then `finish`: the header is written last, when it is known."""

    def __init__(self, file: BinaryIO, copy: Copy) -> None:
        self._file, self._copy, self._source = file, copy, copy.source
        self._chunks: list[Chunk] = []
        file.write(self._source.block)
        vlrs = [record for record in self._source.vlrs if record in copy.carried]
        self._copy_over((record.start, record.stop) for record in vlrs)
        for number, data in copy.crs.items():
            self._add(PROJECTION, number, data)
        self._description_start = file.tell()
        if copy.compressed:
            self._add(*LASZIP, laz.new_description(self._source, varying=False).record_data())
        self._vlr_count = len(vlrs) + len(copy.crs) + copy.compressed
        # Users may keep bytes of their own between the records and the points.
        after = self._source.vlrs[-1].stop if self._source.vlrs else len(self._source.block)
        self._copy_over([(after, self._source.points_start)])
        self._points_start = file.tell()
        if copy.compressed:
            laz.begin(file)

    def write(self, blocks: Iterable[Packed]) -> None:
        for points, data in blocks:
            self._file.write(data)
            self._chunks.append(Chunk(points, len(data)))

    def finish(self, count: int, returns: Sequence[int], scales: Triple, offsets: Triple, extent: Extent) -> None:
        """`returns` is how many points there are of each return. It is used only if some points were left out."""
        file, source, block = self._file, self._source, bytearray(self._source.block)
        description = laz.finish(file, source, self._chunks) if self._copy.compressed else None
        self._write_evlrs(block)
        if description:
            file.seek(self._description_start)
            self._add(*LASZIP, description)
        fields.POINTS_START.put(block, self._points_start)
        fields.VLR_COUNT.put(block, self._vlr_count)
        fields.POINT_FORMAT.put(block, source.point_format | fields.COMPRESSED * self._copy.compressed)
        fields.SCALES.put(block, *scales)
        fields.OFFSETS.put(block, *offsets)
        ends = (end for pair in zip(extent.high, extent.low, strict=True) for end in pair)
        fields.BOUNDS.put(block, *(end if count else 0.0 for end in ends))
        if source.minor >= 2:
            encoding = fields.ENCODING.get(source.block) & ~fields.WKT_RULES
            fields.ENCODING.put(block, encoding | fields.WKT_RULES * (WKT in self._copy.crs))
        if source.minor >= 4:
            fields.COUNT.put(block, count)
        if count != source.count and fields.LEGACY_COUNT.get(source.block):
            fields.LEGACY_COUNT.put(block, count)
            fields.LEGACY_RETURNS.put(block, *returns[:5])
        if count != source.count and source.minor >= 4:
            fields.RETURNS.put(block, *returns)
        file.seek(0)
        file.write(block)

    def _write_evlrs(self, block: bytearray) -> None:
        source, start = self._source, self._file.tell()
        evlrs = [record for record in source.evlrs if record in self._copy.carried]
        for record in evlrs:
            if record.key == WAVEFORMS or record.start == fields.WAVEFORMS_START.get(source.block):
                # Each point finds its packet from here, so the points' own pointers stay true.
                fields.WAVEFORMS_START.put(block, self._file.tell())
            self._copy_over([(record.start, record.stop)])
        if source.minor >= 4 and fields.EVLR_COUNT.get(source.block):
            fields.EVLRS_START.put(block, start if evlrs else 0)
            fields.EVLR_COUNT.put(block, len(evlrs))

    def _add(self, user: str, number: int, data: bytes) -> None:
        signature = 0 if self._source.minor else 0xAABB
        self._file.write(VLR_HEAD.pack(signature, user.encode(), number, len(data), _DESCRIPTIONS[number].encode()))
        self._file.write(data)

    def _copy_over(self, spans: Iterable[tuple[int, int]]) -> None:
        for start, stop in spans:
            for first in range(start, stop, _COPY_BYTES):
                self._file.write(self._source.read(first, min(first + _COPY_BYTES, stop)))
