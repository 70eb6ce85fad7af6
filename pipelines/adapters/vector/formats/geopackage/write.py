"""Writing a GeoPackage, by SQL: pyogrio holds the GIL as it writes, and cannot declare curves."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import ANY, ARCS, KIND_NAMES, POINT, M, Z
from ...model.fields import Field, unused_name
from ...model.layer import FeatureBatch
from ...model.output_layer import LayerStream, OutputLayer, as_text, with_distinct_names, with_id_column
from ...model.scan import Extent
from ..addresses import PATIENCE, database_uri, read_only_uri
from ..failed_writes import failed_write, no_room
from .copy import SOURCE, copy_extras, create_like_source, retyped
from .read import GeoPackageLayer
from .rtree import CELL, cells_of, write_index
from .schema import create_index_triggers, create_tables, declare_extension, register_crs, write_tags
from .sqlite import error_name, insert, quoted, unavailable

_HEADER = np.dtype([("magic", "S3"), ("flags", "u1"), ("srs_id", "<i4"), ("box", "<f8", 4)])
_LITTLE_ENDIAN, _WITH_BOX, _EMPTY = 0x01, 0x02, 0x10
_SQL_TYPES = {pa.int16(): "SMALLINT", pa.int32(): "MEDIUMINT", pa.int64(): "INTEGER", pa.float32(): "FLOAT"}
_RESERVED = ("gpkg", "rtree_", "sqlite_")


def fit(target: OutputLayer) -> OutputLayer:
    layer = target.layer
    if isinstance(layer, GeoPackageLayer):
        if not layer.is_view and (layer.id_name or not layer.spatial):
            return replace(target, verbatim=True)
        target = target.noting("layer-materialised", "the rows are written to a new table, with new ids")
    elif layer.name.lower().startswith(_RESERVED):
        target = target.noting("layer-renamed", f"the name is reserved, and becomes {_table_name(target)}")
    if not layer.ids_ascend:
        # As the table's key they would reorder the features.
        target = with_id_column(target)
        target = replace(target, layer=replace(layer, id_name=None))
    return with_distinct_names(as_text(target, ["other"]))


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    targets = [target for target, _ in streams]
    source = next((target.layer for target in targets if isinstance(target.layer, GeoPackageLayer)), None)
    remarks: list[Remark] = []
    path.touch()  # SQLite would make it unwritable for the group, whatever the umask.
    try:
        with closing(sqlite3.connect(database_uri(path), PATIENCE, uri=True, isolation_level=None)) as database:
            # The file is staged, and is thrown away if anything fails: a journal would only slow it.
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;")
            create_tables(database)
            if source:
                database.execute(f"ATTACH ? AS {SOURCE}", (read_only_uri(source.path),))
            database.execute("BEGIN")
            for target, batches in streams:
                remarks += _Table(database, target).write(batches)
            if source:
                copy_extras(database, targets, whole=len(targets) == source.siblings)
            write_tags(database, tags)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        name = error_name(error)
        if name.startswith(("FULL", "IOERR", "CANTOPEN")):
            raise (no_room(path) if name == "FULL" else failed_write(path, str(error))) from error
        if source and (refusal := unavailable(source.path, error)):
            raise refusal from error
        raise InputError(
            f"{targets[0].layer.path} cannot be copied to {path.name}: {error}.",
            "Check the input's tables and constraints, or leave the layer out with input.layers.",
        ) from error
    return remarks


def _table_name(target: OutputLayer) -> str:
    name = target.layer.name
    return f"layer_{name}" if name.lower().startswith(_RESERVED) and not target.verbatim else name


class _Table:
    def __init__(self, database: sqlite3.Connection, target: OutputLayer) -> None:
        self.database, self.target, self.layer = database, target, target.layer
        self.name = _table_name(target)
        self.table = f"main.{quoted(self.name)}"
        self.key = target.free_name(self.layer.id_name or "fid")
        self.geometry = unused_name(self.layer.geometry_name, [self.key, *(c.field.name for c in target.columns)])
        self.srs_id = register_crs(database, target.reference.wkt) if target.reference else None
        self.nans = 0

    def write(self, batches: Iterator[FeatureBatch]) -> list[Remark]:
        self._create()
        extent, types, cells = Extent(), set[tuple[int, int]](), [np.empty(0, CELL)]
        count = 0
        if self.target.verbatim and not self.layer.spatial:
            names = ", ".join(map(quoted, self._stored_names()))
            self.database.execute(
                f"INSERT INTO {self.table} ({names}) SELECT {names} FROM {SOURCE}.{quoted(self.name)}"
            )
            batches = iter(())
        for batch in batches:
            keys = batch.ids if self.layer.id_name else count + 1 + np.arange(batch.ids.size)
            count += keys.size
            self._insert(batch, keys.tolist())
            if batch.boxes is not None:
                extent.include(Extent.of(batch.boxes))
                types |= batch.types
                cells.append(cells_of(keys, batch.boxes))
        kind = "features" if self.layer.spatial else "attributes"
        columns = "table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id"
        row = (self.name, kind, self.name, *(extent.bounds or [None] * 4), self.srs_id)
        self.database.execute(f"INSERT INTO main.gpkg_contents ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        if self.layer.spatial:
            self._declare_geometry(types)
            index = np.concatenate(cells, dtype=CELL)
            cells.clear()
            write_index(self.database, f"rtree_{self.name}_{self.geometry}", index)
            create_index_triggers(self.database, self.name, self.geometry, self.key)
        message = f"In {self.layer.name}, {self.nans} NaN values become NULL, as GeoPackage has no NaN."
        return [Remark("values-nulled", message, True, self.nans)] if self.nans else []

    def _create(self) -> None:
        if self.target.verbatim:
            create_like_source(self.database, self.target)
            return
        columns = [f"{quoted(self.key)} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"]
        columns += [f"{quoted(self.geometry)} {KIND_NAMES[self.layer.declared].upper()}"] * self.layer.spatial
        columns += [f"{quoted(column.field.name)} {_sql_type(column.field)}" for column in self.target.columns]
        self.database.execute(f"CREATE TABLE {self.table} ({', '.join(columns)})")

    def _stored_names(self) -> list[str]:
        return [
            name for (name,) in self.database.execute("SELECT name FROM pragma_table_info(?, 'main')", (self.name,))
        ]

    def _insert(self, batch: FeatureBatch, ids: list[int]) -> None:
        given: dict[str, Sequence[Any]] = {self.key: ids}
        if self.layer.spatial:
            given[self.geometry] = self._blobs(batch)
        for column in self.target.columns:
            if column.source in self.target.heights or not self.target.verbatim:
                values = column.values(batch)
                self.nans += pc.is_nan(values).true_count if column.field.kind == "real" else 0
                given[column.field.name] = (
                    values.cast(pa.string()) if column.field.kind == "date" else values
                ).to_pylist()
        if not self.target.verbatim:
            insert(self.database, f"INSERT INTO {self.table} ({', '.join(map(quoted, given))})", list(given.values()))
            return
        names = self._stored_names()
        places = {name: f"new.column{number}" for number, name in enumerate(given, 1)}
        selected = ", ".join(places.get(name, f"old.{quoted(name)}") for name in names)
        start = f"INSERT INTO {self.table} ({', '.join(map(quoted, names))}) SELECT {selected} FROM ("
        end = f") AS new CROSS JOIN {SOURCE}.{quoted(self.name)} AS old ON old.{quoted(self.key)} = new.column1"
        insert(self.database, start, list(given.values()), end)

    def _blobs(self, batch: FeatureBatch) -> list[bytearray | None]:
        """Each WKB behind the standard's header. Points, being their own box, are given none."""
        assert batch.boxes is not None
        empty = np.isnan(batch.boxes[:, 0])
        starts, data = batch.geometry.offsets, batch.geometry.data
        present = batch.geometry.lengths > 0
        boxed = ~empty
        boxed[present] &= (
            data[starts[:-1][present] + 1] + 256 * data[starts[:-1][present] + 2].astype(int)
        ) % 1000 != POINT
        headers = np.zeros(empty.size, _HEADER)
        headers["magic"], headers["srs_id"], headers["box"] = b"GP", self.srs_id, batch.boxes[:, [0, 2, 1, 3]]
        headers["flags"] = _LITTLE_ENDIAN | _WITH_BOX * boxed | _EMPTY * empty
        # sqlite3 binds a bytearray at once, but looks for an adapter for each bytes object.
        heads = bytearray(headers.tobytes())
        firsts = np.arange(empty.size) * _HEADER.itemsize
        lasts = firsts + np.where(boxed, _HEADER.itemsize, 8)
        return [
            None if wkb is None else heads[first:last] + wkb
            for wkb, first, last in zip(batch.geometry.to_list(), firsts.tolist(), lasts.tolist(), strict=True)
        ]

    def _declare_geometry(self, types: set[tuple[int, int]]) -> None:
        """A GeoPackage's own declaration stands. A Shapefile's is looser: its polygons may be multiple."""
        kinds, kind = {kind for kind, _ in types}, self.layer.declared
        flags = [_presence(types, Z) if types else int(self.layer.has_z), _presence(types, M)]
        if self.target.verbatim:
            query = f"SELECT z, m FROM {SOURCE}.gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
            stated = self.database.execute(query, (self.name,)).fetchone()
            flags = [old if old == 2 or not types else new for old, new in zip(stated, flags, strict=True)]
        elif kinds and kinds != {kind}:
            kind = min(kinds) if len(kinds) == 1 else ANY
            # Only the name of the type changes, which SQLite documents as safe to do in place.
            query = "SELECT sql FROM main.sqlite_master WHERE name = ?"
            definition = retyped(
                self.database.execute(query, (self.name,)).fetchone()[0], self.geometry, KIND_NAMES[kind].upper()
            )
            self.database.execute("PRAGMA writable_schema = ON")
            self.database.execute("UPDATE main.sqlite_master SET sql = ? WHERE name = ?", (definition, self.name))
            self.database.execute("PRAGMA writable_schema = OFF")
        if kind == ANY:
            # "Optional" is true as well, and pyogrio cannot open a layer of any type that must have Z or M.
            flags = [2 if flag else 0 for flag in flags]
        row = (self.name, self.geometry, KIND_NAMES[kind].upper(), self.srs_id, *flags)
        self.database.execute("INSERT INTO main.gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", row)
        for beyond in sorted(kind for kind in {*kinds, kind} if kind >= ARCS):
            declare_extension(
                self.database, self.name, self.geometry, f"gpkg_geom_{KIND_NAMES[beyond].upper()}", "geometry_types"
            )


def _presence(types: set[tuple[int, int]], bit: int) -> int:
    """The standard's flag for Z or M: 0 in no feature, 1 in all, 2 in some."""
    having = {bool(dims & bit) for _, dims in types}
    return 2 if len(having) == 2 else int(True in having)


def _sql_type(field: Field) -> str:
    if field.kind == "text":
        return f"TEXT({field.width})" if field.width else "TEXT"
    return _SQL_TYPES.get(field.plain_type) or {"binary": "BLOB"}.get(field.kind, field.kind.upper())
