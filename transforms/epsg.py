"""Questions to PROJ's copy of the EPSG register that pyproj has no call for."""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from pyproj.datadir import get_data_dir

_MERIDIAN_ROTATION = 9601


def query(sql: str, *parameters: object) -> list[tuple[Any, ...]]:
    """Rows from `proj.db`, which is opened read-only."""
    folders = (Path(folder) for folder in get_data_dir().split(os.pathsep))
    database = next(folder / "proj.db" for folder in folders if (folder / "proj.db").exists())
    with closing(sqlite3.connect(f"{database.resolve().as_uri()}?immutable=1", uri=True)) as connection:
        return connection.execute(sql, parameters).fetchall()


@lru_cache(maxsize=256)
def geographic_crs_on(datum_name: str) -> str | None:
    """The 2D geographic CRS of a datum. One on another meridian gives way to its Greenwich twin."""
    rows = query(
        """
        SELECT coalesce(twin.target_crs_code, crs.code)
        FROM geodetic_datum datum
        JOIN geodetic_crs crs ON crs.datum_auth_name = 'EPSG' AND crs.datum_code = datum.code
        LEFT JOIN other_transformation twin
          ON datum.prime_meridian_code != 8901 AND twin.auth_name = 'EPSG' AND twin.method_code = ?
          AND twin.source_crs_auth_name = 'EPSG' AND twin.source_crs_code = crs.code AND NOT twin.deprecated
        WHERE datum.auth_name = 'EPSG' AND crs.auth_name = 'EPSG' AND crs.type = 'geographic 2D'
          AND datum.name IN (?, ? || ' ensemble')
        ORDER BY crs.deprecated, crs.coordinate_system_code != 6422, crs.code
        """,
        _MERIDIAN_ROTATION,
        datum_name,
        datum_name,
    )
    return f"EPSG:{rows[0][0]}" if rows else None
