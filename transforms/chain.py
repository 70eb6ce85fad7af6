"""Operations composed into one function of (x, y, z), the same for rasters, vectors and tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .crs.projection import area_limit, from_geographic, to_geographic
from .crs.reference import Reference
from .operation import Operation, Provenance
from .points import Limit, Points

INCOMPUTABLE = Limit("coverage", "where the projection or the datum change cannot be computed")


@dataclass(frozen=True)
class Link:
    """One operation, with the step that asked for it and the systems on either side."""

    step: str
    operation: Operation
    source: Reference
    target: Reference


@dataclass(frozen=True)
class Chain:
    """Unprojects once, applies every operation in longitude and latitude, and projects once."""

    source: Reference
    links: tuple[Link, ...] = ()

    @property
    def target(self) -> Reference:
        return self.links[-1].target if self.links else self.source

    @property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(link.operation for link in self.links)

    @cached_property
    def moves_position(self) -> bool:
        """False when x and y come out exactly as they went in."""
        moved = any(operation.moves_position for operation in self.operations)
        geocentric = self.target.horizontal.kind == "geocentric" and self.moves_height
        source, target = self.source.horizontal, self.target.horizontal
        return moved or geocentric or not (source == target or source.same_as(target))

    @property
    def moves_height(self) -> bool:
        return any(operation.moves_height for operation in self.operations)

    @property
    def tilts(self) -> bool:
        """Whether a point's height bears on where it lands, as in a datum change of ellipsoidal heights."""
        return any(operation.moves_position and operation.moves_height for operation in self.operations)

    @property
    def shifts(self) -> tuple[Provenance, ...]:
        """The operations that may put data a little to one side of its true place."""
        return tuple(one.about for one in self.operations if one.moves_position and one.about.accuracy.horizontal != 0)

    def apply(self, points: Points) -> Points:
        """Move points from the source system to the target. Call `screen` on the result before use."""
        if not self.links:
            return points
        moved = self.apply_geographic(to_geographic(self.source.horizontal, points))
        computed = np.isfinite(moved.x) & (np.abs(moved.y) <= 90)
        if self.moves_position:
            moved = from_geographic(self.target.horizontal, moved)
            computed &= np.isfinite(moved.x) & np.isfinite(moved.y)
        else:
            moved = replace(moved, x=points.x, y=points.y)
        # NaN for both is how an empty point is stored.
        failed = ~computed & ~(np.isnan(points.x) & np.isnan(points.y))
        return moved.limited(INCOMPUTABLE, np.where(failed, -1.0, 1.0)) if failed.any() else moved

    def apply_geographic(self, points: Points) -> Points:
        """The operations alone, on longitude and latitude."""
        for operation in self.operations:
            if area := operation.about.area:
                points = points.limited(area_limit(operation.about), area.margin(points.x, points.y))
            points = operation.forward(points)
        return points

    def locate(self, points: Points) -> Points:
        """The source positions that `apply` takes to these target positions, at zero height."""
        if not self.moves_position:
            return points
        points = to_geographic(self.target.horizontal, points)
        for operation in reversed(self.operations):
            points = operation.locate(points)
        return from_geographic(self.source.horizontal, points)
