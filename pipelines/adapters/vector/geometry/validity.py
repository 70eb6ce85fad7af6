"""Which polygons were valid before their vertices moved, and are not now.

Only vertices move, so a hole that touched the middle of an edge may come to cross it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from melrica.transforms.points import Mask

from .shapes import ARCS, MULTIPOLYGON, POLYGON, RING, Shapes
from .wkb import encode


def newly_invalid(before: Shapes, after: Shapes) -> Mask:
    """One answer for each feature. Those with arcs are not tested, as GEOS cannot test them."""
    spoilt = np.zeros(after.size, bool)
    if not (after.kind == RING).any():
        return spoilt
    after = after.with_plain_kinds()
    rings, curved, others = (
        np.bincount(after.feature[nodes], minlength=after.size)
        for nodes in (
            after.kind == RING,
            np.abs(after.kind) >= ARCS,
            (after.kind != RING) & (after.kind != POLYGON) & (after.kind != MULTIPOLYGON),
        )
    )
    doubtful = (rings > 0) & (curved == 0)
    if (single := (rings == 1) & (others == 0)).any():
        doubtful[single] &= ~_is_star_shaped(after.only(single))
    if doubtful.any():
        spoilt[doubtful] = ~_is_valid(after.only(doubtful))
    if spoilt.any():
        spoilt[spoilt] = _is_valid(before.only(spoilt).with_plain_kinds())
    return spoilt


def _is_star_shaped(rings: Shapes) -> Mask:
    """Whether each ring goes once round its middle and never turns back, and so cannot cross itself.

    Most buildings and parcels do, and this costs a fraction of building each one for GEOS.
    """
    first, lengths = rings.starts[:-1], rings.lengths
    if lengths.min() < 4:
        return np.zeros(rings.size, bool)
    x, y = (values - np.repeat(np.add.reduceat(values, first) / lengths, lengths) for values in (rings.x, rings.y))
    turns = np.empty(x.size)
    turns[:-1] = x[:-1] * y[1:] - x[1:] * y[:-1]
    rises = np.zeros(x.size, bool)
    rises[:-1] = (y[:-1] < 0) & (y[1:] >= 0)
    last = rings.starts[1:] - 1
    turns[last], rises[last] = turns[first], False
    one_way = (np.minimum.reduceat(turns, first) > 0) | (np.maximum.reduceat(turns, first) < 0)
    return np.asarray(one_way & (np.add.reduceat(rises, first, dtype=np.int64) == 1))


def _is_valid(shapes: Shapes) -> Mask:
    import shapely

    flat = encode(replace(shapes, dims=np.zeros_like(shapes.dims), z=None, m=None))
    with np.errstate(invalid="ignore"):
        return np.asarray(shapely.is_valid(shapely.from_wkb(np.array(flat.to_list(), object), on_invalid="ignore")))
