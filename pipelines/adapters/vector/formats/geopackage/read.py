"""Reading a GeoPackage, by SQL: pyogrio cannot open a layer of mixed geometries with Z."""

from __future__ import annotations

import re
import sqlite3
import struct
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from melrica.pipelines.config.input_output import Input
from melrica.transforms.area import Bounds
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import KIND_NAMES, kind_named
from ...geometry.wkb import Wkb
from ...model.fields import Field, FieldKind
from ...model.layer import FeatureBatch, Layer, Opened, damaged, head_of
from ..addresses import log_of
from .rtree import index_bounds
from .sqlite import has_table, opened, quoted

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


@dataclass(frozen=True, kw_only=True)
class GeoPackageLayer(Layer):
    is_view: bool
    siblings: int = 1
    """How many layers the file has, this one included."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        fields = [field for field in self.fields if field.name in names]
        key = quoted(self.id_name) if self.id_name else None
        geometry = _wkb_in(self.geometry_name) if self.spatial else "NULL"
        selected = ", ".join([key or "NULL", geometry, *(quoted(field.name) for field in fields)])
        start = 0
        with opened(self.path) as database:
            cursor = database.execute(f"SELECT {selected} FROM {quoted(self.name)} ORDER BY {key or 'NULL'}")
            while found := cursor.fetchmany(rows):
                keys, blobs, *columns = zip(*found, strict=True)
                ids = np.array(keys, np.int64) if key else start + 1 + np.arange(len(found))
                start += len(found)
                attributes = {f.name: self._typed(f, values) for f, values in zip(fields, columns, strict=True)}
                yield FeatureBatch(ids, Wkb.from_list(blobs), attributes)

    def _typed(self, field: Field, values: Sequence[Any]) -> pa.Array:
        """SQLite lets any column hold anything, so a value may not be what the column declares."""
        try:
            if field.kind in ("text", "datetime"):
                return pa.array([v if v is None or type(v) in (str, bytes) else str(v) for v in values], pa.string())
            found = pa.array(values)
            if field.kind == "boolean":
                found.cast(pa.uint8())
            return found.cast(field.type)
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(
                f"The {field.kind} field {field.name} of {self.label} holds another type: {error}.",
                "Correct the value, or write a GeoPackage, which keeps it as it is.",
            ) from error


def open_layers(source: Input, path: Path) -> Opened:
    log = log_of(path)
    header = head_of(path, 100)
    if len(header) < 100 or not header.startswith(b"SQLite format 3\0"):
        raise damaged(path, "it does not begin as a GeoPackage does")
    page_size, pages = struct.unpack_from(">H10xI", header, 16)
    if not (log or log_of(path, "journal")) and path.stat().st_size < pages * (65536 if page_size == 1 else page_size):
        raise damaged(path, "it is cut short")
    layers, remarks = [], []
    with opened(path) as database:
        listed = {
            name.lower(): kind for name, kind in database.execute("SELECT table_name, data_type FROM gpkg_contents")
        }
        query = "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY rowid"
        for name, form, sql in database.execute(query).fetchall():
            kind = listed.pop(name.lower(), None)
            if kind is None and name.lower().startswith(_OWN_TABLES):
                continue
            plain_table = form == "table" and not sql.upper().startswith("CREATE VIRTUAL")
            if kind in ("features", "attributes", "aspatial") or (kind is None and plain_table):
                layers.append(_layer(database, path, name, form == "view"))
            elif source.layers is None:
                message = f"{name} in {path.name} is neither features nor attributes, and is left out."
                remarks.append(Remark("layer-left-out", message, warning=True))
    if source.layers is None and "features" in listed.values():
        raise damaged(path, f"it lists {', '.join(listed)} but holds no such table")
    layers = [replace(layer, siblings=len(layers)) for layer in layers]
    return Opened(tuple(layers), (log,) if log else (), tuple(remarks))


def _layer(database: sqlite3.Connection, path: Path, name: str, is_view: bool) -> GeoPackageLayer:
    table = quoted(name)
    columns = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", (name,)).fetchall()
    keys = [(column, declared) for column, declared, key in columns if key]
    id_name = keys[0][0] if len(keys) == 1 and keys[0][1].upper() == "INTEGER" else None
    geometry = None
    if has_table(database, "gpkg_geometry_columns"):
        query = "SELECT column_name, geometry_type_name, srs_id, z FROM gpkg_geometry_columns"
        geometry = database.execute(f"{query} WHERE table_name = ? COLLATE NOCASE", (name,)).fetchone()
    fields = []
    for column, declared, _ in columns:
        if geometry and column.lower() == geometry[0].lower():
            geometry = (column, *geometry[1:])
        elif declared.title() in map(str.title, KIND_NAMES):
            raise InputError(
                f"The column {column} of {name} in {path} holds geometries that the file does not register.",
                "Export the layer again with one geometry column.",
            )
        elif column != id_name:
            fields.append(_field(column, declared))
    layer = GeoPackageLayer(
        name=name,
        path=path,
        fields=tuple(fields),
        spatial=geometry is not None,
        count=database.execute(f"SELECT count(*) FROM {table}").fetchone()[0],
        size=path.stat().st_size,
        id_name=id_name,
        extras=_extras(database, name),
        is_view=is_view,
    )
    if geometry is None:
        return layer
    column, kind, srs_id, z = geometry
    # What a layer declares of Z is not to be trusted: programs add 3D features to 2D layers.
    query = f"SELECT 1 FROM {table} WHERE substr({_wkb_in(column)}, 2, 4) IN ({_CODES_WITH_Z}) LIMIT 1"
    return replace(
        layer,
        crs=_crs(database, srs_id),
        bounds=_bounds(database, name, column) if layer.count else None,
        declared=kind_named(kind),
        has_z=database.execute(query).fetchone() is not None if layer.count else z > 0,
        geometry_name=column,
    )


def _wkb_in(column: str) -> str:
    """SQL for the WKB behind a geometry's header, whose flags give its length; a bad byte for a bad one."""
    blob = quoted(column)
    flags = f"instr(X'{bytes(range(32)).hex()}', substr({blob}, 4, 1)) - 1"
    lengths = " ".join(f"WHEN {code} THEN {9 + 8 * numbers}" for code, numbers in enumerate((0, 4, 6, 6, 8)))
    start = f"CASE ({flags}) >> 1 & 7 {lengths} END"
    wkb = f"CASE substr({blob}, 1, 2) WHEN X'4750' THEN nullif(substr({blob}, {start}), X'') END"
    return f"CASE WHEN {blob} NOT NULL THEN coalesce({wkb}, X'FF') END"


