"""A LAS file's header, and where its records lie.

They are kept as bytes: laspy would write back what it understood of them, which is not always all.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from melrica.transforms.errors import InputError

Triple = tuple[float, float, float]


class Field(NamedTuple):
    place: int
    layout: str

    def get(self, block: bytes) -> Any:
        values = struct.unpack_from(f"<{self.layout}", block, self.place)
        return values[0] if len(values) == 1 else values

    def put(self, block: bytearray, *values: float) -> None:
        struct.pack_into(f"<{self.layout}", block, self.place, *values)


ENCODING = Field(6, "H")
VERSION = Field(24, "2B")
SOFTWARE = Field(58, "32s")
HEADER_SIZE = Field(94, "H")
POINTS_START = Field(96, "I")
VLR_COUNT = Field(100, "I")
POINT_FORMAT = Field(104, "B")
POINT_SIZE = Field(105, "H")
LEGACY_COUNT = Field(107, "I")
LEGACY_RETURNS = Field(111, "5I")
SCALES = Field(131, "3d")
OFFSETS = Field(155, "3d")
BOUNDS = Field(179, "6d")
"""The greatest and then the least, of X, of Y and of Z."""
WAVEFORMS_START = Field(227, "Q")
EVLRS_START = Field(235, "Q")
EVLR_COUNT = Field(243, "I")
COUNT = Field(247, "Q")
RETURNS = Field(255, "15Q")

# Bits of the global encoding, and of the point format.
INTERNAL_WAVEFORMS, EXTERNAL_WAVEFORMS, WKT_RULES = 2, 4, 16
COMPRESSED = 128

VLR_HEAD, EVLR_HEAD = struct.Struct("<H16sHH32s"), struct.Struct("<H16sHQ32s")
LASZIP = ("laszip encoded", 22204)
WAVEFORMS = ("LASF_Spec", 65535)
_HEADER_SIZES = (227, 227, 227, 235, 375)
"""By minor version."""
_POINT_SIZES = (20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67)
"""By point format, without extra bytes."""


@dataclass(frozen=True)
class Record:
    """A VLR or, after the points, an EVLR. It runs from `start` to `stop`, and its data from `data_start`."""

    user: str
    number: int
    start: int
    data_start: int
    stop: int

    @property
    def key(self) -> tuple[str, int]:
        return self.user, self.number


@dataclass(frozen=True)
class Header:
    path: Path
    block: bytes
    file_size: int
    vlrs: tuple[Record, ...] = ()
    evlrs: tuple[Record, ...] = ()

    @property
    def minor(self) -> int:
        return int(VERSION.get(self.block)[1])

    @property
    def version(self) -> str:
        return f"1.{self.minor}"

    @property
    def point_format(self) -> int:
        return int(POINT_FORMAT.get(self.block)) & 63

    @property
    def compressed(self) -> bool:
        return POINT_FORMAT.get(self.block) > 63

    @property
    def point_size(self) -> int:
        return int(POINT_SIZE.get(self.block))

    @property
    def extra_bytes(self) -> int:
        return self.point_size - _POINT_SIZES[self.point_format]

    @property
    def has_waveforms(self) -> bool:
        return self.point_format in (4, 5, 9, 10)

    @property
    def count(self) -> int:
        return int(LEGACY_COUNT.get(self.block) or (self.minor >= 4 and COUNT.get(self.block)))

    @property
    def scales(self) -> Triple:
        return SCALES.get(self.block)

    @property
    def offsets(self) -> Triple:
        return OFFSETS.get(self.block)

    @property
    def points_start(self) -> int:
        return int(POINTS_START.get(self.block))

    @property
    def points_stop(self) -> int:
        return self.evlrs[0].start if self.evlrs else self.file_size

    @property
    def records(self) -> tuple[Record, ...]:
        return self.vlrs + self.evlrs

    def flagged(self, bit: int) -> bool:
        return bool(ENCODING.get(self.block) & bit)

    def read(self, start: int, stop: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(start)
            data = file.read(stop - start)
        if len(data) < stop - start:
            raise cut_short(self.path, f"it ends before byte {stop:,}")
        return data

    def data_of(self, *keys: tuple[str, int]) -> list[bytes]:
        return [self.read(record.data_start, record.stop) for record in self.records if record.key in keys]


def damaged(path: Path, why: str) -> InputError:
    return InputError(f"{path} is damaged: {why}.", "Copy or export it again.")


def cut_short(path: Path, why: str) -> InputError:
    return InputError(f"{path} is cut short: {why}.", "Copy or download it again.")


def miscounted(header: Header, found: str) -> InputError:
    return InputError(
        f"The header of {header.path} counts {header.count:,} points, but the file holds {found}.",
        "It is cut short, or its writer did not finish. Copy or export it again.",
    )


def text_of(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode(errors="replace").strip()


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        header = Header(path, _block(path, file), path.stat().st_size)
        _check(header)
        return replace(header, vlrs=tuple(_vlrs(header, file)), evlrs=tuple(_evlrs(header, file)))


def _block(path: Path, file: BinaryIO) -> bytes:
    start = file.read(_HEADER_SIZES[0])
    if not start.startswith(b"LASF"):
        hint = " It seems to be a well log, which has the same extension." if b"~V" in start.upper() else ""
        raise InputError(
            f"{path} is not a LAS or LAZ point cloud: it does not start with LASF.{hint}", "Check the path."
        )
    if len(start) < _HEADER_SIZES[0]:
        raise cut_short(path, "it ends inside its header")
    major, minor = VERSION.get(start)
    if major not in (1, 2):
        raise damaged(path, f"LAS has no version {major}.{minor}")
    if major != 1 or minor >= len(_HEADER_SIZES):
        raise InputError(f"{path} is LAS {major}.{minor}, and Melrica reads 1.0 to 1.4.", "Save it as LAS 1.4.")
    if (size := HEADER_SIZE.get(start)) < _HEADER_SIZES[minor]:
        raise damaged(path, f"its header has {size} bytes, and LAS 1.{minor} needs {_HEADER_SIZES[minor]}")
    block = start + file.read(size - len(start))
    if len(block) < size:
        raise cut_short(path, "it ends inside its header")
    return block


def _check(header: Header) -> None:
    path = header.path
    if header.point_format >= len(_POINT_SIZES):
        raise damaged(path, f"LAS has no point format {header.point_format}")
    if header.extra_bytes < 0:
        raise damaged(path, f"its points have {header.point_size} bytes, too few for format {header.point_format}")
    if not all(0 < abs(scale) < 1e9 for scale in header.scales) or not all(abs(at) < 1e15 for at in header.offsets):
        raise damaged(path, f"its scales are {header.scales} and its offsets {header.offsets}")
    if header.points_start < len(header.block):
        raise damaged(path, "its points start inside its header")
    if header.points_start > header.file_size:
        raise cut_short(path, "it ends before its points start")
    if header.minor >= 4 and COUNT.get(header.block) not in (0, header.count):
        raise damaged(path, f"its header counts both {header.count:,} and {COUNT.get(header.block):,} points")


def _record(file: BinaryIO, start: int, head: struct.Struct) -> Record:
    file.seek(start)
    _, user, number, size, _ = head.unpack(file.read(head.size))
    return Record(text_of(user), number, start, start + head.size, start + head.size + size)


def _vlrs(header: Header, file: BinaryIO) -> Iterator[Record]:
    start = len(header.block)
    for _ in range(VLR_COUNT.get(header.block)):
        if start + VLR_HEAD.size > header.points_start:
            return  # Some writers count a record that they do not write.
        record = _record(file, start, VLR_HEAD)
        if (start := record.stop) > header.points_start:
            raise damaged(header.path, "its variable length records run into its points")
        yield record


def _evlrs(header: Header, file: BinaryIO) -> Iterator[Record]:
    count = EVLR_COUNT.get(header.block) if header.minor >= 4 else 0
    start = EVLRS_START.get(header.block) if count else header.points_start
    for _ in range(count):
        if start < header.points_start:
            raise damaged(header.path, "its extended records start before its points")
        record = _record(file, start, EVLR_HEAD) if start + EVLR_HEAD.size <= header.file_size else None
        if record is None or (start := record.stop) > header.file_size:
            raise cut_short(header.path, "the records that follow its points are not all there")
        yield record
    # LAS 1.3 has one extended record and does not count it. Its stated length is often wrong.
    waveforms = WAVEFORMS_START.get(header.block) if header.minor >= 3 and header.has_waveforms else 0
    if waveforms >= header.points_start and not count and not header.flagged(EXTERNAL_WAVEFORMS):
        if waveforms + EVLR_HEAD.size > header.file_size:
            raise cut_short(header.path, "it ends before its waveforms")
        yield Record(*WAVEFORMS, waveforms, waveforms + EVLR_HEAD.size, header.file_size)
