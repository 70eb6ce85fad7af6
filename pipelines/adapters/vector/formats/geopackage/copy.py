"""From one GeoPackage to another, all but the coordinates goes by SQL, and so stays exactly as it was."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator, Sequence

from melrica.transforms.operation import Remark

from ...model.output_layer import OutputLayer
from .schema import create_domain_tables, declare_extension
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
_GENERATED = (
    "rtree_",
    "trigger_insert_feature_count_",
    "trigger_delete_feature_count_",
    "fgti_",
    "fgtu_",
    "fgsi_",
    "fgsu_",
)
_DOMAINS = ("gpkg_data_columns", "gpkg_data_column_constraints")
_NAMES_IN_1_0 = {"min_is_inclusive": "minIsInclusive", "max_is_inclusive": "maxIsInclusive"}
# Types that the standard lacks, each with the one of its own that SQLite stores alike.
_SYNONYMS = {"BIGINT": "INTEGER", **dict.fromkeys(("VARCHAR", "NVARCHAR", "CHAR", "NCHAR", "CLOB"), "TEXT")}
_TOKEN = re.compile(r"""--[^\n]*|/\*.*?\*/|"(?:[^"]|"")*"|'(?:[^']|'')*'|`[^`]*`|\[[^\]]*\]|\w+|\S""", re.DOTALL)


def create_like_source(database: sqlite3.Connection, target: OutputLayer) -> None:
    query = f"SELECT sql FROM {SOURCE}.sqlite_master WHERE type = 'table' AND name = ?"
    (definition,) = database.execute(query, (target.layer.name,)).fetchone()
    query = f"SELECT name, type FROM pragma_table_info(?, '{SOURCE}')"
    for name, declared in database.execute(query, (target.layer.name,)).fetchall():
        if standard := _SYNONYMS.get(declared.partition("(")[0].strip().upper()):
            definition = retyped(definition, name, standard)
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


def copy_extras(database: sqlite3.Connection, targets: Sequence[OutputLayer], whole: bool) -> list[Remark]:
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
    if has_table(database, _DOMAINS[0], SOURCE) or has_table(database, _DOMAINS[1], SOURCE):
        create_domain_tables(database)
    for table, columns in _EXTRAS.items():
        condition = " AND ".join(f"({column} IS NULL OR {column} {among})" for column in columns)
        _copy_rows(database, table, condition or "1")
    for target in targets:
        if target.verbatim and target.may_drop and target.layer.spatial:
            database.execute(
                "DELETE FROM main.gpkg_metadata_reference WHERE table_name = ? COLLATE NOCASE"
                f" AND row_id_value NOT IN (SELECT rowid FROM main.{quoted(target.layer.name)})"
                " AND row_id_value NOT NULL",
                (target.layer.name,),
            )
    if has_table(database, _RELATIONS) and not database.execute(f"SELECT 1 FROM main.{_RELATIONS}").fetchone():
        database.execute(f"DROP TABLE main.{_RELATIONS}")  # The standard forbids an empty one.
    _copy_rows(
        database,
        "gpkg_metadata",
        "EXISTS (SELECT 1 FROM main.gpkg_metadata_reference WHERE id IN (md_file_id, md_parent_id))",
    )
    present = "table_name COLLATE NOCASE IN (SELECT name FROM main.sqlite_master)"
    related = has_table(database, _RELATIONS)
    wanted = (
        f"extension_name = 'gpkg_schema' AND table_name IN {_DOMAINS}"
        + related * f" OR extension_name IN {_RELATED_TABLES}"
    )
    _copy_rows(database, "gpkg_extensions", f"({wanted}) AND (table_name IS NULL OR {present})")
    for table in _DOMAINS if has_table(database, _DOMAINS[0]) else ():
        # Before version 1.1 these were no extension, and so are not declared.
        query = "SELECT 1 FROM main.gpkg_extensions WHERE extension_name = 'gpkg_schema' AND table_name = ?"
        if not database.execute(query, (table,)).fetchone():
            declare_extension(database, table, None, "gpkg_schema", "schema")
    return list(_losses(database, among))


def _losses(database: sqlite3.Connection, among: str) -> Iterator[Remark]:
    """Of the layers that were copied."""
    query = (
        f"SELECT name FROM {SOURCE}.sqlite_master WHERE type = 'trigger' AND tbl_name {among}"
        " AND name NOT IN (SELECT name FROM main.sqlite_master)"
    )
    if lost := [name for (name,) in database.execute(query) if not name.startswith(_GENERATED)]:
        message = f"The triggers {', '.join(lost)} are left out, as they may need layers that were not chosen."
        yield Remark("extras-left-out", message, warning=True)
    if has_table(database, _RELATIONS, SOURCE):
        base, related, mapping = (f"{column} {among}" for column in _EXTRAS[_RELATIONS])
        query = (
            f"SELECT base_table_name, related_table_name, mapping_table_name FROM {SOURCE}.{_RELATIONS}"
            f" WHERE ({base} OR {related}) AND NOT ({base} AND {related} AND {mapping})"
        )
        for tables in database.execute(query).fetchall():
            message = "The relationship of {} to {} through {} is left out, as not all three are copied."
            yield Remark("extras-left-out", message.format(*tables), warning=True)
    query = "SELECT 1 FROM main.gpkg_metadata WHERE md_standard_uri != 'http://gdal.org'"
    if database.execute(query).fetchone():
        message = "The input's metadata records are copied as they are: any CRS or extent in them is the input's."
        yield Remark("metadata-copied", message)


def _copy_rows(database: sqlite3.Connection, table: str, condition: str) -> None:
    if not has_table(database, table, SOURCE):
        return
    if not has_table(database, table):
        query = f"SELECT sql FROM {SOURCE}.sqlite_master WHERE name = ? COLLATE NOCASE"
        database.execute(database.execute(query, (table,)).fetchone()[0])
    ours, theirs = (
        [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?, ?)", (table, schema))]
        for schema in ("main", SOURCE)
    )
    given = {name.lower() for name in theirs}
    origins = {name: name if name.lower() in given else _NAMES_IN_1_0.get(name, name) for name in ours}
    origins = {name: origin for name, origin in origins.items() if origin.lower() in given}
    columns, selected = (", ".join(map(quoted, names)) for names in (origins, origins.values()))
    database.execute(f"INSERT INTO main.{table} ({columns}) SELECT {selected} FROM {SOURCE}.{table} WHERE {condition}")
