"""A layer's converted features as GeoDataFrames, one span of rows at a time."""

from __future__ import annotations

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from melrica.pipelines.model.outcome import Inline, Outcome, Workspace
from melrica.pipelines.model.plan import Plan
from melrica.transforms.errors import InputError

from ...spool import Spool
from ..convert import LayerConversion
from ..formats.geoparquet.write import with_timestamps
from ..geometry.shapes import ANY, ARCS, KIND_NAMES, PLAIN_KINDS
from ..geometry.wkb import Wkb, encode
from ..lay_out import VectorLayout
from ..model.layer import FeatureBatch, Layer, shapes_of
from ..model.output_layer import OutputColumn, OutputLayer, measured, with_distinct_names
from ..model.scan import scan, scanned

_PARTITION_BYTES = 32_000_000
_MOST_ROWS = 250_000
_MOST_SPOOLS = 8
_spools: OrderedDict[str, tuple[threading.Lock, list[Spool]]] = OrderedDict()
_lock = threading.Lock()


def fit_frame(path: Path, targets: Sequence[OutputLayer]) -> VectorLayout:
    """The layout of one layer as a frame, which holds everything but curves."""
    [target] = targets
    layer = target.layer if target.layer.count is not None else scanned(target.layer)
    target = with_distinct_names(replace(target, layer=layer, format="a GeoDataFrame"))
    if any(column.field.kind == "datetime" for column in target.columns):
        target, found, measures = measured(target, ["datetime"])
        target = with_timestamps(target, measures)
        _refuse_curves(found.kinds, layer.label)
    elif layer.declared == ANY or layer.declared >= ARCS - 1:
        _refuse_curves(scan(layer).kinds, layer.label)
    return VectorLayout(kind="vector", format="GeoDataFrame", remarks=target.remarks, targets=(target,))


def _refuse_curves(kinds: Collection[int], label: str) -> None:
    if beyond := [KIND_NAMES[kind] for kind in sorted(kinds) if kind >= ARCS and kind not in PLAIN_KINDS]:
        raise InputError(
            f"{label} has geometries of type {', '.join(beyond)}. A GeoDataFrame cannot hold them, "
            "as shapely has no curves and no solids.",
            "Use `run` with a GeoPackage as the output, which keeps them.",
        )


