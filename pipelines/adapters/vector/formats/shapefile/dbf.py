"""A dBASE table's header and encoding, and the values in it that GDAL would misread."""

from __future__ import annotations

import codecs
import re
import struct
from dataclasses import dataclass, field
from datetime import datetime
from itertools import accumulate, pairwise
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from melrica.pipelines.files.reading import utf8_evidence

from ...geometry.shapes import Ints
from ...model.fields import Field

HEADER = struct.Struct("<4BIHH17xB2x")
"""Version, date (three bytes), records, header length, record length, language driver."""
DESCRIPTOR = struct.Struct("<11sc4xBB14x")
"""Name, type, width, decimals."""

# The common language drivers. The commonest, 0x57, says only "the code page of whoever wrote this".
_LANGUAGE_DRIVERS = {0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x24: "cp860", 0x25: "cp850"}
_LANGUAGE_DRIVERS |= {0x13: "cp932", 0x26: "cp866", 0x4D: "gbk", 0x64: "cp852", 0x65: "cp866"}
_LANGUAGE_DRIVERS |= {0xC8: "cp1250", 0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257"}

_WHOLE = r"[-+]?\d+(\.0*)?"
_REAL = r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)"
_WIDEST_WHOLE = 18


@dataclass
class DbfColumn:
    name: bytes
    letter: bytes
    width: int
    decimals: int
    blanks: list[int] = field(default_factory=list)
    """The records whose logical value is blank: NULL, which GDAL reads as false."""
    long: bool = False
    """Whether it has whole numbers that GDAL, taking so wide a field for reals, could round."""

    def as_field(self, name: str) -> Field:
        """The field as GDAL reads it."""
        if self.letter in b"DL":
            return Field(name, "date", pa.date32()) if self.letter == b"D" else Field(name, "boolean", pa.bool_())
        if self.letter not in b"NF":
            return Field(name, "text", pa.string(), self.width)
        if self.decimals or self.width > _WIDEST_WHOLE:
            return Field(name, "real", pa.float64(), self.width, self.decimals)
        return Field(name, "integer", pa.int32() if self.width < 10 else pa.int64(), self.width, 0)

    def examine(self, cells: NDArray[np.uint8], records: Ints) -> None:
        """Raises ValueError where GDAL would read `12,5` as 12, or an impossible date as some other."""
        if self.letter == b"L":
            self.blanks += records[(cells == ord(" ")).all(axis=1)].tolist()
        if self.letter not in b"NFD" or not cells.size:
            return
        buffers = [None, pa.py_buffer(cells.tobytes())]
        values = pa.Array.from_buffers(pa.binary(cells.shape[1]), len(cells), buffers).cast(pa.binary())
        if self.letter == b"D":
            bad = [value for value in values.unique().to_pylist() if not _is_date(value)]
        else:
            form = _REAL if self.decimals or self.width > _WIDEST_WHOLE else _WHOLE
            sound = pc.match_substring_regex(values, rf"^[ \x00]*({form}|\*+)?[ \x00]*$", ignore_case=True)
            bad = values.filter(pc.invert(sound)).to_pylist()
            if form == _REAL and not self.decimals:
                self.long |= pc.match_substring_regex(values, r"^[^.]*\d{16}").true_count > 0
        if bad:
            record, text = records[values.to_pylist().index(bad[0])], bad[0].strip().decode("latin-1")
            raise ValueError(f"feature {record} has {text!r} in {self.name.decode('latin-1')}")


@dataclass(frozen=True)
class Table:
    """What a .dbf holds."""

    records: int
    deleted: int
    columns: list[DbfColumn]
    code_page: str | None
    ascii: bool
    like_utf8: bool


def scan_table(file: IO[bytes]) -> Table:
    """Raises EOFError for a table that is cut short, and ValueError for one that would be misread."""
    *_, records, header_length, stride, language = HEADER.unpack(_exactly(file, HEADER.size))
    descriptors = _exactly(file, max(header_length - HEADER.size, 0))
    columns = []
    for start in range(0, len(descriptors) - DESCRIPTOR.size + 1, DESCRIPTOR.size):
        if descriptors[start] == 0x0D:
            break
        name, *form = DESCRIPTOR.unpack_from(descriptors, start)
        columns.append(DbfColumn(name.partition(b"\0")[0].rstrip(b" "), *form))
    places = list(accumulate((column.width for column in columns), initial=1))
    if places[-1] > stride:
        raise ValueError("its fields are wider than its records")
    sound, stray = utf8_evidence(b" ".join(column.name for column in columns))
    deleted, step = 0, 1 + (1 << 22) // stride
    for start in range(0, records, step):
        block = _exactly(file, min(step, records - start) * stride)
        rows = np.frombuffer(block, np.uint8).reshape(-1, stride)
        live = np.flatnonzero(rows[:, 0] != ord("*"))
        deleted += len(rows) - live.size
        for column, (left, right) in zip(columns, pairwise(places), strict=True):
            if column.letter != b"C":
                column.examine(rows[live, left:right], start + live)
        more_sound, more_stray = utf8_evidence(block)
        sound, stray = sound + more_sound, stray + more_stray
    # A few stray bytes are characters that a field's width cut in two.
    like_utf8 = sound >= max(stray, 1)
    return Table(records, deleted, columns, _LANGUAGE_DRIVERS.get(language), not sound + stray, like_utf8)


def codec_named(label: str) -> str | None:
    """Python's name for an encoding as people and .cpg files spell it: `88591`, `ANSI 1252`, `UTF8`."""
    label = re.sub(r"^(ansi|oem|windows|cp)[ _-]*(?=\d)", "", label.strip("\ufeff \t\r\n\0").lower())
    if part := re.fullmatch(r"(?:iso)?[ _-]*(?:8859|2859)[ _-]*(\d+)", label):
        label = f"iso8859-{part[1]}"
    elif label.isdigit():
        label = "utf-8" if label == "65001" else f"cp{label}"
    try:
        return codecs.lookup(label).name if b"a1".decode(label) == "a1" else None
    except (LookupError, ValueError):
        return None


def decoded(raw: bytes, codec: str) -> str:
    """Raises UnicodeDecodeError, except for a last character that was cut in two, which becomes U+FFFD."""
    if codec == "cp1252":
        return raw.decode("latin-1").translate(_WINDOWS_1252)
    decoder = codecs.getincrementaldecoder(codec)()
    return decoder.decode(raw) + ("\ufffd" if decoder.getstate()[0] else "")


# As in Windows itself, the five unassigned bytes stand for the control characters of their number.
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _is_date(value: bytes) -> bool:
    text = value.decode("latin-1").strip(" \0")
    try:
        return not text.strip("0") or bool(datetime.strptime(text, "%m/%d/%Y" if "/" in text else "%Y%m%d"))
    except ValueError:
        return False


def _exactly(file: IO[bytes], size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise EOFError
    return content
