"""A GeoPackage's table of reference systems, in which a coordinate epoch belongs to the row of its CRS."""

from __future__ import annotations

import sqlite3
from contextlib import suppress

from pyproj.exceptions import CRSError

from melrica.transforms.crs.reference import code_of, crs_from

_FIRST_OWN_SRS = 100_000


def stated_system(database: sqlite3.Connection, srs_id: int | None) -> tuple[dict[str, str], float | None]:
    """Each statement of a row's CRS, by where it is; and its epoch."""
    cursor = database.execute("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?", (srs_id,))
    row = dict(zip([column[0].lower() for column in cursor.description], cursor.fetchone() or (), strict=False))
    if not row or srs_id in (0, -1) or str(row["srs_name"]).lower().startswith("undefined"):
        return {}, None
    keys = ("definition_12_063", "definition")
    texts = {f"the {key} of srs_id {srs_id}": text for key in keys if "[" in (text := str(row.get(key)))}
    authority, code = str(row["organization"]).upper(), row["organization_coordsys_id"]
    # Beyond that range, EPSG is what some programs write beside a number of their own.
    registered = authority == "EPSG" and (not texts or (isinstance(code, int) and 1024 <= code <= 32767))
    coded = {f"the code of srs_id {srs_id}": f"{authority}:{code}"}
    statements = coded | texts if registered else texts | coded if authority == "ESRI" else texts
    epoch = row.get("epoch")
    return statements, float(epoch) if isinstance(epoch, int | float) and epoch else None


def register_crs(database: sqlite3.Connection, wkt: str, epoch: float | None = None) -> int:
    """The CRS's `srs_id`: its EPSG code, or a number of our own for one with an epoch or without a code."""
    crs = crs_from(wkt)
    old, new = "undefined", wkt
    with suppress(CRSError):
        old = crs.to_wkt("WKT1_GDAL")
    with suppress(CRSError):
        # The older WKT2 cannot say that a datum is dynamic, without which an epoch means nothing.
        new = crs.to_wkt("WKT2_2015") if epoch is None else wkt
    if epoch is not None and not _has_epochs(database):
        database.execute("ALTER TABLE main.gpkg_spatial_ref_sys ADD COLUMN epoch DOUBLE")
        database.execute(
            "UPDATE main.gpkg_extensions SET extension_name = 'gpkg_crs_wkt_1_1',"
            " definition = 'http://www.geopackage.org/spec/#extension_crs_wkt' WHERE extension_name = 'gpkg_crs_wkt'"
        )
        database.execute(
            "INSERT INTO main.gpkg_extensions SELECT table_name, 'epoch', extension_name, definition, scope"
            " FROM main.gpkg_extensions WHERE extension_name = 'gpkg_crs_wkt_1_1'"
        )
    stored = "epoch" if _has_epochs(database) else "NULL"
    query = f"SELECT srs_id FROM main.gpkg_spatial_ref_sys WHERE definition_12_063 = ? AND {stored} IS ?"
    if known := database.execute(query, (new, epoch)).fetchone():
        return int(known[0])
    authority, _, code = (code_of(crs) or "").partition(":")
    (highest,) = database.execute("SELECT max(srs_id) FROM main.gpkg_spatial_ref_sys").fetchone()
    srs_id = int(code) if authority == "EPSG" and epoch is None else max(highest + 1, _FIRST_OWN_SRS)
    organisation, number = (authority, int(code)) if code.isdigit() else ("NONE", srs_id)
    row = (crs.name, srs_id, organisation, number, old, None, new, *[epoch] * (stored == "epoch"))
    database.execute(f"INSERT OR IGNORE INTO main.gpkg_spatial_ref_sys VALUES ({','.join('?' * len(row))})", row)
    return srs_id


def _has_epochs(database: sqlite3.Connection) -> bool:
    query = "SELECT 1 FROM pragma_table_info('gpkg_spatial_ref_sys', 'main') WHERE name = 'epoch'"
    return database.execute(query).fetchone() is not None
