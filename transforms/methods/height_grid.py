"""Heights changed by a grid: a geoid (H = h − N) or an offset between two levellings (H₂ = H₁ + A)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..operation import Accuracy, Operation
from ..points import Points
from .entry import Leg
from .grid_nodes import GridFile, coverage_limit


@dataclass(frozen=True, kw_only=True)
class HeightGrid(Operation):
    """Interpolated here and not by PROJ, which fills a hole from its rim without saying so."""

    grid: GridFile
    sign: float

    @classmethod
    def along(cls, leg: Leg, grid: GridFile) -> HeightGrid:
        geoid = leg.entry.kind == "geoid"
        sign = 1.0 if geoid == leg.inverse else -1.0
        method = "Geographic3D to GravityRelatedHeight" if geoid else "Vertical Offset by Grid Interpolation"
        stated = {"grid": grid.name, "interpolation": "bilinear", "values": "added" if sign > 0 else "subtracted"}
        about = leg.provenance(method, stated, Accuracy(0.0, leg.entry.rmse), (grid.resource,))
        return cls(about=about, grid=grid, sign=sign)

    @property
    def moves_height(self) -> bool:
        return True

    @property
    def detail(self) -> float:
        return self.grid.nodes().spacing

    def forward(self, points: Points) -> Points:
        if points.z is None:
            return points
        correction = self.grid.nodes().at(points.x, points.y)
        missed = np.isnan(correction) & ~np.isnan(points.z) & ~np.isnan(points.x)
        moved = replace(points, z=points.z + self.sign * np.nan_to_num(correction))
        return moved.limited(coverage_limit(self.grid), np.where(missed, -1.0, 1.0))
