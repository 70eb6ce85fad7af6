"""Reading a GeoPackage, by SQL: pyogrio cannot open a layer of mixed geometries with Z."""

from __future__ import annotations

import re
import sqlite3
import struct
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.databases import log_of
from melrica.transforms.area import Bounds
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import KIND_NAMES, kind_named
from ...model.fields import Field, FieldKind
from ...model.geometries import geometry_field
from ...model.layer import Opened, damaged, head_of
from ..statements import agreed_crs, is_overridden
from .extras import extras_of, unknown_extensions
from .layer import GeoPackageLayer, wkb_in
from .rtree import index_bounds
from .sqlite import error_name, has_table, opened, quoted
from .systems import stated_system

_TYPES: dict[str, tuple[FieldKind, pa.DataType]] = {
    "BOOLEAN": ("boolean", pa.bool_()),
    "TINYINT": ("integer", pa.int16()),
    "SMALLINT": ("integer", pa.int16()),
    "MEDIUMINT": ("integer", pa.int32()),
    "DATE": ("date", pa.date32()),
    "DATETIME": ("datetime", pa.string()),
    "BLOB": ("binary", pa.binary()),
}
_OWN_TABLES = ("gpkg_", "gpkgext_", "rtree_", "sqlite_", "nga_")
_CODES_WITH_Z = ",".join(
    f"X'{struct.pack(order, kind + dims).hex()}'"
    for order in ("<I", ">I")
    for kind in range(1, len(KIND_NAMES))
    for dims in (1000, 3000, 0x80000000, 0xC0000000)
)


def open_layers(source: Input, path: Path) -> Opened:
    log = log_of(path)
    header = head_of(path, 100)
    if len(header) < 100 or not header.startswith(b"SQLite format 3\0"):
        raise damaged(path, "it does not begin as a GeoPackage does")
    page_size, pages = struct.unpack_from(">H10xI", header, 16)
    if not (log or log_of(path, "journal")) and path.stat().st_size < pages * (65536 if page_size == 1 else page_size):
        raise damaged(path, "it is cut short")
    layers = []
    with opened(path) as database:
        if not has_table(database, "gpkg_contents"):
            raise InputError(
                f"{path} is an SQLite database, but not a GeoPackage.", "If it is SpatiaLite, rename it to .sqlite."
            )
        remarks = list(unknown_extensions(database, path))
        listed = {
            name.lower(): kind for name, kind in database.execute("SELECT table_name, data_type FROM gpkg_contents")
        }
        query = "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY rowid"
        for name, form, sql in database.execute(query).fetchall():
            kind = listed.pop(name.lower(), None)
            if kind is None and name.lower().startswith(_OWN_TABLES):
                continue
            plain_table = form == "table" and not sql.upper().startswith("CREATE VIRTUAL")
            chosen = source.layers is None or name.lower() in map(str.lower, source.layers)
            if kind in ("features", "attributes", "aspatial") or (kind is None and plain_table):
                if chosen:
                    layer = _layer(database, path, name, kind is not None, plain_table and _is_portable(sql), remarks)
                    layers.append(_with_geometry(database, source, layer))
                else:
                    # Only its name is needed, and nothing in it may stop the layers that were chosen.
                    layers.append(GeoPackageLayer(name=name, path=path, fields=(), copyable=False, registered=False))
            elif source.layers is None:
                message = f"{name} in {path.name} is neither features nor attributes, and is left out."
                remarks.append(Remark("layer-left-out", message, warning=True))
    if source.layers is None and "features" in listed.values():
        raise damaged(path, f"it lists {', '.join(listed)} but holds no such table")
    layers = [replace(layer, siblings=len(layers)) for layer in layers]
    return Opened(tuple(layers), (log,) if log else (), tuple(remarks))


def _is_portable(definition: str) -> bool:
    """A table's checks and generated columns may call functions that only another program has."""
    with closing(sqlite3.connect(":memory:")) as empty:
        try:
            empty.execute(definition)
        except sqlite3.Error:
            return False
    return True


