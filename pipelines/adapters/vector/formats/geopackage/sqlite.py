"""SQLite as a GeoPackage needs it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from melrica.transforms.errors import InputError

from ...model.layer import reading
from ..addresses import connect_to_read

_ROWS_IN_A_STATEMENT = 500


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    with reading(path, sqlite3.Error):
        try:
            with closing(connect_to_read(path)) as database:
                yield database
        except sqlite3.Error as error:
            if refusal := unavailable(path, error):
                raise refusal from error
            raise


def error_name(error: sqlite3.Error) -> str:
    return str(getattr(error, "sqlite_errorname", "")).removeprefix("SQLITE_")


def unavailable(path: Path, error: sqlite3.Error) -> InputError | None:
    """The true cause, where a sound database cannot be read at the moment."""
    name = error_name(error)
    if name.startswith(("BUSY", "LOCKED", "PROTOCOL")):
        return InputError(
            f"{path} is in use: another program has locked it while it writes.",
            "Save or close it there, and run again.",
        )
    if name.startswith(("READONLY_ROLLBACK", "READONLY_RECOVERY")):
        return InputError(
            f"{path} holds an unfinished edit, which only a program that writes to it can undo.",
            "Open it once for editing, as in QGIS, and close it. Do not delete its -journal or -wal file.",
        )
    if name.startswith(("READONLY", "CANTOPEN", "IOERR_SHM", "IOERR_LOCK", "IOERR_RDLOCK")):
        return InputError(
            f"{path} has edits in a -wal or -journal file, and SQLite cannot lock or read them in that folder.",
            "Close it in the program that edits it, or copy it with that file to a local folder that you can write to.",
        )
    return None


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def has_table(database: sqlite3.Connection, name: str, schema: str = "main") -> bool:
    query = f"SELECT 1 FROM {schema}.sqlite_master WHERE name = ? COLLATE NOCASE"
    return database.execute(query, (name,)).fetchone() is not None


def insert(database: sqlite3.Connection, start: str, columns: Sequence[Sequence[Any]], end: str = "") -> None:
    """Run `start VALUES (…), (…) end` over the columns' rows.

    Many rows to a statement: Python gives up the GIL for each one, and must then queue for it again.
    """
    width = len(columns)
    step = width * min(_ROWS_IN_A_STATEMENT, database.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // width)
    values = list(chain.from_iterable(zip(*columns, strict=True)))
    row = f"({','.join('?' * width)})"
    for first in range(0, len(values), step):
        some = values[first : first + step]
        database.execute(f"{start} VALUES {','.join([row] * (len(some) // width))} {end}", some)
