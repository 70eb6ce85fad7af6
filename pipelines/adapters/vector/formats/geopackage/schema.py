"""The tables and triggers that the GeoPackage standard (OGC 12-128, version 1.3) prescribes."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping

from lxml import etree

from melrica.transforms.crs.reference import crs_from

from ...model.layer import is_replaced
from .sqlite import quoted
from .systems import register_crs

STANDARD = "http://www.geopackage.org/spec130/"
_GDAL_METADATA = "http://gdal.org"
_NOW = "(strftime('%Y-%m-%dT%H:%M:%fZ','now'))"

_SCHEMA = f"""
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10300;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT,
    definition_12_063 TEXT NOT NULL);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT {_NOW},
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
CREATE TABLE gpkg_metadata (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, md_scope TEXT NOT NULL DEFAULT 'dataset',
    md_standard_uri TEXT NOT NULL, mime_type TEXT NOT NULL DEFAULT 'text/xml',
    metadata TEXT NOT NULL DEFAULT '');
CREATE TABLE gpkg_metadata_reference (
    reference_scope TEXT NOT NULL, table_name TEXT, column_name TEXT, row_id_value INTEGER,
    timestamp DATETIME NOT NULL DEFAULT {_NOW},
    md_file_id INTEGER NOT NULL REFERENCES gpkg_metadata (id),
    md_parent_id INTEGER REFERENCES gpkg_metadata (id));
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL, 'undefined'),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL, 'undefined');
"""


def create_tables(database: sqlite3.Connection) -> None:
    database.executescript(_SCHEMA)
    register_crs(database, crs_from("EPSG:4326").to_wkt())
    declare_extension(database, "gpkg_spatial_ref_sys", "definition_12_063", "gpkg_crs_wkt", "crs_wkt")
    for table in ("gpkg_metadata", "gpkg_metadata_reference"):
        declare_extension(database, table, None, "gpkg_metadata", "metadata")


def declare_extension(database: sqlite3.Connection, table: str, column: str | None, name: str, section: str) -> None:
    scope = "write-only" if section == "rtree" else "read-write"
    row = (table, column, name, f"{STANDARD}#extension_{section}", scope)
    database.execute("INSERT INTO gpkg_extensions VALUES (?, ?, ?, ?, ?)", row)


def create_domain_tables(database: sqlite3.Connection) -> None:
    database.execute(
        "CREATE TABLE main.gpkg_data_columns (table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT,"
        " title TEXT, description TEXT, mime_type TEXT, constraint_name TEXT, PRIMARY KEY (table_name, column_name))"
    )
    database.execute(
        "CREATE TABLE main.gpkg_data_column_constraints (constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL,"
        " value TEXT, min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,"
        " UNIQUE (constraint_name, constraint_type, value))"
    )


def with_milliseconds(value: str) -> str:
    """SQL for a datetime in the form that the standard demands. Its offset, and any finer digits, are kept."""
    zone = f"ltrim(substr({value}, 17), ':.0123456789')"
    length = f"(length({value}) - length({zone}))"
    padded = f"replace(substr({value}, 1, {length}), ' ', 'T') || substr(':00.000', {length} - 15)"
    form = "'[0-9][0-9][0-9][0-9]-??-??[T ][0-9][0-9]:[0-9][0-9]*'"
    utc = f"CASE WHEN {zone} IN ('+00', '+0000', '+00:00') THEN 'Z' ELSE {zone} END"
    return f"CASE WHEN {value} GLOB {form} THEN {padded} || {utc} ELSE {value} END"


def create_index_triggers(database: sqlite3.Connection, table: str, column: str, key: str) -> None:
    """What keeps the spatial index true when the layer is edited later."""
    index, geometry, id = quoted(f"rtree_{table}_{column}"), quoted(column), quoted(key)
    filled = f"(NEW.{geometry} NOT NULL AND NOT ST_IsEmpty(NEW.{geometry}))"
    void = f"(NEW.{geometry} IS NULL OR ST_IsEmpty(NEW.{geometry}))"
    box = ", ".join(f"ST_{side}(NEW.{geometry})" for side in ("MinX", "MaxX", "MinY", "MaxY"))
    add = f"INSERT OR REPLACE INTO {index} VALUES (NEW.{id}, {box});"
    remove = f"DELETE FROM {index} WHERE id = OLD.{id};"
    triggers = {
        "insert": ("INSERT", filled, add),
        "update1": (f"UPDATE OF {geometry}", f"OLD.{id} = NEW.{id} AND {filled}", add),
        "update2": (f"UPDATE OF {geometry}", f"OLD.{id} = NEW.{id} AND {void}", remove),
        "update3": ("UPDATE", f"OLD.{id} != NEW.{id} AND {filled}", remove + add),
        "update4": (
            "UPDATE",
            f"OLD.{id} != NEW.{id} AND {void}",
            f"DELETE FROM {index} WHERE id IN (OLD.{id}, NEW.{id});",
        ),
        "delete": ("DELETE", f"OLD.{geometry} NOT NULL", remove),
    }
    for ending, (event, condition, action) in triggers.items():
        name = quoted(f"rtree_{table}_{column}_{ending}")
        database.execute(
            f"CREATE TRIGGER main.{name} AFTER {event} ON {quoted(table)} WHEN {condition} BEGIN {action} END"
        )
    declare_extension(database, table, column, "gpkg_rtree_index", "rtree")


def write_notes(database: sqlite3.Connection, table: str, notes: Mapping[str, str]) -> None:
    """Another format's key-value metadata, as GDAL stores a layer's."""
    if not notes:
        return
    root = etree.Element("GDALMultiDomainMetadata")
    _add_items(etree.SubElement(root, "Metadata"), notes)
    query = "INSERT INTO main.gpkg_metadata (md_standard_uri, metadata) VALUES (?, ?)"
    number = database.execute(query, (_GDAL_METADATA, etree.tostring(root, encoding="unicode"))).lastrowid
    query = "INSERT INTO main.gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)"
    database.execute(query, (table, number))


def _add_items(domain: etree._Element, items: Mapping[str, str]) -> None:
    for item in items.items():
        key, value = ("".join(c for c in text if c >= " " or c in "\n\t") for text in item)
        etree.SubElement(domain, "MDI", key=key).text = value


def write_tags(database: sqlite3.Connection, tags: Mapping[str, str]) -> None:
    """Store tags as GDAL and QGIS show them, among any that came with the input."""
    if not tags:
        return
    number, text = database.execute(
        "SELECT id, metadata FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id"
        " WHERE md_standard_uri = ? AND reference_scope = 'geopackage'",
        (_GDAL_METADATA,),
    ).fetchone() or (None, "")
    try:
        root = etree.fromstring(str(text).encode(), etree.XMLParser(resolve_entities=False, no_network=True))
    except etree.XMLSyntaxError:
        root = etree.Element("GDALMultiDomainMetadata")
    domain = next(iter(root.xpath("Metadata[not(@domain) or @domain='']")), None)
    domain = etree.SubElement(root, "Metadata") if domain is None else domain
    for item in list(domain):
        if is_replaced(item.get("key", ""), tags):
            domain.remove(item)
    _add_items(domain, tags)
    row = (number, _GDAL_METADATA, etree.tostring(root, encoding="unicode"))
    cursor = database.execute("REPLACE INTO gpkg_metadata (id, md_standard_uri, metadata) VALUES (?, ?, ?)", row)
    if number is None:
        query = "INSERT INTO gpkg_metadata_reference (reference_scope, md_file_id) VALUES ('geopackage', ?)"
        database.execute(query, (cursor.lastrowid,))