def spans_of(count: int, size: int, rows: int | None) -> list[range]:
    """The rows of each partition. Even an empty layer has one."""
    rows = rows or min(max(_PARTITION_BYTES * count // max(size, 1), 1), _MOST_ROWS)
    return [range(start, min(start + rows, count)) for start in range(0, max(count, 1), rows)]


@dataclass(frozen=True)
class Rereadable:
    """Readers only go forward, so each process reads the features once, and parks them for its other partitions."""

    batches: Callable[[], Iterable[FeatureBatch]]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def within(self, span: range) -> Iterator[FeatureBatch]:
        spool = self.park()
        for start, stop in spool.in_order():
            if start < span.stop and span.start < stop:
                yield spool.get((start, stop)).slice(max(span.start - start, 0), min(span.stop, stop) - start)

    def park(self) -> Spool:
        with _lock:
            lock, made = _spools.setdefault(self.token, (threading.Lock(), []))
            _spools.move_to_end(self.token)
            if len(_spools) > _MOST_SPOOLS:
                _spools.popitem(last=False)
        with lock:
            if not made:
                spool, start = Spool(), 0
                for batch in self.batches():
                    spool.put((start, start := start + batch.ids.size), batch)
                made.append(spool)
            return made[0]


@dataclass(frozen=True, kw_only=True)
class _Span(Layer):
    source: Rereadable
    span: range

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        for batch in self.source.within(self.span):
            yield from (batch.slice(at, min(at + rows, batch.ids.size)) for at in range(0, batch.ids.size, rows))


@dataclass(frozen=True)
class LayerFrames:
    """A picklable function from a span of the input's rows to its frame, and to what was learnt of it."""

    plan: Plan
    target: OutputLayer
    source: Rereadable

    @classmethod
    def of(cls, plan: Plan) -> LayerFrames:
        assert isinstance(plan.layout, VectorLayout)
        [target] = plan.layout.targets
        return cls(plan, target, Rereadable(target.layer.batches))

    def spans(self, rows: int | None) -> list[range]:
        return spans_of(self.target.layer.count or 0, self.target.layer.size, rows)

    def empty(self) -> geopandas.GeoDataFrame:
        return frame_of(self.target, [])

    def __call__(self, span: range) -> tuple[geopandas.GeoDataFrame, Outcome]:
        target, layer = self.target, self.target.layer
        if len(span) != layer.count:
            stated = {item.name: getattr(layer, item.name) for item in fields(Layer)}
            share: dict[str, Any] = {"count": len(span), "size": layer.size * len(span) // (layer.count or 1)}
            target = replace(target, layer=_Span(**stated | share, source=self.source, span=span))
        conversion = LayerConversion(self.plan, Workspace(target.path, Inline()), target, self.plan.routes[0].chain)
        frame = frame_of(self.target, list(conversion.batches()))
        return frame, Outcome(parts=(conversion.written(),), remarks=tuple(conversion.remarks()))


def frame_of(target: OutputLayer, batches: Sequence[FeatureBatch]) -> geopandas.GeoDataFrame:
    """Its index is the features' ids. Its types depend on the fields alone, so that all partitions have the same."""
    assert target.reference is not None
    layer, crs = target.layer, target.reference.wkt

    def geometries(name: str | None) -> geopandas.array.GeometryArray:
        stored = ((batch, Wkb.from_arrow(batch.attributes[name]) if name else batch.geometry) for batch in batches)
        found = [_shapely(wkb, batch.ids, layer.label) for batch, wkb in stored]
        return geopandas.array.from_shapely(np.concatenate([np.empty(0, object), *found]), crs=crs)

    columns = {
        column.field.name: geometries(column.source) if column.field.kind == "geometry" else _values(column, batches)
        for column in target.columns
    }
    own = target.free_name("geometry")
    ids = np.concatenate([np.empty(0, np.int64), *(batch.ids for batch in batches)])
    index = pd.Index(ids, name=layer.id_name and target.free_name(layer.id_name))
    return geopandas.GeoDataFrame({**columns, own: geometries(None)}, index=index, geometry=own)


def _shapely(wkb: Wkb, ids: Any, label: str) -> Any:
    shapes = shapes_of(wkb, ids, label)
    if (np.abs(shapes.kind) >= ARCS).any():
        _refuse_curves(np.unique(np.abs(shapes.kind)).tolist(), label)
        wkb = encode(shapes.with_plain_kinds())
    stored = np.array(wkb.to_list(), dtype=object)
    found = shapely.from_wkb(stored, on_invalid="ignore")
    if (lost := shapely.is_missing(found) & (wkb.lengths > 0)).any():
        raise InputError(
            f"Feature {ids[np.argmax(lost)]} of {label} has a geometry that shapely cannot hold, "
            "such as a line of one vertex or a ring that is not closed.",
            "Repair it, or use `run`, which carries it over as it is.",
        )
    return found


def _values(column: OutputColumn, batches: Sequence[FeatureBatch]) -> Any:
    field = column.field
    kind = field.plain_type if field.kind == "text" or field.is_json else field.type
    given = [column.values(batch) if kind != field.type else column.given(batch) for batch in batches]
    try:
        values = pa.chunked_array([array.cast(kind) for array in given], kind)
    except pa.ArrowInvalid as error:
        raise InputError(f"A value of {field.name} is not of the field's type: {error}.", "Correct it.") from None
    return values.to_pandas(types_mapper=_dtype).array


def _dtype(kind: pa.DataType) -> Any:
    """Types that can hold NULL, where numpy's would turn whole numbers into floats."""
    if pa.types.is_integer(kind):
        return pd.api.types.pandas_dtype(str(kind).replace("uint", "UInt").replace("int", "Int"))
    if pa.types.is_boolean(kind):
        return pd.BooleanDtype()
    if pa.types.is_string(kind):
        return pd.StringDtype("pyarrow")
    return None if pa.types.is_floating(kind) or pa.types.is_timestamp(kind) else pd.ArrowDtype(kind)
