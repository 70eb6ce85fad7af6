"""The header of a dBASE table, and the encoding of its text."""

from __future__ import annotations

import codecs
import re
import struct
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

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


@dataclass(frozen=True)
class Table:
    """What a .dbf holds. `columns` has each field's type letter, width and decimals."""

    records: int
    deleted: int
    columns: tuple[tuple[bytes, int, int], ...]
    code_page: str | None
    ascii: bool
    like_utf8: bool
    blank_logicals: tuple[tuple[int, ...], ...]
    """For each field, the records whose logical value is blank: NULL, which GDAL reads as false."""


def scan_table(file: IO[bytes]) -> Table:
    """Raises EOFError for a table that is cut short, and ValueError for a value that GDAL would misread."""
    *_, records, header_length, record_length, language = HEADER.unpack(_exactly(file, HEADER.size))
    descriptors = _exactly(file, max(header_length - HEADER.size, 0))
    names, columns = [], []
    for start in range(0, len(descriptors) - DESCRIPTOR.size + 1, DESCRIPTOR.size):
        if descriptors[start] == 0x0D:
            break
        name, letter, width, decimals = DESCRIPTOR.unpack_from(descriptors, start)
        names.append(name.partition(b"\0")[0])
        columns.append((letter, width, decimals))
    sound, stray = _utf8_evidence(b" ".join(names))
    stride = max(record_length, 1)
    deleted, step = 0, 1 + (1 << 22) // stride
    places = list(accumulate((width for _, width, _ in columns), initial=1))
    blanks: list[list[int]] = [[] for _ in columns]
    for start in range(0, records, step):
        block = _exactly(file, min(step, records - start) * record_length)
        rows = np.frombuffer(block, np.uint8).reshape(-1, stride)
        live = np.flatnonzero(rows[:, 0] != ord("*"))
        deleted += len(rows) - live.size
        for name, column, (left, right), found in zip(names, columns, pairwise(places), blanks, strict=True):
            if column[0] == b"L":
                found += (start + np.flatnonzero((rows[:, left:right] == ord(" ")).all(axis=1))).tolist()
            elif (bad := _first_unreadable(rows[live, left:right], *column)) is not None:
                value = rows[live[bad], left:right].tobytes().strip().decode("latin-1")
                raise ValueError(f"feature {start + live[bad]} has {value!r} in {name.decode('latin-1')}")
        more_sound, more_stray = _utf8_evidence(block)
        sound, stray = sound + more_sound, stray + more_stray
    code_page = _LANGUAGE_DRIVERS.get(language)
    # A few stray bytes are characters that a field's width cut in two.
    return Table(
        records,
        deleted,
        tuple(columns),
        code_page,
        not sound + stray,
        sound >= max(stray, 1),
        tuple(map(tuple, blanks)),
    )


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


def _first_unreadable(cells: NDArray[np.uint8], letter: bytes, width: int, decimals: int) -> int | None:
    """GDAL reads `12,5` as 12, and an impossible date as some other one."""
    if letter not in b"NFD" or not cells.size:
        return None
    buffers = [None, pa.py_buffer(cells.tobytes())]
    values = pa.Array.from_buffers(pa.binary(cells.shape[1]), len(cells), buffers).cast(pa.binary())
    if letter == b"D":
        bad = next((value for value in values.unique().to_pylist() if not _is_date(value)), None)
        return None if bad is None else values.to_pylist().index(bad)
    form = _REAL if decimals or width > _WIDEST_WHOLE else _WHOLE
    sound = pc.match_substring_regex(values, rf"^[ \x00]*({form}|\*+)?[ \x00]*$", ignore_case=True)
    return sound.to_pylist().index(False) if sound.false_count else None


def _is_date(value: bytes) -> bool:
    text = value.decode("latin-1").strip(" \0")
    try:
        return not text.strip("0") or bool(datetime.strptime(text, "%m/%d/%Y" if "/" in text else "%Y%m%d"))
    except ValueError:
        return False


def _utf8_evidence(raw: bytes) -> tuple[int, int]:
    if raw.isascii():
        return 0, 0
    text = raw.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray, stray


def _exactly(file: IO[bytes], size: int) -> bytes:
    content = file.read(size)
    if len(content) < size:
        raise EOFError
    return content
