"""SpatiaLite, and the plainer spatial SQLite that GDAL writes."""

from __future__ import annotations

import re
import sqlite3
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.databases import log_of, refuse_abandoned_log
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...model.layer import Layer, Opened, damaged
from ..addresses import address_of
from ..geopackage.sqlite import has_table
from ..geopackage.sqlite import opened as connected
from ..statements import agreed_crs
from .layer import checked_head, is_chosen, losses, opened, surveyed

_OWN_TABLES = re.compile(
    r"((views|virts)_)?geometry_columns.*|spatial_ref_sys.*|spatialite_history|sql_statements_log|sqlite_.*|idx_.*"
    r"|cache_.*|spatialindex|elementarygeometries|knn2?|data_licenses|se_.*|rl2map_.*|(raster|vector)_coverages.*"
    r"|(raster|vector)_layers.*|wms_.*|iso_metadata.*|topologies|networks|stored_.*|geom_cols_ref_sys|layer_statistics",
    re.IGNORECASE,
)


def open_layers(source: Input, path: Path) -> Opened:
    if not checked_head(path).startswith(b"SQLite format 3\0"):
        raise damaged(path, "it does not begin as an SQLite database does")
    refuse_abandoned_log(path)
    with connected(path) as database:
        if has_table(database, "gpkg_contents"):
            raise InputError(f"{path} is a GeoPackage.", "Rename it to .gpkg.")
        if not has_table(database, "geometry_columns"):
            raise InputError(f"{path} is an SQLite database with no geometries.", "Export a table of points as CSV.")
        query = "SELECT name, type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%' FROM sqlite_master"
        found = database.execute(f"{query} WHERE type IN ('table', 'view') ORDER BY rowid").fetchall()
        tables = {name: plain for name, plain in found if not _OWN_TABLES.fullmatch(name) or _columns(database, name)}
        # A view may call SpatiaLite's functions, and a virtual table reads other files.
        others = {f"the view or virtual table {name}": 1 for name, plain in tables.items() if not plain}
        remarks = losses(path, "are left out", others) if source.layers is None else []
        layers = [
            _layer(source, database, path, name, remarks)
            if is_chosen(source, name)
            else Layer(name=name, path=path, fields=())
            for name, plain in tables.items()
            if plain
        ]
    return Opened(tuple(layers), (log,) if (log := log_of(path)) else (), tuple(remarks))


def _columns(database: sqlite3.Connection, table: str) -> dict[str, int | None]:
    query = "SELECT f_geometry_column, srid FROM geometry_columns WHERE f_table_name = ? COLLATE NOCASE"
    return dict(database.execute(query, (table,)).fetchall())


def _layer(source: Input, database: sqlite3.Connection, path: Path, name: str, remarks: list[Remark]) -> Layer:
    columns, wanted = _columns(database, name), name
    if len(set(columns.values())) > 1:
        own = next((column for column in columns if column.lower() == (source.geometry or "").lower()), None)
        cause = f"The geometries {' and '.join(columns)} of {name} in {path} are in different CRSs"
        if own is None:
            raise InputError(
                f"{cause}.", "Choose one with input.geometry, and the others are left out.", ("input", "geometry")
            )
        remarks.append(Remark("geometries-left-out", f"{cause}, and only {own} is kept.", warning=True))
        columns, wanted = {own: columns[own]}, f"{name}({own})"
    layer = opened(path, address_of(path.resolve()), wanted, LIST_ALL_TABLES="YES")
    layer = replace(layer, name=name, id_name=layer.fid_name)
    if not layer.spatial:
        return layer
    statements = _statements(database, next(iter(columns.values()), None))
    return surveyed(replace(layer, crs=agreed_crs(source, layer.label, statements) or layer.crs))[0]


def _statements(database: sqlite3.Connection, srid: int | None) -> dict[str, str | None]:
    if not has_table(database, "spatial_ref_sys") or (srid or 0) <= 0:
        return {}
    cursor = database.execute("SELECT * FROM spatial_ref_sys WHERE srid = ?", (srid,))
    row = dict(zip([column[0].lower() for column in cursor.description], cursor.fetchone() or (), strict=False))
    code, text = str(row.get("auth_srid")), str(row.get("srtext") or row.get("srs_wkt"))
    registered = str(row.get("auth_name")).upper() == "EPSG" and code.isdigit() and 1024 <= int(code) <= 32767
    return {
        f"the code of SRID {srid}": f"EPSG:{code}" if registered else None,
        f"the WKT of SRID {srid}": text if "[" in text else None,
    }
