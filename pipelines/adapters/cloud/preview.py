"""A sample of the points for the report's pictures, chosen by number so that pieces do not matter."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from melrica.pipelines.model.outcome import Image, Preview, Spots
from melrica.transforms.area import Bounds, Floats, bounds_of
from melrica.transforms.chain import Chain

_SAMPLES = 400_000
_SPOTS = 6000
_SAMPLES_A_CELL = 6


def sampled(axes: Sequence[Floats], first: int, count: int) -> Floats:
    """Rows of x, y, z and the old z, of a block that starts at the point `first` of `count`."""
    every = math.ceil(count / _SAMPLES)
    return np.array([axis[-first % every :: every] for axis in axes])


def preview_of(samples: Sequence[Floats], chain: Chain, bare_unit: float) -> Preview:
    """`bare_unit` is that of heights which have no CRS."""
    x, y, z, old = np.concatenate([np.empty((4, 0)), *samples], axis=1)
    if (bounds := bounds_of(x, y)) is None:
        return Preview()
    before, after = (side.vertical.unit if side.vertical else bare_unit for side in (chain.source, chain.target))
    layers = {"relief": z * after}
    if chain.moves_height and chain.source.horizontal.kind != "geocentric":
        layers["height_change"] = z * after - old * before
    west, south, east, north = bounds
    if x.size > 2 * _SPOTS and east > west and north > south:
        return Preview(images={name: _gridded(x, y, values, bounds) for name, values in layers.items()})
    some = slice(None, None, math.ceil(x.size / _SPOTS))
    layers["points"] = layers.pop("relief")
    return Preview(spots={name: Spots(x[some], y[some], values[some]) for name, values in layers.items()})


def _gridded(x: Floats, y: Floats, values: Floats, bounds: Bounds) -> Image:
    """The mean of the points in each cell."""
    west, south, east, north = bounds
    cells = x.size / _SAMPLES_A_CELL
    columns = int(np.clip(math.sqrt(cells * (east - west) / (north - south)), 1, cells))
    rows = max(int(cells / columns), 1)
    column = np.minimum((x - west) / (east - west) * columns, columns - 1).astype(np.intp)
    row = np.minimum((north - y) / (north - south) * rows, rows - 1).astype(np.intp)
    known = np.isfinite(values)
    sums, counts = (np.bincount((row * columns + column)[known], w, rows * columns) for w in (values[known], None))
    return Image(np.where(counts, sums / np.maximum(counts, 1), np.nan).reshape(rows, columns), bounds)
