"""The datum shift over an output's footprint, evaluated from the plan's own chain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from melrica.transforms.area import Bounds, Floats
from melrica.transforms.chain import Chain
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.points import Points

from ..ground_offsets import Offsets, ground_offsets


@dataclass(frozen=True)
class Shift:
    """At (x, y) in the output's CRS: new minus old longitude and latitude."""

    x: Floats
    y: Floats
    offsets: Offsets

    @property
    def largest(self) -> float:
        return float(np.abs(self.offsets).max())

    def about_mean(self) -> Shift:
        return replace(self, offsets=self.offsets - self.offsets.mean())


def datum_shift(chain: Chain, bounds: Bounds, columns: int, rows: int) -> Shift | None:
    """The shift at the centres of a lattice over the bounds, wherever the chain is defined."""
    moving = [operation for operation in chain.operations if operation.moves_position]
    if not moving:
        return None
    across = np.linspace(bounds[0], bounds[2], 2 * columns + 1)[1::2]
    up = np.linspace(bounds[1], bounds[3], 2 * rows + 1)[1::2]
    x, y = (axis.ravel() for axis in np.meshgrid(across, up))
    old = to_geographic(chain.target.horizontal, Points(x, y))
    for operation in reversed(moving):
        old = operation.locate(old)
    new = old = replace(old, margins={})
    for operation in moving:
        new = operation.forward(new)
    offsets = ground_offsets(chain.target.horizontal.datum, old, new)
    kept = new.screen(old, "drop") & np.isfinite(offsets)
    return Shift(x[kept], y[kept], offsets[kept]) if kept.any() else None
