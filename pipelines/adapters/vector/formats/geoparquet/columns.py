"""What a Parquet file says of its geometry columns: in GeoParquet's metadata, in its own types, and in Arrow's."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

SIDES = ("xmin", "ymin", "xmax", "ymax")
_DEFAULT_CRS = "EPSG:4326"


@dataclass
class GeometryColumn:
    name: str
    encoding: str = "wkb"
    statements: dict[str, str | None] = field(default_factory=dict)
    epoch: float | None = None
    edges: str | None = None
    """None for straight ones."""
    anticlockwise: bool = False
    types: tuple[str, ...] = ()
    bounds: tuple[float, ...] = ()
    box_name: str | None = None


def geometry_columns(file: pq.ParquetFile, notes: Mapping[str, str]) -> list[GeometryColumn]:
    """The primary one first. Raises ValueError, LookupError and the like where the metadata is unsound."""
    schema, columns = file.schema_arrow, {}
    if "geo" in notes:
        geo = json.loads(notes["geo"])
        # A program that leaves a column out may copy the metadata as it was.
        names = [geo["primary_column"], *(name for name in geo["columns"] if name in schema.names)]
        columns = {name: _described(schema.field(name).name, geo["columns"][name]) for name in names}
    for index in range(len(file.schema)):
        leaf = file.schema.column(index)
        own = json.loads(leaf.logical_type.to_json())
        if own.get("Type") in ("Geometry", "Geography") and leaf.path in schema.names:
            column = columns.setdefault(leaf.path, GeometryColumn(leaf.path))
            # A writer that knows no CRS cannot say so in the type, so its default counts only where nothing else does.
            default = None if column.statements else _DEFAULT_CRS
            column.statements["its Parquet type"] = _linked(own.get("crs"), notes) or default
            if own["Type"] == "Geography":
                column.edges = column.edges or own.get("algorithm", "spherical")
    for column in columns.values():
        arrow = json.loads((schema.field(column.name).metadata or {}).get(b"ARROW:extension:metadata") or "{}")
        column.statements["its Arrow field"] = _linked(arrow.get("crs"), notes)
        # Before version 1.1 a column of bounds could not be declared, but many files have one.
        usual = [f"{column.name}_bbox", *["bbox"] * (column.name == next(iter(columns)))]
        column.box_name = column.box_name or next((name for name in usual if _is_box(schema, name)), None)
    return list(columns.values())


def _described(name: str, said: Mapping[str, Any]) -> GeometryColumn:
    epoch, edges = said.get("epoch"), said.get("edges") or "planar"
    return GeometryColumn(
        name=name,
        encoding=said["encoding"].lower(),
        statements={"its GeoParquet metadata": _linked(said.get("crs", _DEFAULT_CRS), {})},
        epoch=None if epoch is None else float(epoch),
        edges=None if edges == "planar" else str(edges),
        anticlockwise=said.get("orientation") == "counterclockwise",
        types=tuple(map(str, said.get("geometry_types") or ())),
        bounds=tuple(map(float, said.get("bbox") or ())),
        box_name=(said.get("covering") or {}).get("bbox", {}).get("xmin", [None])[0],
    )


def _linked(crs: Any, notes: Mapping[str, str]) -> str | None:
    if not isinstance(crs, str):
        return json.dumps(crs) if crs else None
    scheme, _, key = crs.partition(":")
    if scheme == "srid":
        return None if key == "0" else f"EPSG:{key}"
    return notes.get(key) if scheme == "projjson" else _DEFAULT_CRS if crs == "OGC:CRS84" else crs or None


def _is_box(schema: pa.Schema, name: str) -> bool:
    kind = schema.field(name).type if name in schema.names else None
    return kind is not None and pa.types.is_struct(kind) and {member.name for member in kind} == set(SIDES)
