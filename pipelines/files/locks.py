"""A lock that dies with its holder, and whose file is gone once it is released."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from melrica.transforms.errors import InputError

log = logging.getLogger("melrica")
_POLL_SECONDS = 0.1


class Busy(InputError):
    """Another run holds the lock."""


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[None]:
    """Wait for the lock. The operating system holds it, so a dead run's file blocks nobody."""
    waiting = False
    while (descriptor := _try_lock(path)) is None:
        if not wait:
            raise Busy(f"Another run holds {path}.", "Run again once it has finished.")
        if not waiting:
            log.warning("waiting for another run, which holds %s", path)
            waiting = True
        time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        _release(descriptor, path)


def _release(descriptor: int, path: Path) -> None:
    if sys.platform == "win32":
        # Windows removes only a closed file, and refuses while a waiting run has it open.
        os.close(descriptor)
        with suppress(OSError):
            path.unlink()
    else:
        try:
            with suppress(OSError):  # In a folder such as /tmp, only its owner may remove it.
                path.unlink()
        finally:
            os.close(descriptor)


def _try_lock(path: Path) -> int | None:
    descriptor = _open(path)
    try:
        # The last holder may have removed the file between our opening and our locking it.
        if _lock(descriptor) and os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    except FileNotFoundError:
        pass
    except OSError:
        os.close(descriptor)
        raise
    os.close(descriptor)
    return None


def _open(path: Path) -> int:
    """The file is empty, and open to all: the account of the next run may be another."""
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not path.exists():
            raise
        return os.open(path, os.O_RDONLY)  # Enough for a lock, except over NFS.
    with suppress(OSError, NotImplementedError):
        path.chmod(0o666, follow_symlinks=False)
    return descriptor


def _lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