def _field(name: str, declared: str) -> Field:
    word, width = re.match(r"(\w*)\s*(?:\(\s*(\d+))?", declared.upper()).groups()  # type: ignore[union-attr]
    if word in _TYPES:
        return Field(name, *_TYPES[word])
    if "INT" in word:
        return Field(name, "integer", pa.int64())
    if word in ("REAL", "DOUBLE", "FLOAT", "NUMERIC", "DECIMAL"):
        return Field(name, "real", pa.float64())
    return Field(name, "text", pa.string(), int(width) if width else None)


def _crs(database: sqlite3.Connection, srs_id: int) -> str | None:
    cursor = database.execute("SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?", (srs_id,))
    row = dict(zip([column[0].lower() for column in cursor.description], cursor.fetchone() or (), strict=False))
    if not row or srs_id in (0, -1) or str(row["srs_name"]).lower().startswith("undefined"):
        return None
    texts = [text for key in ("definition_12_063", "definition") if "[" in (text := str(row.get(key)))]
    # A compound CRS may be filed under the code of its horizontal part.
    if str(row["organization"]).upper() == "EPSG" and not (texts and texts[0].lstrip().startswith("COMP")):
        code = row["organization_coordsys_id"]
        if not texts or (isinstance(code, int) and 1024 <= code <= 32767):
            return f"EPSG:{code}"
    return texts[0] if texts else None


def _bounds(database: sqlite3.Connection, name: str, column: str) -> Bounds | None:
    """The index is kept up by triggers; the stated extent only by well-behaved programs."""
    if bounds := index_bounds(database, f"rtree_{name}_{column}"):
        return bounds
    query = "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents WHERE table_name = ? COLLATE NOCASE"
    box = database.execute(query, (name,)).fetchone()
    sound = box and all(isinstance(value, float) for value in box) and any(box)
    return box if sound and box[0] <= box[2] and box[1] <= box[3] else None


def _extras(database: sqlite3.Connection, name: str) -> tuple[str, ...]:
    places = {
        "field domains and descriptions": ("gpkg_data_columns", "table_name"),
        "metadata": ("gpkg_metadata_reference", "table_name"),
        "relationships": ("gpkgext_relations", "base_table_name"),
    }
    return tuple(
        what
        for what, (table, column) in places.items()
        if has_table(database, table)
        and database.execute(f"SELECT 1 FROM {table} WHERE {column} = ? COLLATE NOCASE", (name,)).fetchone()
    )
