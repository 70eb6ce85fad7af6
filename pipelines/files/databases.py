"""The log of an SQLite database, such as a GeoPackage. The last program to close the database merges it in."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from melrica.transforms.errors import InputError

_IN_USE_BYTE = 128
"""Each program that has the database open holds a shared lock on this byte of the -shm file."""


def log_of(path: Path, kind: str = "wal") -> Path | None:
    """The log that holds a database's latest edits, if any. It lies beside the file itself, and not beside a link."""
    log = Path(f"{path.resolve() if path.is_symlink() else path}-{kind}")
    return log if log.is_file() and log.stat().st_size else None


def refuse_abandoned_log(path: Path) -> None:
    """Before GDAL sees the file: it would write the log into it, even when asked only to read."""
    if (log := log_of(path)) and os.access(path, os.W_OK) and not _is_open_elsewhere(path):
        raise InputError(
            f"{path} has edits in {log.name}, left by a program that did not close it. Reading it would change it.",
            "Open it once, as in QGIS or with ogrinfo, and close it. Do not delete the -wal file.",
        )


def _is_open_elsewhere(path: Path) -> bool:
    try:
        file = Path(f"{path.resolve()}-shm").open("r+b")  # noqa: SIM115
    except OSError:
        return False
    with file:
        try:
            if sys.platform == "win32":
                import msvcrt

                file.seek(_IN_USE_BYTE)
                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _IN_USE_BYTE)
        except (BlockingIOError, PermissionError):
            return True
    return False
