"""A chain that takes a shortcut for each of its operations, and the exact way wherever one has any doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..area import Area, Floats
from ..chain import Chain
from ..crs.projection import area_limit, to_geographic
from ..operation import Operation
from ..points import Mask, Points
from .shortcuts import inside, project, shortcut, unproject

_NEAR_A_LIMIT = 1e-6
"""In degrees or metres, as the margin is. No patch moves a point so far."""


@dataclass(frozen=True)
class Patched:
    """Gives what `chain` gives to 0.001 mm, with every point on the same side of every limit.

    A point's result depends on that point alone, bit for bit. Unless the chain tilts, its position does not
    depend on its height either, nor on the operations that change only heights. What has been fitted is kept
    for the process and shared by its threads, so this value is as light to send to a worker as the chain.
    """

    chain: Chain

    def apply(self, points: Points) -> Points:
        """As `Chain.apply`, except that only the sign of a margin has a meaning."""
        moved = self._by_shortcuts(points)
        if moved is None:
            return self.chain.apply(points)
        if self.chain.moves_position:
            moved = project(self.chain.target.horizontal, moved)
            return _mended(points, moved, np.isnan(moved.x), self.chain.apply)
        return _mended(points, replace(moved, x=points.x, y=points.y), np.isnan(moved.x), self.chain.apply)

    def apply_without_projecting(self, points: Points) -> Points:
        """As `Chain.apply_geographic`, but from the source system. Margins that differ in sign are true ones."""

        def exact(some: Points) -> Points:
            return self.chain.apply_geographic(to_geographic(self.chain.source.horizontal, some))

        moved = self._by_shortcuts(points)
        return exact(points) if moved is None else _mended(points, moved, np.isnan(moved.x), exact)

    def locate(self, points: Points) -> Points:
        """As `Chain.locate`, for positions without heights. If any lies off a shift grid, the margins say which."""
        chain = self.chain

        def exact(some: Points) -> Points:
            found = chain.locate(some)
            margins = chain.apply_geographic(to_geographic(chain.source.horizontal, found)).margins
            return replace(found, margins={limit: margin for limit, margin in margins.items() if limit.voids})

        if not (chain.moves_position and (shortcuts := self._shortcuts(points))):
            return exact(points)
        found = unproject(chain.target.horizontal, points)
        for operation in reversed(shortcuts):
            found = operation.locate(found)
        found = project(chain.source.horizontal, found)
        return _mended(points, found, np.isnan(found.x), exact)

    def _shortcuts(self, points: Points) -> list[Operation]:
        """One for each operation, or none at all."""
        chain = self.chain
        shortcuts = [shortcut(operation, frozenset(points.columns)) for operation in chain.operations]
        geocentric = "geocentric" in (chain.source.horizontal.kind, chain.target.horizontal.kind)
        return [] if geocentric or not (points.x.size and all(shortcuts)) else list(filter(None, shortcuts))

    def _by_shortcuts(self, points: Points) -> Points | None:
        if not (shortcuts := self._shortcuts(points)):
            return None
        points = unproject(self.chain.source.horizontal, points)
        for operation in shortcuts:
            if area := operation.about.area:
                points = points.limited(area_limit(operation.about), _margin(area, points))
            points = operation.forward(points)
        return points


def _mended(points: Points, moved: Points, placeless: Mask, exactly: Callable[[Points], Points]) -> Points:
    """With the exact results for the doubtful points. One that has a position keeps it, as its twins do."""
    doubtful = placeless | _doubtful(points, moved)
    if not doubtful.any():
        return moved
    rows = np.flatnonzero(doubtful)
    exact = exactly(_only(points, rows))
    x, y = (np.where(placeless[rows], new, old[rows]) for new, old in ((exact.x, moved.x), (exact.y, moved.y)))
    return _merged(moved, replace(exact, x=x, y=y), rows)


def _margin(area: Area, points: Points) -> Floats:
    """Most batches lie well within an area, which their corners are enough to show."""
    lon, lat = (np.array([np.fmin.reduce(axis), np.fmax.reduce(axis)]) for axis in (points.x, points.y))
    if lon[1] - lon[0] < 360 - area.width and area.margin(lon, lat).min() > 2 * _NEAR_A_LIMIT:
        return inside(points)
    return area.margin(points.x, points.y)


def _doubtful(points: Points, moved: Points) -> Mask:
    """The points that lost their height on the way, or lie too near a limit to say on which side."""
    doubtful = np.zeros(points.x.shape, bool)
    if points.z is not None and moved.z is not None:
        doubtful = np.isnan(moved.z) > np.isnan(points.z)
    for margin in moved.margins.values():
        if margin.strides != (0,):
            doubtful |= np.abs(margin) < _NEAR_A_LIMIT
    return doubtful


def _only(points: Points, rows: np.ndarray) -> Points:
    def each(arrays: Mapping) -> dict:
        return {key: values[rows] for key, values in arrays.items()}

    z = None if points.z is None else points.z[rows]
    return Points(points.x[rows], points.y[rows], z, each(points.columns), each(points.margins), each(points.errors))


def _merged(moved: Points, exact: Points, rows: np.ndarray) -> Points:
    def put(some: Floats, others: Floats) -> Floats:
        values = np.array(others, np.float64)
        values[rows] = some
        return values

    def each(some: Mapping, others: Mapping) -> dict:
        # A limit that only the exact chain has met is one that the other points are inside.
        return {key: put(values, others.get(key, inside(moved))) for key, values in some.items()}

    return Points(
        put(exact.x, moved.x),
        put(exact.y, moved.y),
        None if exact.z is None or moved.z is None else put(exact.z, moved.z),
        each(exact.columns, moved.columns),
        each(exact.margins, moved.margins),
        each(exact.errors, moved.errors),
    )
