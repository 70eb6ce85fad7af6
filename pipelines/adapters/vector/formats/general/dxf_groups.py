"""The group codes and values of a DXF, as text, whether the file is ASCII or binary."""

from __future__ import annotations

import mmap
import struct
from collections.abc import Iterator
from pathlib import Path

from melrica.pipelines.files.reading import start_of

BINARY = b"AutoCAD Binary DXF\r\n\x1a\0"
# From the DXF reference, "Group Code Value Types". Every other code has a text.
_RANGES = {
    "<d": ((10, 59), (110, 149), (210, 239), (460, 469), (1010, 1059)),
    "<h": ((60, 79), (170, 179), (270, 289), (370, 389), (400, 409), (1060, 1070)),
    "<i": ((90, 99), (420, 429), (440, 459), (1071, 1071)),
    "<q": ((160, 169),),
    "<B": ((290, 299),),
}
_NUMBERS = {code: form for form, ranges in _RANGES.items() for first, last in ranges for code in range(first, last + 1)}
_CHUNKS = (*range(310, 320), 1004)


def groups_of(path: Path) -> Iterator[tuple[str, str]]:
    """They end where a file is cut short. Text is left as its bytes, in Latin-1."""
    if start_of(path, len(BINARY)) == BINARY:
        with path.open("rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
            yield from _binary_groups(data)
    else:
        with path.open(encoding="latin-1") as file:
            for line, text in zip(file, file, strict=False):
                yield line.strip(" \t\n\xef\xbb\xbf"), text.rstrip("\n")


def _binary_groups(data: mmap.mmap) -> Iterator[tuple[str, str]]:
    def number(form: str) -> int:
        return struct.unpack(form, data.read(struct.calcsize(form)))[0]  # type: ignore[no-any-return]

    data.seek(len(BINARY))
    # Up to Release 12 a code is one byte, or else 255 and two more.
    narrow = data[len(BINARY) + 1 : len(BINARY) + 2] != b"\0"
    try:
        while True:
            if not narrow or (code := number("<B")) == 255:
                code = number("<H")
            if code in _NUMBERS:
                yield str(code), repr(number(_NUMBERS[code]))
            elif code in _CHUNKS:
                yield str(code), data.read(number("<B")).hex().upper()
            elif (end := data.find(b"\0")) >= 0:
                text = data.read(end + 1 - data.tell())[:-1].decode("latin-1")
                yield str(code), text.replace("\n", "^J").replace("\r", "^M")
            else:
                return
    except struct.error:
        return
