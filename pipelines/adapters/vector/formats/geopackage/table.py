"""Writing one layer as a table of a GeoPackage."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.operation import Remark

from ....arrow_buffers import strings
from ...geometry.shapes import ANY, ARCS, KIND_NAMES, POINT, SOLIDS, Ints, M, Z, admits, offsets_of
from ...geometry.wkb import Wkb
from ...model.fields import Field, unused_name
from ...model.layer import FeatureBatch
from ...model.output_layer import OutputLayer
from ...model.scan import Extent
from .bulk import NEW_ROWS, new_rows, works_in_bulk
from .copy import SOURCE, create_like_source, retyped
from .layer import GeoPackageLayer
from .rtree import CELL, cells_of, write_index
from .schema import create_index_triggers, declare_extension, with_milliseconds, write_notes
from .sqlite import insert, quoted
from .systems import register_crs

_HEADER = np.dtype([("magic", "S3"), ("flags", "u1"), ("srs_id", "<i4"), ("box", "<f8", 4)])
_LITTLE_ENDIAN, _WITH_BOX, _EMPTY = 0x01, 0x02, 0x10
_SQL_TYPES = {pa.int16(): "SMALLINT", pa.int32(): "MEDIUMINT", pa.int64(): "INTEGER", pa.float32(): "FLOAT"}
_RESERVED = ("gpkg", "rtree_", "sqlite_")


def table_name(target: OutputLayer) -> str:
    name = target.layer.name
    return f"layer_{name}" if name.lower().startswith(_RESERVED) and not target.verbatim else name


class TableWriter:
    def __init__(self, database: sqlite3.Connection, target: OutputLayer) -> None:
        self.database, self.target, self.layer = database, target, target.layer
        self.name = table_name(target)
        self.table = f"main.{quoted(self.name)}"
        self.key = target.free_name(self.layer.id_name or "fid")
        self.geometry = unused_name(self.layer.geometry_name, [self.key, *(c.field.name for c in target.columns)])
        self.srs_id = register_crs(database, target.reference.wkt, target.epoch) if target.reference else None
        self.nans = 0
        self.in_bulk = target.verbatim and not target.heights and works_in_bulk(database)
        self.datetimes = {column.field.name for column in target.columns if column.field.kind == "datetime"}

    def write(self, batches: Iterator[FeatureBatch]) -> list[Remark]:
        self._create()
        extent, types, cells = Extent(), set[tuple[int, int]](), [np.empty(0, CELL)]
        count = 0
        if self.target.verbatim and not self.layer.spatial:
            places = {name: quoted(name) for name in self._stored_names()}
            self.database.execute(self._filling(places, f"{SOURCE}.{quoted(self.name)}"))
            batches = iter(())
        for batch in batches:
            keys = batch.ids if self.layer.id_name else count + 1 + np.arange(batch.ids.size)
            count += keys.size
            self._insert(batch, keys)
            if batch.boxes is not None:
                extent.include(Extent.of(batch.boxes))
                types |= batch.types
                cells.append(cells_of(keys, batch.boxes))
        kind = "features" if self.layer.spatial else "attributes"
        columns = "table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id"
        row = (self.name, kind, self.name, *(extent.bounds or [None] * 4), self.srs_id)
        if not (self.target.verbatim and isinstance(self.layer, GeoPackageLayer)) or self.layer.registered:
            self.database.execute(f"INSERT INTO main.gpkg_contents ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        write_notes(self.database, self.name, self.layer.own_notes)
        if self.layer.spatial:
            self._declare_geometry(types)
            index = np.concatenate(cells, dtype=CELL)
            cells.clear()
            write_index(self.database, f"rtree_{self.name}_{self.geometry}", index)
            create_index_triggers(self.database, self.name, self.geometry, self.key)
        return list(self._remarks({kind for kind, _ in types}))

    def _remarks(self, kinds: set[int]) -> Iterator[Remark]:
        start = f"In {self.layer.name},"
        if self.nans:
            message = f"{start} {self.nans} NaN values become NULL, as GeoPackage has no NaN."
            yield Remark("values-nulled", message, True, self.nans)
        if solids := " and ".join(KIND_NAMES[kind] for kind in SOLIDS if kind in kinds):
            message = f"{start} {solids} geometries are kept as GDAL keeps them, which the standard does not allow."
            yield Remark("geometry-not-standard", message, warning=True)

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

    def _insert(self, batch: FeatureBatch, ids: Ints) -> None:
        if self.in_bulk:
            self.database.execute(self._joining([self.key, self.geometry], NEW_ROWS), new_rows(ids, self._blobs(batch)))
            return
        given: dict[str, Sequence[Any]] = {self.key: ids.tolist()}
        if self.layer.spatial:
            # sqlite3 binds a bytearray at once, but looks for an adapter for each bytes object.
            blobs = self._blobs(batch)
            data = bytearray(blobs.data.data)
            given[self.geometry] = [data[start:stop] or None for start, stop in pairwise(blobs.offsets.tolist())]
        for column in self.target.columns:
            if column.source in self.target.heights or not self.target.verbatim:
                values = column.values(batch)
                self.nans += pc.is_nan(values).true_count if column.field.kind == "real" else 0
                given[column.field.name] = (
                    values.cast(pa.string()) if column.field.kind == "date" else values
                ).to_pylist()
        values = list(given.values())
        if not self.target.verbatim and not self.datetimes:
            insert(self.database, f"INSERT INTO {self.table} ({', '.join(map(quoted, given))})", values)
            return
        start, _, end = self._joining(list(given), "(\0)").partition("\0")  # No name can hold a zero byte.
        insert(self.database, start, values, end)

    def _joining(self, given: Sequence[str], rows: str) -> str:
        """SQL that inserts rows of the given columns. In a copied table, the others come from the source."""
        places = {name: f"new.column{number}" for number, name in enumerate(given, 1)}
        origin = f"{rows} AS new"
        if self.target.verbatim:
            places = {name: places.get(name, f"old.{quoted(name)}") for name in self._stored_names()}
            origin += f" CROSS JOIN {SOURCE}.{quoted(self.name)} AS old ON old.{quoted(self.key)} = new.column1"
        return self._filling(places, origin)

    def _filling(self, places: Mapping[str, str], origin: str) -> str:
        """SQL that gives each column the value of an expression."""
        selected = ", ".join(with_milliseconds(sql) if name in self.datetimes else sql for name, sql in places.items())
        return f"INSERT INTO {self.table} ({', '.join(map(quoted, places))}) SELECT {selected} FROM {origin}"

    def _blobs(self, batch: FeatureBatch) -> Wkb:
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
        sizes = np.where(boxed, _HEADER.itemsize, 8) * present
        heads = headers.view(np.uint8).reshape(empty.size, -1)[np.arange(_HEADER.itemsize) < sizes[:, None]]
        parts = (Wkb(heads, offsets_of(sizes)).to_arrow(), batch.geometry.to_arrow())
        return Wkb.from_arrow(pc.binary_join_element_wise(*parts, strings([""]).cast(pa.binary())[0]))

    def _declare_geometry(self, types: set[tuple[int, int]]) -> None:
        """A GeoPackage's own declaration stands if it is true. A Shapefile's polygons may be multiple."""
        kinds, kind = {kind for kind, _ in types}, self.layer.declared
        flags = [_presence(types, Z) if types else int(self.layer.has_z), _presence(types, M)]
        if self.target.verbatim:
            query = f"SELECT z, m FROM {SOURCE}.gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
            stated = self.database.execute(query, (self.name,)).fetchone()
            flags = [old if old == 2 or not types else new for old, new in zip(stated, flags, strict=True)]
        if kinds and not (self.target.verbatim and all(admits(kind, found) for found in kinds)):
            kind = min(kinds) if len(kinds) == 1 else ANY
        self._retype_geometry(KIND_NAMES[kind].upper())
        if kind == ANY:
            # "Optional" is true as well, and pyogrio cannot open a layer of any type that must have Z or M.
            flags = [2 if flag else 0 for flag in flags]
        row = (self.name, self.geometry, KIND_NAMES[kind].upper(), self.srs_id, *flags)
        self.database.execute("INSERT INTO main.gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", row)
        for beyond in sorted(kind for kind in {*kinds, kind} if kind >= ARCS):
            declare_extension(
                self.database, self.name, self.geometry, f"gpkg_geom_{KIND_NAMES[beyond].upper()}", "geometry_types"
            )

    def _retype_geometry(self, name: str) -> None:
        """Only the name of the type changes, which SQLite documents as safe to do in place."""
        query = "SELECT type FROM pragma_table_info(?, 'main') WHERE name = ?"
        if self.database.execute(query, (self.name, self.geometry)).fetchone()[0] in (name, ""):
            return
        (definition,) = self.database.execute(
            "SELECT sql FROM main.sqlite_master WHERE name = ?", (self.name,)
        ).fetchone()
        self.database.execute("PRAGMA writable_schema = ON")
        query = "UPDATE main.sqlite_master SET sql = ? WHERE name = ?"
        self.database.execute(query, (retyped(definition, self.geometry, name), self.name))
        self.database.execute("PRAGMA writable_schema = OFF")


def _presence(types: set[tuple[int, int]], bit: int) -> int:
    """The standard's flag for Z or M: 0 in no feature, 1 in all, 2 in some."""
    having = {bool(dims & bit) for _, dims in types}
    return 2 if len(having) == 2 else int(True in having)


def _sql_type(field: Field) -> str:
    if field.kind == "text":
        return f"TEXT({field.width})" if field.width else "TEXT"
    return _SQL_TYPES.get(field.plain_type) or {"binary": "BLOB"}.get(field.kind, field.kind.upper())