def _layer(
    database: sqlite3.Connection, path: Path, name: str, registered: bool, copyable: bool, remarks: list[Remark]
) -> GeoPackageLayer:
    try:
        columns = database.execute("SELECT name, type, pk, hidden FROM pragma_table_xinfo(?)", (name,)).fetchall()
        (count,) = database.execute(f"SELECT count(*) FROM {quoted(name)}").fetchone()
    except sqlite3.OperationalError as error:
        if error_name(error) != "ERROR":
            raise
        raise InputError(
            f"The layer {name} of {path} needs something that plain SQLite lacks ({error}).",
            "Export it as a table, or leave it out with input.layers.",
            ("input", "layers"),
        ) from error
    keys = [(column, declared) for column, declared, key, _ in columns if key]
    id_name = keys[0][0] if len(keys) == 1 and keys[0][1].upper() == "INTEGER" else None
    generated = tuple(column for column, _, _, hidden in columns if hidden > 1)
    fields = []
    for column, declared, _, hidden in columns:
        if column in generated and not _is_readable(database, name, column):
            message = f"In {name}, the column {column} is computed by a function that SQLite lacks, and is left out."
            remarks.append(Remark("field-left-out", message, warning=True))
        elif column != id_name and hidden != 1:
            fields.append(_field(column, declared))
    return GeoPackageLayer(
        name=name,
        path=path,
        fields=tuple(fields),
        spatial=False,
        count=count,
        size=path.stat().st_size,
        id_name=id_name,
        extras=extras_of(database, name) if registered else (),
        copyable=copyable,
        registered=registered,
        generated=generated,
    )


def _is_readable(database: sqlite3.Connection, table: str, column: str) -> bool:
    try:
        database.execute(f"SELECT {quoted(column)} FROM {quoted(table)} LIMIT 0")
    except sqlite3.OperationalError:
        return False
    return True


def _with_geometry(database: sqlite3.Connection, source: Input, layer: GeoPackageLayer) -> GeoPackageLayer:
    """The standard allows one geometry column, and any other is taken as a further geometry in the same CRS."""
    name, rows = layer.name, []
    if has_table(database, "gpkg_geometry_columns"):
        query = "SELECT column_name, geometry_type_name, srs_id, z FROM gpkg_geometry_columns"
        rows = database.execute(f"{query} WHERE table_name = ? COLLATE NOCASE", (name,)).fetchall()
    spelt = {field.name.lower(): field.name for field in layer.fields}
    if not rows:
        if layer.other_geometries:
            raise InputError(
                f"The column {layer.other_geometries[0]} of {layer.label} holds geometries that the file does not "
                "register, so their CRS is unknown.",
                "Export the layer again, or leave it out with input.layers.",
            )
        return layer
    if absent := [row[0] for row in rows if row[0].lower() not in spelt]:
        raise damaged(layer.label, f"it lacks its geometry column {absent[0]}")
    column, *others = (spelt[row[0].lower()] for row in rows)
    _, kind, srs_id, z = rows[0]
    statements, epoch = stated_system(database, srs_id)
    listed = database.execute("SELECT srs_id FROM gpkg_contents WHERE table_name = ? COLLATE NOCASE", (name,))
    for other in [row[2] for row in rows[1:]] + [number for (number,) in listed]:
        statements |= stated_system(database, other)[0]
    # What a layer declares of Z is not to be trusted: programs add 3D features to 2D layers.
    query = f"SELECT 1 FROM {quoted(name)} WHERE substr({wkb_in(column)}, 2, 4) IN ({_CODES_WITH_Z}) LIMIT 1"
    return replace(
        layer,
        spatial=True,
        fields=tuple(geometry_field(f.name) if f.name in others else f for f in layer.fields if f.name != column),
        crs=agreed_crs(source, layer.label, statements),
        epoch=epoch,
        srs_id=None if is_overridden(source) else srs_id,
        bounds=_bounds(database, name, column) if layer.count else None,
        declared=kind_named(kind),
        has_z=database.execute(query).fetchone() is not None if layer.count else z > 0,
        geometry_name=column,
    )


def _field(name: str, declared: str) -> Field:
    word, width = re.match(r"(\w*)\s*(?:\(\s*(\d+))?", declared.upper()).groups()  # type: ignore[union-attr]
    if word in map(str.upper, KIND_NAMES):
        return geometry_field(name)
    if word in _TYPES:
        return Field(name, *_TYPES[word])
    if "INT" in word:
        return Field(name, "integer", pa.int64())
    if word in ("REAL", "DOUBLE", "FLOAT", "NUMERIC", "DECIMAL"):
        return Field(name, "real", pa.float64())
    return Field(name, "text", pa.string(), int(width) if width else None)


def _bounds(database: sqlite3.Connection, name: str, column: str) -> Bounds | None:
    """The index is kept up by triggers; the stated extent only by well-behaved programs."""
    if bounds := index_bounds(database, f"rtree_{name}_{column}"):
        return bounds
    query = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = ? COLLATE NOCASE"
    box = database.execute(query, (name,)).fetchone()
    sound = box and all(isinstance(value, float) for value in box) and any(box)
    return box if sound and box[0] <= box[2] and box[1] <= box[3] else None
