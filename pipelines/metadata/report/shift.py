"""The datum shift over an output's footprint, evaluated from the plan's own chain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from pyproj import Geod

from ....transforms.area import Bounds, Floats
from ....transforms.chain import Chain
from ....transforms.points import Points
from ....transforms.projection import to_geographic


@dataclass(frozen=True)
class Shift:
    """At (x, y) in the output's CRS: new minus old longitude and latitude, as metres east and north."""

    x: Floats
    y: Floats
    east: Floats
    north: Floats

    @property
    def size(self) -> Floats:
        return np.hypot(self.east, self.north)

    def about_mean(self) -> Shift:
        return replace(self, east=self.east - self.east.mean(), north=self.north - self.north.mean())


def datum_shift(chain: Chain, bounds: Bounds, columns: int, rows: int) -> Shift | None:
    """The shift at the centres of a lattice over the bounds, wherever the chain is defined."""
    moving = [operation for operation in chain.operations if operation.moves_position]
    if not moving:
        return None
    across = np.linspace(bounds[0], bounds[2], 2 * columns + 1)[1::2]
    up = np.linspace(bounds[1], bounds[3], 2 * rows + 1)[1::2]
    x, y = (axis.ravel() for axis in np.meshgrid(across, up))
    old = to_geographic(chain.target.horizontal, Points(x, y, np.zeros_like(x)))
    for operation in reversed(moving):
        old = operation.locate(old)
    new = old = replace(old, margins={})
    for operation in moving:
        new = operation.forward(new)
    datum = chain.target.horizontal.datum
    azimuth, _, distance = Geod(a=datum.semi_major, b=datum.semi_minor).inv(
        *(axis.tolist() for axis in (old.x, old.y, new.x, new.y))
    )
    azimuth, distance = np.radians(azimuth), np.array(distance)
    kept = new.screen(old, "drop") & np.isfinite(distance)
    if not kept.any():
        return None
    return Shift(x[kept], y[kept], (distance * np.sin(azimuth))[kept], (distance * np.cos(azimuth))[kept])
