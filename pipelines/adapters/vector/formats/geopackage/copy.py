"""From one GeoPackage to another, all but the coordinates goes by SQL, and so stays exactly as it was."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Sequence

from ...model.output_layer import OutputLayer
from .sqlite import has_table, quoted

SOURCE = "source"
"""The name under which the input is attached."""

_RELATIONS = "gpkgext_relations"
# The extensions' tables that are carried over, each with its columns that name a layer.
_EXTRAS = {
    "gpkg_data_columns": ("table_name",),
    "gpkg_data_column_constraints": (),
    _RELATIONS: ("base_table_name", "related_table_name", "mapping_table_name"),
    "gpkg_metadata_reference": ("table_name",),
}
_RELATED_TABLES = ("related_tables", "gpkg_related_tables")
_GENERATED = ("rtree_", "trigger_insert_feature_count_", "trigger_delete_feature_count_")
_TOKEN = re.compile(r"""--[^\n]*|/\*.*?\*/|"(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|\[[^\]]*\]|\w+|\S""", re.DOTALL)


def create_like_source(database: sqlite3.Connection, target: OutputLayer) -> None:
    query = f"SELECT sql FROM {SOURCE}.sqlite_master WHERE type = 'table' AND name = ?"
    (definition,) = database.execute(query, (target.layer.name,)).fetchone()
    for name in target.heights:
        definition = retyped(definition, name, "REAL")
    database.execute(definition)


def retyped(definition: str, column: str, new_type: str) -> str:
    """A CREATE TABLE statement with another type for one column, which must have a type already."""
    tokens = [token for token in _TOKEN.finditer(definition) if not token[0].startswith(("--", "/*"))]
    spellings = {column, quoted(column), f"'{column}'", f"`{column}`", f"[{column}]"}
    depth = 0
    for token, name, old_type in zip(tokens, tokens[1:], tokens[2:], strict=False):
        depth += (token[0] == "(") - (token[0] == ")")
        if depth == 1 and token[0] in "(," and name[0] in spellings:
            return definition[: old_type.start()] + new_type + definition[old_type.end() :]
    raise sqlite3.DataError(f"the definition of the column {column} cannot be found")


def copy_extras(database: sqlite3.Connection, targets: Sequence[OutputLayer], whole: bool) -> None:
    """Titles, indexes, field domains, relationships and metadata; triggers too if no layer is left behind."""
    names = [target.layer.name for target in targets if target.verbatim]
    database.execute("CREATE TEMP TABLE gpkg_copied (name TEXT COLLATE NOCASE)")
    database.executemany("INSERT INTO gpkg_copied VALUES (?)", [(name,) for name in names])
    among = "COLLATE NOCASE IN (SELECT name FROM gpkg_copied)"
    query = f"SELECT identifier, description, table_name FROM {SOURCE}.gpkg_contents WHERE table_name {among}"
    update = "UPDATE main.gpkg_contents SET identifier = ?, description = ? WHERE table_name = ? COLLATE NOCASE"
    database.execute(f"UPDATE main.gpkg_contents SET identifier = NULL WHERE table_name {among}")
    database.executemany(update, database.execute(query).fetchall())
    query = f"SELECT type, name, sql FROM {SOURCE}.sqlite_master WHERE sql NOT NULL AND tbl_name {among}"
    for kind, name, definition in database.execute(query).fetchall():
        if kind == "index" or (kind == "trigger" and whole and not name.startswith(_GENERATED)):
            database.execute(definition)
    for table, columns in _EXTRAS.items():
        condition = " AND ".join(f"({column} IS NULL OR {column} {among})" for column in columns)
        _copy_rows(database, table, condition or "1")
    if has_table(database, _RELATIONS) and not database.execute(f"SELECT 1 FROM main.{_RELATIONS}").fetchone():
        database.execute(f"DROP TABLE main.{_RELATIONS}")  # The standard forbids an empty one.
    _copy_rows(
        database,
        "gpkg_metadata",
        "EXISTS (SELECT 1 FROM main.gpkg_metadata_reference WHERE id IN (md_file_id, md_parent_id))",
    )
    present = "table_name COLLATE NOCASE IN (SELECT name FROM main.sqlite_master)"
    related = has_table(database, _RELATIONS)
    wanted = "extension_name = 'gpkg_schema'" + related * f" OR extension_name IN {_RELATED_TABLES}"
    _copy_rows(database, "gpkg_extensions", f"({wanted}) AND (table_name IS NULL OR {present})")


def _copy_rows(database: sqlite3.Connection, table: str, condition: str) -> None:
    if not has_table(database, table, SOURCE):
        return
    if not has_table(database, table):
        query = f"SELECT sql FROM {SOURCE}.sqlite_master WHERE name = ? COLLATE NOCASE"
        database.execute(database.execute(query, (table,)).fetchone()[0])
    query = "SELECT name FROM pragma_table_info(?, 'main')"
    columns = ", ".join(quoted(name) for (name,) in database.execute(query, (table,)).fetchall())
    database.execute(f"INSERT INTO main.{table} ({columns}) SELECT {columns} FROM {SOURCE}.{table} WHERE {condition}")
