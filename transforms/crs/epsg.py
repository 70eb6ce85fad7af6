"""Questions to PROJ's copy of the EPSG register that pyproj has no call for."""

from __future__ import annotations

import atexit
import os
import re
import sqlite3
import threading
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pyproj.datadir import get_data_dir

ETRS89 = "EPSG:4258"
ETRS89_ENSEMBLE = 6258
_MERIDIAN_ROTATION = 9601
_LAST_OF_VERSION_11 = 10681
_LONGEST_NAME = 200
_lock = threading.Lock()


class RegisterRow(NamedTuple):
    """A row of the register. `alias` says that it was found by a name other than its own."""

    code: str
    name: str
    deprecated: bool
    alias: bool = False


def query(sql: str, *parameters: object) -> list[tuple[Any, ...]]:
    """Rows from `proj.db`, which is opened read-only."""
    with _lock:
        return _connection(os.getpid()).execute(sql, parameters).fetchall()


@cache
def _connection(process: int) -> sqlite3.Connection:
    """One for each process: reading the schema costs more than most questions do."""
    folders = (Path(folder) for folder in get_data_dir().split(os.pathsep))
    database = next(folder / "proj.db" for folder in folders if (folder / "proj.db").exists())
    address = f"{database.resolve().as_uri()}?immutable=1"
    connection = sqlite3.connect(address, uri=True, check_same_thread=False)
    atexit.register(connection.close)
    return connection


def plain(name: str) -> str:
    """A name without the case, accents, punctuation and affixes that vary from one writer to another."""
    letters = unicodedata.normalize("NFKD", name.strip()).casefold()
    return re.sub(r"^(d|gcs)_|[ _]ensemble$|[^a-z0-9+]", "", letters)


def words_of(name: str) -> list[str]:
    """A name's words and numbers, without case or accents: `UTM29N` is three."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", letters.casefold())


@lru_cache(maxsize=1024)
def named(table: str, name: str) -> tuple[RegisterRow, ...]:
    """The rows of a table that go by a name, however it is spelt. Nothing merely similar is returned."""
    wanted = plain(name)
    if not 0 < len(wanted) < _LONGEST_NAME:
        return ()
    rows = query(
        f"""
        SELECT auth_name || ':' || code, name, deprecated, 0, name FROM {table} WHERE name LIKE ?1
        UNION ALL
        SELECT auth_name || ':' || code, name, deprecated, 1, alt_name
        FROM alias_name CROSS JOIN {table} USING (auth_name, code)
        WHERE table_name = '{table}' AND alt_name LIKE ?1
        """,
        f"%{'%'.join(wanted)}%",
    )
    return tuple(RegisterRow(*row[:4]) for row in rows if plain(row[4]) == wanted)


def foremost(entries: tuple[RegisterRow, ...]) -> list[RegisterRow]:
    """Those with the best claim to a name: EPSG's, still in use, and not by an alias."""

    def rank(entry: RegisterRow) -> tuple[bool, ...]:
        return not entry.code.startswith("EPSG:"), entry.deprecated, entry.alias

    best = min(map(rank, entries), default=None)
    return list(dict.fromkeys(entry for entry in entries if rank(entry) == best))


@lru_cache(maxsize=1024)
def coded(table: str, code: str | None) -> RegisterRow | None:
    """The row with a code. Old GDAL filed Esri's codes under EPSG, so those are tried too."""
    authority, _, number = (code or "").upper().partition(":")
    rows = query(
        f"SELECT auth_name || ':' || code, name, deprecated FROM {table}"
        " WHERE auth_name IN (?, ?) AND code IN (?, ?) ORDER BY auth_name",
        authority,
        "ESRI" if authority == "EPSG" else authority,
        number,
        (code or "").partition(":")[2],
    )
    return RegisterRow(*rows[0]) if rows else None


def successors(code: str | None) -> list[RegisterRow]:
    """The CRSs that EPSG has put in the place of a withdrawn one."""
    rows = query(
        "SELECT 'EPSG:' || replacement_code FROM deprecation WHERE table_name IN ('geodetic_crs', 'projected_crs')"
        " AND replacement_auth_name = 'EPSG' AND deprecated_auth_name || ':' || deprecated_code = ?",
        code,
    )
    return [entry for (new,) in rows if (entry := coded("crs_view", new))]


def identifier(described: dict[str, Any]) -> str | None:
    """The code that a piece of PROJJSON claims."""
    claim = described.get("id") or next(iter(described.get("ids", ())), None)
    return f"{claim['authority']}:{claim['code']}" if claim else None


