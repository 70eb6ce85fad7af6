"""One pass over a layer, for what its file does not declare or cannot be trusted to."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from melrica.transforms.area import Bounds, Floats, enclosing

from ..geometry.shapes import Z
from .layer import FeatureBatch, Layer, shapes_of
from .read_ahead import read_ahead

AnyLayer = TypeVar("AnyLayer", bound=Layer)


@dataclass
class Extent:
    bounds: Bounds | None = None
    z_range: tuple[float, float] | None = None

    @classmethod
    def of(cls, boxes: Floats, *heights: Floats | None) -> Extent:
        if not np.isfinite(boxes).all():
            boxes = boxes[np.isfinite(boxes).all(axis=1)]
        west, south, east, north = boxes.T
        bounds = (float(west.min()), float(south.min()), float(east.max()), float(north.max())) if boxes.size else None
        known = [z if np.isfinite(z).all() else z[np.isfinite(z)] for z in heights if z is not None]
        ends = [float(end) for values in known if values.size for end in (values.min(), values.max())]
        return cls(bounds, (min(ends), max(ends)) if ends else None)

    def include(self, other: Extent) -> None:
        self.bounds = enclosing([self.bounds, other.bounds])
        ends = [*(self.z_range or ()), *(other.z_range or ())]
        self.z_range = (min(ends), max(ends)) if ends else None


@dataclass
class LayerScan:
    """`types` are the kinds and dims of whole features; `kinds` takes in their members too."""

    count: int = 0
    nulls: int = 0
    empties: int = 0
    geometry_bytes: int = 0
    types: set[tuple[int, int]] = field(default_factory=set)
    kinds: set[int] = field(default_factory=set)
    dims: set[int] = field(default_factory=set)
    """Of the geometries that have any vertex."""
    extent: Extent = field(default_factory=Extent)
    ids_ascend: bool = True
    ids_count_from_one: bool = True

    @property
    def has_z(self) -> bool:
        return any(dims & Z for dims in self.dims)


def scan(layer: Layer, names: Collection[str] = (), visit: Callable[[FeatureBatch], None] | None = None) -> LayerScan:
    """`visit` sees each batch, with the named attributes."""
    found, last_id = LayerScan(), np.empty(0, np.int64)
    with read_ahead(layer.batches(names)) as batches:
        for batch in batches:
            shapes = shapes_of(batch.geometry, batch.ids, layer.label)
            boxes, nulls = shapes.boxes(), int((batch.geometry.lengths == 0).sum())
            empty = np.isnan(boxes[:, 0])
            found.ids_ascend &= bool((np.diff(batch.ids, prepend=last_id) > 0).all())
            found.ids_count_from_one &= bool((batch.ids == found.count + 1 + np.arange(shapes.size)).all())
            last_id = batch.ids[-1:]
            found.count += shapes.size
            found.nulls += nulls
            found.empties += int(empty.sum()) - nulls
            found.geometry_bytes += batch.geometry.data.size
            found.types |= shapes.types
            found.kinds.update(np.unique(np.abs(shapes.kind)).tolist())
            found.dims.update(np.unique(shapes.dims[(shapes.vertices > 0) & ~empty[shapes.feature]]).tolist())
            found.extent.include(Extent.of(boxes, shapes.z))
            if visit:
                visit(batch)
    return found


def scanned(layer: AnyLayer, found: LayerScan | None = None) -> AnyLayer:
    """The layer with what its features themselves show."""
    found = found or scan(layer)
    return replace(
        layer,
        count=found.count,
        bounds=found.extent.bounds,
        z_range=found.extent.z_range,
        has_z=found.has_z if found.dims else layer.has_z,
        ids_ascend=found.ids_ascend,
    )
