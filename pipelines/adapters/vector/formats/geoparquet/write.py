"""Writing GeoParquet 1.1, with WKB geometry."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from melrica.transforms.crs.reference import crs_from
from melrica.transforms.operation import Remark

from ...geometry.shapes import ARCS, M, Z, type_name
from ...geometry.wkb import encode
from ...model.layer import FeatureBatch, is_replaced
from ...model.output_layer import (
    LayerStream,
    Measures,
    OutputColumn,
    OutputLayer,
    as_simple_features,
    as_wkt,
    measured,
    with_id_column,
)
from ...model.scan import Extent
from .. import GEOPARQUET
from .columns import SIDES
from .read import ParquetLayer

_ROW_GROUP_BYTES = 32_000_000


def fit(target: OutputLayer) -> OutputLayer:
    target, found, measures = measured(with_id_column(target), ["datetime"])
    target = _fit_other_geometries(as_simple_features(target, found))
    return with_timestamps(replace(target, keeps_edges=_keeps_edges(target)), measures)


def with_timestamps(target: OutputLayer, measures: Measures) -> OutputLayer:
    """Datetimes get Arrow's own type, wherever that loses no offset."""
    for column in target.columns:
        if column.field.kind == "datetime" and pa.types.is_string(column.field.type):
            present, utc, offset = (measures.traits[column.source, trait] for trait in ("present", "utc", "offset"))
            if not offset or utc == present:
                unit = "us" if measures.traits[column.source, "fine"] else "ms"
                target = target.with_field(column, type=pa.timestamp(unit, "UTC" if offset else None))
            else:
                message = f"{column.field.name} is written as ISO 8601 text, to keep each value's own UTC offset"
                target = target.noting("field-retyped", message)
    return target


def _fit_other_geometries(target: OutputLayer) -> OutputLayer:
    columns = [column for column in target.columns if column.field.kind == "geometry"]
    beyond = set()
    for batch in target.layer.batches(target.layer.other_geometries) if columns else ():
        for column in columns:
            shapes = column.shapes(batch).with_plain_kinds()
            if (np.abs(shapes.kind) >= ARCS).any() or (shapes.dims & M).any():
                beyond.add(column.source)
    for column in columns:
        if column.source in beyond:
            target = as_wkt(target, column, "GeoParquet has no curves and no M")
    return target


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    ((target, batches),) = streams
    layer = target.layer
    own = isinstance(layer, ParquetLayer)
    geometry_name = layer.geometry_name if own else target.free_name("geometry")
    box_name = layer.box_name if isinstance(layer, ParquetLayer) else None
    fields = [column.field.arrow(column.field.type) for column in target.columns]
    fields.append(pa.field(geometry_name, pa.binary()))
    if box_name:
        fields.append(pa.field(box_name, pa.struct(dict.fromkeys(SIDES, pa.float64()))))
    described = _described(target, box_name)
    assert GEOPARQUET.writing is not None
    geo = {
        "version": GEOPARQUET.writing.version,
        "primary_column": geometry_name,
        "columns": {geometry_name: described}
        | {
            column.field.name: {**_described(target, None), "geometry_types": []}
            for column in target.columns
            if column.field.kind == "geometry"
        },
    }
    notes = {key: text for key, text in layer.notes.items() if not is_replaced(key, tags)}
    if target.heights and "pandas" in notes:
        notes["pandas"] = _with_reals(notes["pandas"], target.heights)
    schema = pa.schema(fields, {**notes, **tags, "geo": json.dumps(geo)})
    extent = Extent()
    with pq.ParquetWriter(path, schema) as writer:
        pending: list[pa.RecordBatch] = []
        size = 0
        for batch in batches:
            assert batch.boxes is not None
            extent.include(Extent.of(batch.boxes))
            arrays = [*(_values(target, column, batch) for column in target.columns), batch.geometry.to_arrow()]
            if box_name:
                empty = pa.array(np.isnan(batch.boxes[:, 0]))
                arrays.append(pa.StructArray.from_arrays(list(batch.boxes.T), SIDES, mask=empty))
            pending.append(pa.record_batch(arrays, schema))
            if (size := size + pending[-1].nbytes) > _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(pending))
                pending, size = [], 0
        if pending:
            writer.write_table(pa.Table.from_batches(pending))
        if extent.bounds:
            described["bbox"] = list(extent.bounds)
            writer.add_key_value_metadata({"geo": json.dumps(geo)})
    return []


def _with_reals(pandas_note: str, names: Sequence[str]) -> str:
    """pandas restores its index and its types from this note, so the height fields must be real in it too."""
    try:
        described = json.loads(pandas_note)
        for column in described["columns"]:
            if column["name"] in names:
                column.update(pandas_type="float64", numpy_type="float64")
    except (ValueError, LookupError, TypeError):
        return pandas_note
    return json.dumps(described)


def _values(target: OutputLayer, column: OutputColumn, batch: FeatureBatch) -> pa.Array:
    if column.field.kind == "geometry":
        return encode(column.shapes(batch).with_plain_kinds()).to_arrow()
    try:
        return column.given(batch).cast(column.field.type)
    except pa.ArrowInvalid:
        raise target.refusal(f"a value of {column.field.name} that is not a date and time") from None


def _keeps_edges(target: OutputLayer) -> bool:
    return bool(target.layer.curved_edges and target.reference and target.reference.horizontal.kind == "geographic")


def _described(target: OutputLayer, box_name: str | None) -> dict[str, Any]:
    assert target.reference is not None
    described: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": sorted({type_name(kind, dims & Z) for kind, dims in target.types}),
        "crs": crs_from(target.reference.wkt).to_json_dict(),
    }
    if target.epoch is not None:
        described["epoch"] = target.epoch
    if target.keeps_edges:
        described["edges"] = target.layer.curved_edges
        # On a sphere, only the way in which a ring runs tells its inside from its outside.
        if isinstance(target.layer, ParquetLayer) and target.layer.anticlockwise:
            described["orientation"] = "counterclockwise"
    if box_name:
        described["covering"] = {"bbox": {side: [box_name, side] for side in SIDES}}
    return described
