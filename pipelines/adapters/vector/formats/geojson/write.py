"""Writing GeoJSON. GDAL would round its numbers, and leave out a CRS that has no code."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from melrica.transforms.crs.reference import Reference, code_of, crs_from
from melrica.transforms.operation import Remark

from ...geometry.shapes import COLLECTION, KIND_NAMES, LINE, POINT, Shapes, Z
from ...geometry.wkb import decode
from ...model.fields import from_json, json_default
from ...model.layer import FeatureBatch
from ...model.output_layer import (
    LayerStream,
    OutputColumn,
    OutputLayer,
    as_simple_features,
    as_text,
    measured,
    noting_lost_metadata,
    noting_nulls,
)
from .read import GeoJsonLayer

_dumps = partial(json.dumps, ensure_ascii=False, allow_nan=False, default=json_default, separators=(",", ":"))
_WGS84 = ("EPSG:4326", "EPSG:4979", "OGC:CRS84")


def fit(target: OutputLayer) -> OutputLayer:
    target, found, measures = measured(as_text(target, ["binary"]), ["real"])
    target = as_simple_features(target, found)
    assert target.reference is not None
    if target.reference.label.removesuffix("+ellipsoidal") not in _WGS84:
        message = (
            f"the CRS is {target.reference.label}, as the file's crs member says; "
            "programs that know only RFC 7946 ignore it and assume WGS 84"
        )
        target = target.noting("geojson-crs", message)
    if dated := [column.field.name for column in target.columns if column.field.kind in ("date", "datetime")]:
        target = target.noting("field-retyped", f"JSON has no dates, so ISO 8601 text stands in for {', '.join(dated)}")
    if not found.count and target.columns:
        target = target.noting("schema-lost", "there is no feature, so GeoJSON cannot show the fields")
    return noting_nulls(noting_lost_metadata(target), measures)


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    ((target, batches),) = streams
    assert target.reference is not None
    crs = {"type": "name", "properties": {"name": _crs_name(target.reference)}}
    head = {"type": "FeatureCollection", "name": target.layer.name, "crs": crs, "metadata": dict(tags)}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(_dumps(head)[:-1] + ',"features":[')
        separator = "\n"
        for batch in batches:
            for feature in _features(target, batch):
                try:
                    file.write(separator + _dumps(feature))
                except ValueError:
                    raise target.refusal("NaN or infinity among its coordinates or nested values") from None
                separator = ",\n"
        file.write("\n]}\n")
    return []


def _crs_name(reference: Reference) -> str:
    """A URN, or else WKT: a reader that lacks one code of a compound URN falls back on WGS 84."""
    code = code_of(crs_from(reference.wkt))
    if code in ("EPSG:4326", "OGC:CRS84"):
        return "urn:ogc:def:crs:OGC:1.3:CRS84"
    return f"urn:ogc:def:crs:{code.replace(':', '::')}" if code else reference.wkt


def _features(target: OutputLayer, batch: FeatureBatch) -> Iterator[dict[str, Any]]:
    columns = {column.field.name: _values(column, batch) for column in target.columns}
    geometries = _geometries(decode(batch.geometry))
    ids = batch.ids.tolist() if target.layer.id_name else [None] * batch.ids.size
    if isinstance(target.layer, GeoJsonLayer) and target.layer.id_field:
        ids = columns.pop(target.layer.id_field)
    for row, (id, geometry) in enumerate(zip(ids, geometries, strict=True)):
        identity = {} if id is None else {"id": id}
        properties = {name: values[row] for name, values in columns.items()}
        yield {"type": "Feature", **identity, "properties": properties, "geometry": geometry}


def _values(column: OutputColumn, batch: FeatureBatch) -> list[Any]:
    if column.field.kind == "other":
        given = column.given(batch).to_pylist()
        return [text and from_json(text) for text in given] if column.field.is_json else list(given)
    values = column.values(batch).to_pylist()
    if column.field.kind == "real":
        return [value if value is not None and math.isfinite(value) else None for value in values]
    return list(values)


def _geometries(shapes: Shapes) -> Iterator[dict[str, Any] | None]:
    positions = np.column_stack([shapes.x, shapes.y, *([] if shapes.z is None else [shapes.z])])
    tables = (shapes.kind, shapes.dims, shapes.count, shapes.node_starts[:-1])
    nodes = zip(*(table.tolist() for table in tables), strict=True)

    def coordinates(kind: int, dims: int, count: int, start: int) -> Any:
        if kind > LINE:
            return [part for _ in range(count) if (part := coordinates(*next(nodes)))]
        rows = positions[start : start + count, : 2 + (dims & Z)].tolist()
        return rows if kind != POINT else [] if math.isnan(rows[0][0]) else rows[0]

    def geometry() -> dict[str, Any]:
        kind, _, count, _ = node = next(nodes)
        if kind == COLLECTION:
            return {"type": KIND_NAMES[kind], "geometries": [geometry() for _ in range(count)]}
        return {"type": KIND_NAMES[kind], "coordinates": coordinates(*node)}

    for present in np.diff(shapes.first_nodes).tolist():
        yield geometry() if present else None
