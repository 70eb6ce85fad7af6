"""Vertices added along straight edges, so that an edge follows its true course through the chain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from pyproj import Geod

from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Horizontal

from .shapes import LINE, RING, Ints, Shapes, offsets_of, ranks

MOST_ADDED = 5_000_000
"""Vertices that one feature may gain."""


def pieces(shapes: Shapes, horizontal: Horizontal, longest: float) -> Ints:
    """Into how many pieces the edge that leaves each vertex is cut; 1 where no straight edge does."""
    straight = np.repeat((shapes.kind == LINE) | (shapes.kind == RING), shapes.vertices)
    straight[shapes.node_starts[1:][shapes.vertices > 0] - 1] = False
    with np.errstate(all="ignore"):
        needed = np.ceil(_metres(shapes, horizontal) / longest)
    return np.where(straight & np.isfinite(needed), np.clip(needed, 1, MOST_ADDED + 2), 1).astype(np.int64)


def densified(shapes: Shapes, cuts: Ints) -> Shapes:
    start = np.repeat(np.arange(cuts.size), cuts)
    step, steps = ranks(cuts), cuts[start]

    def along(values: Floats) -> Floats:
        first, last = values[start], values[start + (step > 0)]
        # Symmetric, so that neighbours running a shared edge in opposite directions get the same vertices.
        with np.errstate(all="ignore"):
            between = (first * (steps - step) + last * step) / steps
        return np.where((step == 0) | (first == last), first, between)

    count = np.where(shapes.vertices > 0, np.diff(offsets_of(cuts)[shapes.node_starts]), shapes.count)
    ordinates = (shapes.x, shapes.y, shapes.z, shapes.m)
    return shapes.with_ordinates(count, [None if values is None else along(values) for values in ordinates])


def on_the_surface(shapes: Shapes, cuts: Ints, horizontal: Horizontal, edges: str) -> Shapes:
    """As `densified`, for edges that are great circles ("spherical") or geodesics."""
    result = densified(shapes, cuts)
    if horizontal.kind != "geographic":
        return result
    major, minor = horizontal.datum.semi_major, horizontal.datum.semi_minor
    earth = Geod(a=major, b=major if edges == "spherical" else minor)
    added = ranks(cuts) > 0
    first = np.repeat(np.arange(cuts.size), cuts)[added]
    step, steps = ranks(cuts)[added], cuts[first]
    lon, lat = shapes.x * horizontal.unit, shapes.y * horizontal.unit
    # Always from the same end, so that neighbours get the same vertices.
    back = (lon[first] > lon[first + 1]) | ((lon[first] == lon[first + 1]) & (lat[first] > lat[first + 1]))
    start, end, share = first + back, first + ~back, np.where(back, steps - step, step) / steps
    azimuth, _, length = earth.inv(lon[start], lat[start], lon[end], lat[end])
    x, y = result.x.copy(), result.y.copy()
    x[added], y[added] = np.array(earth.fwd(lon[start], lat[start], azimuth, length * share)[:2]) / horizontal.unit
    return replace(result, x=x, y=y)


def _metres(shapes: Shapes, horizontal: Horizontal) -> Floats:
    """The length of the edge that leaves each vertex; in degrees, an upper bound."""
    dx, dy = np.roll(shapes.x, -1) - shapes.x, np.roll(shapes.y, -1) - shapes.y
    if horizontal.kind == "geographic":
        here, there = shapes.y, np.roll(shapes.y, -1)
        nearest_equator = np.where(here * there > 0, np.minimum(np.abs(here), np.abs(there)), 0)
        greatest_radius = horizontal.datum.semi_major**2 / horizontal.datum.semi_minor
        narrowing = np.cos(np.radians(nearest_equator * horizontal.unit))
        return greatest_radius * np.radians(np.hypot(dx * narrowing, dy) * horizontal.unit)
    flat = np.hypot(dx, dy)
    if horizontal.kind == "geocentric" and shapes.z is not None:
        flat = np.hypot(flat, np.roll(shapes.z, -1) - shapes.z)
    return flat * horizontal.unit
