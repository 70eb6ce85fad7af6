"""SQLite as a GeoPackage needs it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from ...model.layer import reading
from ..addresses import read_only_uri

_ROWS_IN_A_STATEMENT = 500


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    with (
        reading(path, sqlite3.Error),
        closing(sqlite3.connect(read_only_uri(path), uri=True, check_same_thread=False)) as database,
    ):
        yield database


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
