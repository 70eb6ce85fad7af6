"""The ground of a point cloud as a surface of triangles, for holding it against known heights."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from melrica.transforms.area import Floats

from ..nodata import NoData
from .describe import coordinates
from .las.header import Header, read_header
from .las.points import Extent, classes, pieces

_NEIGHBOURS = 64
"""Enough to reach the scan lines on both sides of a position."""
_UNCLASSIFIED, _GROUND, _KEY_POINT = (0, 1), 2, 8


def ground_heights(path: Path, x: Floats, y: Floats) -> Floats:
    """NaN where no ground surrounds a position. In a cloud that has no classes, every point counts as ground."""
    header, heights = read_header(path), np.full(x.shape, np.nan)
    (west, south, _), (east, north, _) = Extent.stated(header)
    inside = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
    if inside.size:
        heights[inside] = [_at_origin(near) for near in _neighbours(header, np.column_stack([x, y])[inside])]
    return heights


def _neighbours(header: Header, places: Floats) -> Floats:
    """For each place, the rows of its nearest ground points: east of it, north of it, and the height."""
    nothing = np.full((len(places), _NEIGHBOURS, 3), np.inf)
    ground, unclassified, classified = nothing, nothing, False
    for piece in pieces(header):
        records = piece.read(header)
        kinds, withheld = classes(records, header.point_format)
        points = np.column_stack(coordinates(header, records, NoData()))
        coded = NoData().impossible(points[:, 2].round(8))
        usable = ~withheld if coded is None else ~withheld & ~coded
        classified = classified or not np.isin(kinds, _UNCLASSIFIED).all()
        if classified:
            ground = _nearer(ground, points[usable & np.isin(kinds, (_GROUND, _KEY_POINT))], places)
        else:
            unclassified = _nearer(unclassified, points[usable], places)
    return ground if classified else unclassified


def _nearer(known: Floats, points: Floats, places: Floats) -> Floats:
    if not len(points):
        return known
    ranks = range(1, min(_NEIGHBOURS, len(points)) + 1)
    found = points[KDTree(points[:, :2], balanced_tree=False).query(places, ranks)[1]]
    found[..., :2] -= places[:, None]
    both = np.concatenate([known, found], axis=1)
    nearest = np.argsort(np.hypot(both[..., 0], both[..., 1]), axis=1, kind="stable")[:, :_NEIGHBOURS]
    return np.take_along_axis(both, nearest[..., None], axis=1)


def _at_origin(near: Floats) -> float:
    near = near[np.isfinite(near[:, 0])]
    try:
        triangles = Delaunay(near[:, :2] / (np.abs(near[:, :2]).max() or 1))
    except (QhullError, ValueError):  # Too few points, or all on a line.
        return np.nan
    if (triangle := int(triangles.find_simplex(np.zeros(2)))) < 0:
        return np.nan
    corners = near[triangles.simplices[triangle]]
    return float(np.linalg.solve(np.column_stack([corners[:, :2], np.ones(3)]), corners[:, 2])[2])
