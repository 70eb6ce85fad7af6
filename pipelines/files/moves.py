"""Several renames that happen together or not at all, even across a kill or a power cut."""

from __future__ import annotations

import json
import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

_SECONDS_BETWEEN_FLUSHES = 0.25
_WORTH_FLUSHING_EARLY = 16 * 2**20


class Move(NamedTuple):
    source: Path
    target: Path
    by_link: bool = False
    """Leave the source in place where the disk allows, for a later move to replace in one step."""


def flush(paths: Iterable[Path]) -> None:
    """Without this, a power cut can leave a file of the right name and size that holds only zeros."""
    for path in (path for path in paths if not path.is_symlink()):
        with path.open("rb+") as file:
            os.fsync(file.fileno())


@contextmanager
def flushing_meanwhile(path: Path) -> Iterator[None]:
    """Keep the disk busy with a file while it is being written, so that the last flush has little left to wait for."""
    done = threading.Event()

    def keep_flushing() -> None:
        # On Windows, an open file could not be replaced by its writer.
        while os.name == "posix" and not done.wait(_SECONDS_BETWEEN_FLUSHES):
            with suppress(FileNotFoundError):
                flush([path] if path.is_file() and path.stat().st_size >= _WORTH_FLUSHING_EARLY else [])

    with ThreadPoolExecutor(1, "melrica-flush") as pool:
        flushing = pool.submit(keep_flushing)
        try:
            yield
        finally:
            done.set()
        flushing.result()  # The system reports a failed write only once, so the last flush would not see it.


def flush_folders(folders: Iterable[Path]) -> None:
    """Flushing a file does not flush its name. Windows, and some shares, cannot do this and do not need it."""
    for folder in dict.fromkeys(folders):
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def link_over(path: Path, target: Path) -> bool:
    """Put a symbolic link at `path`. False where that is not allowed, as it mostly is not on Windows."""
    link = path.with_name(f".{path.name}")
    try:
        link.symlink_to(target.absolute())
    except OSError:
        return False
    link.replace(path)
    return True


def move_together(rounds: Sequence[Sequence[Move]], journal: Path) -> None:
    """Each round is on the disk before the next begins. The very last move makes them all final."""
    entries = [
        [os.path.relpath(move.source, journal.parent), os.path.relpath(move.target, journal.parent), _mark(move.source)]
        for moves in rounds
        for move in moves
    ]
    try:
        journal.write_text(json.dumps(entries), "utf-8")
        flush([journal])
        flush_folders([journal.parent])
        for moves in rounds:
            for move in moves:
                _make(move)
            flush_folders(path.parent for move in moves for path in (move.source, move.target))
    finally:
        settle(journal)


def settle(journal: Path) -> None:
    """Undo the moves of a journal, unless they were all made. It stays until one or the other is so."""
    try:
        entries = json.loads(journal.read_bytes())
    except FileNotFoundError:
        return
    except ValueError:  # Cut short, so no move had been made.
        entries = []
    moves = [(_from(journal, source), _from(journal, target), mark) for source, target, mark in entries]
    if moves and os.path.lexists(moves[-1][0]):
        for source, target, mark in reversed(moves):
            # Somebody may have put another file there since.
            if _mark(target) == mark and not os.path.lexists(source):
                source.parent.mkdir(parents=True, exist_ok=True)
                target.replace(source)
                flush_folders([source.parent])
    journal.unlink()


def _make(move: Move) -> None:
    move.target.parent.mkdir(parents=True, exist_ok=True)
    if move.by_link:
        with suppress(OSError, NotImplementedError):
            os.link(move.source, move.target, follow_symlinks=False)
            return
    move.source.replace(move.target)


def _from(journal: Path, name: str) -> Path:
    return Path(os.path.normpath(journal.parent / name))


def _mark(path: Path) -> list[int] | None:
    """What tells a file from another, and survives a rename on every kind of disk."""
    try:
        status = path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return [status.st_size, status.st_mtime_ns]
