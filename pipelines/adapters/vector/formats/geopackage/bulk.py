"""A batch's geometries in one statement. Row by row, Python would queue for the GIL after each feature."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator

import numpy as np

from ...geometry.shapes import Ints, offsets_of
from ...geometry.wkb import Wkb

_LEAST_KEY = -(2**63)
_SHIFT = 32

NEW_ROWS = (
    f"(SELECT CAST(key AS INTEGER) AS column1, CASE WHEN value & {2**_SHIFT - 1} THEN"
    f" substr(?1, value >> {_SHIFT}, value & {2**_SHIFT - 1}) END AS column2 FROM json_each(?2))"
)
"""SQL for the rows that `new_rows` binds: a key, and a blob or NULL."""


def works_in_bulk(database: sqlite3.Connection) -> bool:
    """An old SQLite may lack JSON or stop at a zero byte, and a UTF-16 database garbles blobs that it joins."""
    try:
        query = f"SELECT CAST(group_concat(column2, '') AS BLOB) FROM {NEW_ROWS}"
        probe = Wkb.from_list([b"\0\xff\xd8", None, b"\x01\0"])
        return bool(database.execute(query, new_rows(np.arange(3), probe)).fetchone()[0] == probe.data.tobytes())
    except sqlite3.OperationalError:
        return False


def new_rows(keys: Ints, blobs: Wkb) -> tuple[memoryview, str]:
    places = (blobs.offsets[:-1] + 1 << _SHIFT) + blobs.lengths
    members = ('"%d":%d,' * keys.size) % tuple(np.column_stack([keys, places]).ravel().tolist())
    return blobs.data.data, f"{{{members[:-1]}}}"


def read_in_bulk(
    database: sqlite3.Connection, table: str, key: str, geometry: str, note: str, rows: int
) -> Iterator[tuple[Ints, Wkb, bool]]:
    """Keys and geometries, and whether any row has a `note`. The three are expressions of SQL."""
    query = (
        "SELECT group_concat(k), group_concat(coalesce(length(g), 0)), CAST(group_concat(g, '') AS BLOB), count(n)"
        f" FROM (SELECT {key} AS k, {geometry} AS g, {note} AS n FROM {table} WHERE {key} >= ? ORDER BY {key} LIMIT ?)"
    )
    start = _LEAST_KEY
    while start < -_LEAST_KEY:
        try:
            keys, lengths, data, notes = database.execute(query, (start, rows)).fetchone()
        except sqlite3.DataError:  # Together they pass SQLite's limit for one value.
            if rows == 1:
                raise
            rows //= 2
            continue
        if keys is None:
            return
        ids, lengths = (np.fromstring(text, np.int64, sep=",") for text in (keys, lengths))
        yield ids, Wkb(np.frombuffer(data or b"", np.uint8), offsets_of(lengths)), notes > 0
        start = int(ids[-1]) + 1
