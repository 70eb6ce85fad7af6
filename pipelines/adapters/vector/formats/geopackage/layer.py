"""The rows of one table or view of a GeoPackage."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from melrica.transforms.errors import InputError

from ....arrow_buffers import array_of
from ...geometry.wkb import Wkb
from ...model.fields import Field
from ...model.layer import FeatureBatch, Layer
from ..statements import SETTLE, agree
from .bulk import read_in_bulk, works_in_bulk
from .sqlite import opened, quoted
from .systems import stated_system


@dataclass(frozen=True, kw_only=True)
class GeoPackageLayer(Layer):
    copyable: bool
    """Whether it is a table that an output can have just as it is defined."""
    registered: bool
    """Whether the file lists it among its contents. A program's helper tables are not listed."""
    generated: tuple[str, ...] = ()
    """The fields that SQLite computes from others."""
    siblings: int = 1
    """How many layers the file has, this one included."""
    srs_id: int | None = None
    """What each geometry's own header should state; None if input.crs overrides them all."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        fields = [field for field in self.fields if field.name in names]
        key = quoted(self.id_name) if self.id_name else None
        geometry = wkb_in(self.geometry_name) if self.spatial else "NULL"
        values = [wkb_in(field.name) if field.kind == "geometry" else quoted(field.name) for field in fields]
        shapes = [self.geometry_name, *(field.name for field in fields if field.kind == "geometry")]
        other_system = self._other_system(shapes)
        selected = ", ".join([key or "NULL", other_system, geometry, *values])
        start, checked = 0, {None}
        with opened(self.path) as database:
            if key and not fields and self.copyable and works_in_bulk(database):
                table = quoted(self.name)
                for ids, wkb, foreign in read_in_bulk(database, table, key, geometry, other_system, rows):
                    query = f"SELECT {other_system}, min({key}) FROM {table} WHERE {key} BETWEEN ? AND ? GROUP BY 1"
                    for header, feature in database.execute(query, ids[[0, -1]].tolist()) if foreign else ():
                        if header not in checked:
                            self._check_system(database, header, feature)
                            checked.add(header)
                    yield FeatureBatch(ids, wkb, {})
                return
            cursor = database.execute(f"SELECT {selected} FROM {quoted(self.name)} ORDER BY {key or 'NULL'}")
            while found := cursor.fetchmany(rows):
                keys, headers, blobs, *columns = zip(*found, strict=True)
                ids = np.array(keys, np.int64) if key else start + 1 + np.arange(len(found))
                start += len(found)
                for header in set(headers) - checked:
                    self._check_system(database, header, ids[headers.index(header)])
                    checked.add(header)
                attributes = {f.name: self._typed(f, values) for f, values in zip(fields, columns, strict=True)}
                yield FeatureBatch(ids, Wkb.from_list(blobs), attributes)

    def _other_system(self, columns: Sequence[str]) -> str:
        """SQL for the flags and the srs_id in a geometry's header, where that is not the layer's."""
        if self.srs_id is None or not self.crs:
            return "NULL"
        own = ", ".join(f"X'{struct.pack(order, self.srs_id).hex()}'" for order in ("<i", ">i"))
        cases = (f"WHEN substr({blob}, 5, 4) NOT IN ({own}) THEN substr({blob}, 4, 5)" for blob in map(quoted, columns))
        return f"CASE {' '.join(cases)} END"

    def _check_system(self, database: sqlite3.Connection, header: Any, feature: int) -> None:
        if not isinstance(header, bytes) or len(header) < 5:
            return  # Decoding the geometry will say what is wrong with it.
        srs_id = int.from_bytes(header[1:], "little" if header[0] & 1 else "big", signed=True)
        statements, epoch = stated_system(database, srs_id)
        if not statements and 1024 <= srs_id <= 32767:
            statements = {"": f"EPSG:{srs_id}"}
        if not all(agree(text, str(self.crs)) for text in statements.values()) or epoch not in (None, self.epoch):
            raise InputError(
                f"{self.label} states more than one CRS: the layer has srs_id {self.srs_id}, "
                f"and the geometry of feature {feature} has {srs_id}.",
                SETTLE,
                ("input", "crs"),
            )

    def _typed(self, field: Field, values: Sequence[Any]) -> pa.Array:
        """SQLite lets any column hold anything, so a value may not be what the column declares."""
        try:
            if field.kind in ("text", "datetime"):
                return pa.array([v if v is None or type(v) in (str, bytes) else str(v) for v in values], pa.string())
            found = array_of(np.array(values)) if set(map(type, values)) in ({int}, {float}) else pa.array(values)
            if field.kind == "boolean":
                found.cast(pa.uint8())
            return found.cast(field.type)
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(
                f"The {field.kind} field {field.name} of {self.label} holds another type: {error}.",
                "Correct the value, or write a GeoPackage, which keeps it as it is.",
            ) from error


def wkb_in(column: str) -> str:
    """SQL for the WKB behind a geometry's header, whose flags give its length; a bad byte for a bad one."""
    blob = quoted(column)
    flags = f"instr(X'{bytes(range(32)).hex()}', substr({blob}, 4, 1)) - 1"
    lengths = " ".join(f"WHEN {code} THEN {9 + 8 * numbers}" for code, numbers in enumerate((0, 4, 6, 6, 8)))
    start = f"CASE ({flags}) >> 1 & 7 {lengths} END"
    wkb = f"CASE substr({blob}, 1, 2) WHEN X'4750' THEN nullif(substr({blob}, {start}), X'') END"
    return f"CASE WHEN {blob} NOT NULL THEN coalesce({wkb}, X'FF') END"
