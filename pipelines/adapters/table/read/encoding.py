"""From the bytes of a file, compressed or not, to its text."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from melrica.pipelines.files.reading import utf8_evidence
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ...unreadable import unreadable

MAX_BYTES = 2**30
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


def read_text(path: Path, encoding: str | None) -> tuple[str, tuple[Remark, ...]]:
    content = _read_bytes(path)
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    remarks: tuple[Remark, ...] = ()
    try:
        text = content.decode(stated or "utf-8")
    except LookupError as error:
        raise PipelineError(
            f"{encoding} is not a known text encoding.", "Give one such as utf-8, cp1252 or cp850.", _KEY
        ) from error
    except UnicodeDecodeError as error:
        if stated or not _may_be_western(content):
            raise _undecodable(path, stated or "UTF-8", error) from error
        text, remarks = _as_windows_text(path, content, error.start)
    # Programs of the DOS era end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(
            f"{path} holds binary data, so it is damaged or is not a text table.",
            "Save it again as CSV or .xlsx, or name its encoding in input.encoding.",
        )
    return text, remarks


def _read_bytes(path: Path) -> bytes:
    content = bytearray()
    try:
        file: IO[bytes] = _OPENERS.get(path.suffix.lower(), open)(path, "rb")
        with file:
            while len(content) <= MAX_BYTES and (block := file.read(2**20)):
                content += block
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        if isinstance(error, OSError) and error.errno:
            raise unreadable(path, error) from error
        raise InputError(f"{path} cannot be read: it is cut short or damaged.", "Copy it again.") from error
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{path} holds more than {MAX_BYTES // 2**20} MiB of text, which is the limit for a table.",
            "Split it into several files and give them as a glob.",
        )
    return bytes(content)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and Latin letters leave every second byte of UTF-16 zero."""
    start = content[:400]
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > 0.8 * len(high):
            return name
    return None


def _may_be_western(content: bytes) -> bool:
    """False for UTF-8 with a stray byte, and for other alphabets, whose words are all high bytes."""
    sound, broken = utf8_evidence(content)
    return sound < broken and not re.search(rb"[\xc0-\xff]{4}|[\xa1-\xff]{6}", content)


def _as_windows_text(path: Path, content: bytes, first: int) -> tuple[str, tuple[Remark, ...]]:
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(path, "UTF-8 or Windows-1252", error) from error
    sample = " ".join(text[max(first - 12, 0) : first + 12].split())
    message = (
        f"{path.name} is not UTF-8 and was read as Windows-1252, which gives {sample!r}. "
        "If that looks wrong, name its code page in input.encoding."
    )
    return text, (Remark("encoding-assumed", message, warning=True),)


def _undecodable(path: Path, encoding: str, error: UnicodeDecodeError) -> InputError:
    line = error.object.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{path}, line {line} is not {encoding} text.",
        "Name the file's encoding in input.encoding (cp1252, cp850, mac-roman, …), or save it as UTF-8.",
        _KEY,
    )
