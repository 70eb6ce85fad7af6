"""From the bytes of a file, compressed or not, to its text, a block at a time."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any

from melrica.pipelines.files.reading import may_be_western
from melrica.pipelines.files.text_sample import word_at
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ...unreadable import unreadable

BLOCK_BYTES = 2**21
MAX_LINE_BYTES = 2**26
_OPENERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_KEY = ("input", "encoding")


@dataclass(frozen=True)
class Text:
    """A file that is known to be sound text in `encoding`. `size` is in bytes, once it is unpacked."""

    path: Path
    encoding: str
    size: int
    remarks: tuple[Remark, ...] = ()

    def blocks(self) -> Iterator[bytes]:
        """Whole lines, in UTF-8."""
        chunks = _chunks(self.path)
        if self.encoding != "utf-8":
            chunks = map(str.encode, codecs.iterdecode(chunks, self.encoding))
        rest, first = b"", True
        for chunk in chunks:
            rest += chunk
            while first and rest.startswith(codecs.BOM_UTF8):
                rest = rest[len(codecs.BOM_UTF8) :]
            # A carriage return at the very end may be half of a line's ending.
            if end := rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1:
                yield rest[:end]
                rest, first = rest[end:], False
            elif len(rest) > MAX_LINE_BYTES:
                raise InputError(
                    f"{self.path} has a line of more than {MAX_LINE_BYTES // 2**20} MiB, so it is not a table.",
                    "Give a table with a line for each point.",
                )
        # Programs of the DOS era end a file with Ctrl-Z.
        if rest := rest.rstrip(b"\x1a"):
            yield rest


class _Undecodable(Exception):
    def __init__(self, offset: int) -> None:
        self.offset = offset


def open_text(path: Path, encoding: str | None) -> Text:
    """Goes through the whole file, since its last line can show that it is not UTF-8."""
    start = _bytes_at(path, 0, 400)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(start)
    codec = marked or _codec(stated or "utf-8")
    try:
        return Text(path, codec, _checked_size(path, codec))
    except _Undecodable as error:
        if stated or not may_be_western(_chunks(path)):
            raise _refusal(path, stated or "UTF-8", error.offset) from error
        return _as_windows_text(path, error.offset)


def _codec(encoding: str) -> str:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, UnicodeError) as error:
        raise PipelineError(
            f"{encoding} is not a known text encoding.", "Give one such as utf-8, cp1252 or cp850.", _KEY
        ) from error
    name = codecs.lookup(encoding).name
    return f"{name}-le" if name in ("utf-16", "utf-32") else name


def _checked_size(path: Path, codec: str) -> int:
    decoder, size, binary = codecs.getincrementaldecoder(codec)(), 0, False
    for chunk in chain(_chunks(path), [b""]):
        size += len(chunk)
        try:
            binary |= "\0" in decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            raise _Undecodable(size - len(error.object) + error.start) from error
    if binary:
        raise InputError(
            f"{path} holds binary data, so it is damaged or is not a text table.",
            "Save it again as CSV or .xlsx, or name its encoding in input.encoding.",
        )
    return size


def _chunks(path: Path) -> Iterator[bytes]:
    try:
        file: IO[bytes] = _OPENERS.get(path.suffix.lower(), open)(path, "rb")
        with file:
            while chunk := file.read(BLOCK_BYTES):
                yield chunk
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from error
        raise InputError(f"{path} cannot be read: it is cut short or damaged.", "Copy it again.") from error


def _between(path: Path, start: int, end: int) -> Iterator[bytes]:
    offset = 0
    for chunk in _chunks(path):
        yield chunk[max(start - offset, 0) : end - offset]
        if (offset := offset + len(chunk)) >= end:
            return


def _bytes_at(path: Path, start: int, end: int) -> bytes:
    return b"".join(_between(path, start, end))


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and Latin letters leave every second byte of UTF-16 zero."""
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > 0.8 * len(high):
            return name
    return None


def _as_windows_text(path: Path, first: int) -> Text:
    try:
        size = _checked_size(path, "cp1252")
    except _Undecodable as error:
        raise _refusal(path, "UTF-8 or Windows-1252", error.offset) from error
    sample = word_at(_bytes_at(path, first - 20, first + 20).decode("cp1252"), min(first, 20))
    message = (
        f"{path.name} is not UTF-8 and was read as Windows-1252, which gives “{sample}”. "
        "If that looks wrong, name its code page in input.encoding."
    )
    return Text(path, "cp1252", size, (Remark("encoding-assumed", message, warning=True),))


def _refusal(path: Path, encoding: str, offset: int) -> InputError:
    line = sum(chunk.count(b"\n") for chunk in _between(path, 0, offset)) + 1
    return InputError(
        f"{path}, line {line} is not {encoding} text.",
        "Name the file's encoding in input.encoding (cp1252, cp850, mac-roman, …), or save it as UTF-8.",
        _KEY,
    )
