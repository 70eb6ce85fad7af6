"""Overlapping discs that cover the Earth, small where stations are dense, each with its nearest stations.

They are the leaves of a quadtree on the six faces of a cube, and depend on the stations alone.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..area import Floats
from ..compiled import kernel
from .grs80 import SEMI_MAJOR, SEMI_MINOR

Indices = NDArray[np.int64]

NEIGHBOURS = 32
FEWEST_STATIONS = 8
# Both in half diagonals of a quadtree cell: the disc's radius, and how far its stations must reach.
_DISC = 1.4
_SURROUNDINGS = 2.2
_CORNERS = np.array([[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]])
_FACES = 6
_BATCH = 8192


@dataclass(frozen=True, eq=False)
class Patches:
    """`centres`, `radii` and `links` describe every node; the first six are the faces.

    A link is the first of a node's four children or, if negative, the complement of its row in `members`.
    """

    centres: Floats
    radii: Floats
    links: Indices
    members: NDArray[np.int32]

    @classmethod
    def around(cls, stations: KDTree) -> Patches:
        size = min(NEIGHBOURS, stations.n)
        faces, cells, half = np.arange(_FACES), np.zeros((_FACES, 2)), 1.0
        centres, radii, splits = [], [], []
        while len(faces):
            centre = _on_ellipsoid(faces, cells)
            corners = [_on_ellipsoid(faces, cells + half * corner) for corner in _CORNERS]
            diagonal = np.linalg.norm(np.array(corners) - centre, axis=2).max(axis=0)
            # The distance to the first station left out is infinite when none is.
            split = stations.query(centre, [size + 1])[0][:, 0] < _SURROUNDINGS * diagonal
            centres.append(centre)
            radii.append(_DISC * diagonal)
            splits.append(split)
            half /= 2
            faces, cells = faces[split].repeat(4), (cells[split, None] + half * _CORNERS).reshape(-1, 2)
        centre, split = np.concatenate(centres), np.concatenate(splits)
        links = np.where(split, _FACES + 4 * (np.cumsum(split) - 1), -np.cumsum(~split))
        batches = np.array_split(centre[~split], 1 + len(centre) // _BATCH)
        members = np.concatenate([stations.query(batch, size)[1].astype(np.int32) for batch in batches])
        return cls(centre, np.concatenate(radii), links, members)

    def covering(self, positions: Floats) -> tuple[Indices, Indices, Floats]:
        """Every patch over every position, by patch: its row in `members`, the position's row, a weight.

        A weight falls smoothly to zero at its disc's edge, and those of one position sum to one.
        """
        patch, position, weight = _descend(self.centres, self.radii, self.links, positions)
        weight /= np.bincount(position, weight)[position]
        order = np.argsort(patch, kind="stable")
        return patch[order], position[order], weight[order]


def _on_ellipsoid(faces: Indices, cells: Floats) -> Floats:
    """Positions from coordinates of −1 to 1 on a face, spaced by angle so that cells stay nearly square."""
    cube = np.column_stack([np.where(faces < 3, 1.0, -1.0), np.tan(cells * np.pi / 4)])
    cube = np.take_along_axis(cube, (np.arange(3) + faces[:, None]) % 3, axis=1)
    return cube / np.linalg.norm(cube, axis=1, keepdims=True) * [SEMI_MAJOR, SEMI_MAJOR, SEMI_MINOR]


@kernel
def _descend(centres: Floats, radii: Floats, links: Indices, positions: Floats) -> tuple[Indices, Indices, Floats]:
    patches = rows = np.empty(0, np.int64)
    weights = np.empty(0)
    pending = np.empty(1024, np.int64)
    # The first pass only counts.
    for filling in range(2):
        found = 0
        for row in range(len(positions)):
            x, y, z = positions[row, 0], positions[row, 1], positions[row, 2]
            pending[0], waiting = 0, 1
            while waiting:
                waiting -= 1
                first = pending[waiting]
                for node in range(first, first + 4 if first else _FACES):
                    apart = (x - centres[node, 0]) ** 2 + (y - centres[node, 1]) ** 2
                    inside = 1 - (apart + (z - centres[node, 2]) ** 2) / radii[node] ** 2
                    if inside > 0 and links[node] >= 0:
                        pending[waiting] = links[node]
                        waiting += 1
                    elif inside > 0:
                        if filling:
                            patches[found], rows[found], weights[found] = ~links[node], row, inside**3
                        found += 1
        if not filling:
            patches, rows, weights = np.empty(found, np.int64), np.empty(found, np.int64), np.empty(found)
    return patches, rows, weights
