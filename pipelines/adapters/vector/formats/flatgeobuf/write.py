"""Writing FlatGeobuf, without its index, which would reorder the features and forbid NULL geometries."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import COLLECTION, KIND_NAMES, POINT, POLYGON, M, Z
from ...geometry.wkb import Wkb
from ...model.layer import FeatureBatch, is_replaced
from ...model.output_layer import (
    LayerStream,
    OutputLayer,
    as_text,
    measured,
    noting_empties,
    with_distinct_names,
    with_id_column,
    with_plain_kinds,
)
from ..addresses import address_of
from ..failed_writes import failed_write
from ..gdal import write_layer
from .read import open_flatgeobuf

_TO_MULTI = 3
"""From the number of a single kind to that of its multiple."""


def fit(target: OutputLayer) -> OutputLayer:
    address_of(target.path)
    target, found, measures = measured(as_text(with_id_column(target), ["other"]), ["datetime"])
    for column in target.columns:
        if column.field.kind == "date":
            message = f"the dates in {column.field.name} are written as text, as FlatGeobuf has no date type"
            target = target.with_field(column, kind="text").noting("field-retyped", message)
        elif measures.traits[column.source, "fine"]:
            message = f"{column.field.name} is written as ISO 8601 text, to keep its fractions of a millisecond"
            target = target.with_field(column, kind="text").noting("field-retyped", message)
    for column in target.columns:
        if column.field.name == "OGC_FID":
            message = "the field OGC_FID is renamed ogc_fid, as GDAL would take it for the ids and not store it"
            target = target.with_field(column, name="ogc_fid").noting("field-renamed", message)
    if len(found.dims) > 1:
        raise target.refusal("some geometries with Z or M and some without")
    if any(found.dims):
        target = with_plain_kinds(target, found)
    kinds = {kind for kind, _ in target.types}
    dims = min(found.dims or {dims for _, dims in target.types}, default=0)
    # Z and M are kept only if the layer declares them, and pyogrio can do that for one plain type alone.
    if dims and len(kinds) == 2 and min(kinds) <= POLYGON and max(kinds) == min(kinds) + _TO_MULTI:
        kinds = {max(kinds)}
        target = target.noting("promoted-to-multi", f"every geometry is written as a {KIND_NAMES[max(kinds)]}")
    if dims and (len(kinds) > 1 or max(kinds) > COLLECTION):
        raise target.refusal("Z or M values in curves, or in geometries of several types")
    target = replace(target, types=frozenset((kind, dims) for kind in kinds))
    return with_distinct_names(noting_empties(target, found))


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    ((target, batches),) = streams
    assert target.reference is not None
    fields = [column.field.arrow(column.field.plain_type) for column in target.columns]
    schema = pa.schema([*fields, pa.field(target.free_name("geometry"), pa.binary())])
    count = 0

    def records() -> Iterator[pa.RecordBatch]:
        nonlocal count
        for batch in batches:
            geometry = _as_declared(target, batch)
            count += batch.ids.size
            yield pa.record_batch([*(column.values(batch) for column in target.columns), geometry.to_arrow()], schema)

    staged, wkt = path.with_suffix(".fgb"), target.reference.wkt
    remarks = write_layer(
        staged,
        schema,
        records(),
        driver="FlatGeobuf",
        layer=target.layer.name,
        geometry_type=_declared(target),
        crs=wkt if target.epoch is None else f"COORDINATEMETADATA[{wkt},EPOCH[{target.epoch!r}]]",
        layer_metadata={key: text for key, text in target.layer.notes.items() if not is_replaced(key, tags)}
        | dict(tags),
        layer_options={"SPATIAL_INDEX": "NO"},
    )
    try:
        # pyogrio does not report a failure to flush the file, as on a full disk.
        for _ in replace(open_flatgeobuf(staged), count=count).batches(()):
            pass
    except InputError as error:
        raise failed_write(path, "the file is cut short") from error
    staged.replace(path)
    return remarks


def _declared(target: OutputLayer) -> str:
    """The layer's type as pyogrio spells it."""
    if len(target.types) != 1 or min(target.types)[0] > COLLECTION:
        return "Unknown"
    ((kind, dims),) = target.types
    name = KIND_NAMES[kind]
    spellings = {0: name, Z: f"{name} Z", M: f"Measured {name}", Z | M: f"Measured 3D {name}"}
    return "PointM" if (kind, dims) == (POINT, M) else spellings[dims]


def _as_declared(target: OutputLayer, batch: FeatureBatch) -> Wkb:
    """Empty geometries become NULL here: GDAL would refuse one that lacks the layer's Z or M."""
    assert batch.boxes is not None
    empty = np.isnan(batch.boxes[:, 0])
    geometry = batch.geometry
    if geometry.lengths[empty].any():
        geometry = Wkb.from_list([None if void else wkb for wkb, void in zip(geometry.to_list(), empty, strict=True)])
    if {kind for kind, _ in batch.types} - {kind for kind, _ in target.types}:
        geometry = Wkb.from_list([_as_multi(wkb) for wkb in geometry.to_list()])
    return geometry


def _as_multi(wkb: bytes | None) -> bytes | None:
    if wkb is None or (code := struct.unpack_from("<I", wkb, 1)[0]) % 1000 > POLYGON:
        return wkb
    return struct.pack("<BII", 1, code + _TO_MULTI, 1) + wkb