@lru_cache(maxsize=256)
def is_dynamic(code: str) -> bool:
    """Whether a geodetic CRS's datum, or every member of its ensemble, has a reference epoch.

    EPSG's version 12 gives one to each ETRF, but these move with the plate, so the ground stands still in them.
    """
    if code == ETRS89 or code in (f"EPSG:{member}" for member, _ in etrs89_members().values()):
        return False
    rows = query(
        """
        SELECT datum.frame_reference_epoch IS NOT NULL FROM geodetic_crs crs
        LEFT JOIN geodetic_datum_ensemble_member member ON member.ensemble_code = crs.datum_code
        JOIN geodetic_datum datum ON datum.auth_name = 'EPSG' AND datum.code = coalesce(member_code, crs.datum_code)
        WHERE crs.auth_name = 'EPSG' AND crs.code = ?
        """,
        code.removeprefix("EPSG:"),
    )
    return bool(rows) and all(dynamic for (dynamic,) in rows)


@cache
def etrs89_members() -> dict[int, tuple[int, str]]:
    """The realisations of ETRS89 by their datums' codes, each with the code and name of its 2D geographic CRS.

    EPSG's version 12 splits Finland's, Norway's and Denmark's off, but only version 13 lists them in the ensemble.
    """
    rows = query(
        """
        SELECT datum_code, code, name FROM geodetic_crs
        WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND coordinate_system_code = 6422 AND NOT deprecated
          AND (datum_code IN (SELECT member_code FROM geodetic_datum_ensemble_member WHERE ensemble_code = ?)
               OR code IN (10690, 10875, 10892))
        """,
        ETRS89_ENSEMBLE,
    )
    return {datum: (code, name) for datum, code, name in rows}


@cache
def plain_etrs89() -> frozenset[int]:
    """The national datums, such as ETRS89-PRT [1995], that EPSG has split off ETRS89 since its version 12.

    The same coordinates are plain ETRS89 in every older file, so these are one datum with it. A later adjustment,
    which a grid leads to from another realisation, stays a datum of its own.
    """
    members = etrs89_members()
    national = {code for code, name in members.values() if name.startswith(("ETRS89-", "EUREF-"))}
    split = {datum for datum, (code, _) in members.items() if code > _LAST_OF_VERSION_11 and code in national}
    rows = (
        query("SELECT source_crs_code, target_crs_code FROM grid_transformation WHERE NOT deprecated") if split else []
    )
    adjusted = {target for source, target in rows if source in national}
    return frozenset(datum for datum in split if members[datum][0] not in adjusted)


@cache
def greenwich_twins() -> dict[int, int]:
    """For each geographic CRS on another meridian, the one on the same datum and on Greenwich.

    Only a rotation by the meridian's own longitude counts: MGI (Ferro) has a second, to MGI 1901, which is 14″ less.
    """
    return dict(
        query(
            """
            SELECT crs.code, twin.target_crs_code FROM other_transformation twin
            JOIN geodetic_crs crs ON crs.auth_name = 'EPSG' AND crs.code = twin.source_crs_code
            JOIN geodetic_datum datum ON datum.auth_name = 'EPSG' AND datum.code = crs.datum_code
            JOIN prime_meridian meridian ON meridian.auth_name = 'EPSG' AND meridian.code = datum.prime_meridian_code
            WHERE twin.auth_name = 'EPSG' AND twin.method_code = ? AND NOT twin.deprecated
              AND twin.param1_value = meridian.longitude
            """,
            _MERIDIAN_ROTATION,
        )
    )


@cache
def geodetic_datums() -> dict[int, str]:
    """For every EPSG geodetic CRS, the code that stands for its datum: a 2D geographic CRS, on Greenwich if any is."""
    rows = query(
        "SELECT code, datum_code, type FROM geodetic_crs WHERE auth_name = 'EPSG'"
        " ORDER BY deprecated DESC, coordinate_system_code = 6422, code DESC"
    )
    twins = greenwich_twins()
    flat = {datum: f"EPSG:{twins.get(code, code)}" for code, datum, kind in rows if kind == "geographic 2D"}
    flat |= dict.fromkeys(plain_etrs89(), ETRS89)
    return {code: flat[datum] for code, datum, _ in rows if datum in flat}


@lru_cache(maxsize=256)
def geographic_crs_on(datum_name: str) -> str | None:
    """The code that stands for a datum, as in `geodetic_datums`."""
    rows = query(
        """
        SELECT crs.code FROM geodetic_datum datum
        JOIN geodetic_crs crs ON crs.datum_auth_name = 'EPSG' AND crs.datum_code = datum.code
        WHERE datum.auth_name = 'EPSG' AND crs.auth_name = 'EPSG' AND crs.type = 'geographic 2D'
          AND datum.name IN (?1, ?1 || ' ensemble')
        ORDER BY crs.deprecated, crs.coordinate_system_code != 6422, crs.code
        """,
        datum_name,
    )
    return geodetic_datums()[rows[0][0]] if rows else None
