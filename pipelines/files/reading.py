"""First looks at a file, before any library opens it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from melrica.transforms.errors import InputError


class FileState(NamedTuple):
    """Changes whenever the file does, so it can key a cache."""

    inode: int
    size: int
    modified_ns: int
    changed_ns: int


def state_of(path: Path) -> FileState:
    status = path.stat()
    return FileState(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def check_readable(path: Path) -> None:
    if path.is_dir():
        return
    try:
        with path.open("rb") as file:
            empty = not file.read(1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from error
    if empty:
        raise InputError(f"{path} is empty.", "Copy or export it again.")


def files_in(path: Path) -> list[Path]:
    """Every file below a folder, also behind links, as a reader follows those. A file has none."""
    files = []
    for folder, below, names in os.walk(path, followlinks=True):
        files += [Path(folder, name) for name in names]
        below[:] = [name for name in below if not _leads_back(Path(folder, name))]
    return sorted(files)


def _leads_back(folder: Path) -> bool:
    return folder.is_symlink() and any(above.resolve().is_relative_to(folder.resolve()) for above in folder.parents)


def start_of(path: Path, size: int) -> bytes:
    """Empty for a file that cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(size)
    return b""


def utf8_evidence(raw: bytes) -> tuple[int, int]:
    """How many characters beyond ASCII are sound UTF-8, and how many are not."""
    if raw.isascii():
        return 0, 0
    text = raw.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - stray, stray


def may_be_western(chunks: Iterable[bytes]) -> bool:
    """False for UTF-8 with a stray byte, and for other alphabets, whose words are all high bytes."""
    balance = 0
    for chunk in chunks:
        if chunk.isascii():
            continue
        if re.search(rb"[\xc0-\xff]{4}|[\xa1-\xff]{6}", chunk):
            return False
        sound, broken = utf8_evidence(chunk)
        balance += broken - sound
    return balance > 0
