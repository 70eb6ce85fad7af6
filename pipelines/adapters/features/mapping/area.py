"""Areas on the ellipsoid, from the spherical excess on the sphere of equal area."""

from __future__ import annotations

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.points import Points

from ...vector.geometry.shapes import POLYGON, RING, Shapes


def areas_of(shapes: Shapes, horizontal: Horizontal) -> Floats:
    """Square metres for each feature, with edges that follow the surface. Points and lines have NaN."""
    ellipsoid = horizontal.crs.ellipsoid
    assert ellipsoid is not None
    e = np.sqrt(1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2)

    def zone(sine: Floats | float) -> Floats:
        """Snyder's q (Map Projections: A Working Manual, 3-12): the area between the equator and a latitude."""
        return np.asarray((1 - e**2) * (sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e))

    place = to_geographic(horizontal, Points(shapes.x, shapes.y))
    sine = zone(np.sin(np.radians(place.y))) / zone(1.0)
    half = sine / (1 + np.sqrt(1 - sine**2))  # The tangent of half the authalic latitude.
    across = np.tan(np.radians(np.diff(place.x)) / 2)
    excess = 2 * np.arctan(across * (half[:-1] + half[1:]) / (1 + half[:-1] * half[1:]))
    rings = np.flatnonzero((shapes.kind == RING) & (shapes.count > 0))
    signs = np.where(shapes.kind[rings - 1] == POLYGON, 1, -1)
    totals = np.bincount(shapes.feature[rings], signs * np.abs(ring_sums(shapes, excess)[rings]), shapes.size)
    has_rings = np.bincount(shapes.feature[rings], minlength=shapes.size) > 0
    return np.where(has_rings, totals * ellipsoid.semi_major_metre**2 * zone(1.0) / 2, np.nan)


def ring_sums(shapes: Shapes, edges: Floats) -> Floats:
    """For each node, the sum of a value that is given from each vertex to the next."""
    filled = shapes.vertices > 0
    within = np.append(edges, 0.0)[: shapes.x.size]
    within[shapes.node_starts[1:][filled] - 1] = 0
    sums = np.zeros(shapes.kind.size)
    sums[filled] = np.add.reduceat(within, shapes.node_starts[:-1][filled])
    return sums
