"""GeoParquet's native encodings, in which a geometry is nested lists of coordinates."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ...geometry.shapes import LINE, MULTILINE, MULTIPOINT, MULTIPOLYGON, POINT, POLYGON, RING, M, Shapes, Z
from ...geometry.wkb import Wkb, encode

LEVELS = {
    "point": (POINT,),
    "linestring": (LINE,),
    "polygon": (POLYGON, RING),
    "multipoint": (MULTIPOINT, POINT),
    "multilinestring": (MULTILINE, LINE),
    "multipolygon": (MULTIPOLYGON, POLYGON, RING),
}
"""The kind of node at each depth of the lists."""


def wkb_of(column: pa.Array, encoding: str) -> Wkb:
    values = getattr(column, "storage", column)
    feature = np.flatnonzero(values.is_valid().to_numpy(zero_copy_only=False))
    values, levels = values.drop_null(), LEVELS[encoding]
    # A node's path is its number and those of its ancestors; -1 below it puts it before its own members.
    paths, kinds, counts = [], [], []
    path = [feature]
    for depth, kind in enumerate(levels):
        count = np.ones(len(values), np.int64) if kind == POINT else values.value_lengths().to_numpy().astype(np.int64)
        paths.append(np.stack([*path, *[np.full(count.size, -1)] * (len(levels) - 1 - depth)]))
        kinds.append(np.full(count.size, kind))
        counts.append(count)
        if kind != POINT:
            values = values.flatten()
            path = [*(np.repeat(numbers, count) for numbers in path), np.arange(len(values))]
    ordinates = _ordinates(values)
    everything = np.concatenate(paths, axis=1)
    order = np.lexsort(everything[::-1])
    dims = np.full(order.size, Z * ("z" in ordinates) + M * ("m" in ordinates))
    nodes = (everything[0, order], np.concatenate(kinds)[order], dims, np.concatenate(counts)[order])
    return encode(Shapes(len(column), *nodes, ordinates["x"], ordinates["y"], ordinates.get("z"), ordinates.get("m")))


def _ordinates(vertices: pa.Array) -> dict[str, np.ndarray]:
    members = zip(vertices.type, vertices.flatten(), strict=True)
    return {field.name: values.cast(pa.float64()).to_numpy(zero_copy_only=False) for field, values in members}
