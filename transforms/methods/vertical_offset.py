"""Vertical offset and slope (EPSG method 1046), and changes of a height's unit or direction.

H₂ = H₁ + a₁ + a₂·M₀·(φ − φ₀) + a₃·N₀·(λ − λ₀)·cos φ
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import proj
from ..area import Floats
from ..crs.reference import Vertical
from ..operation import Accuracy, Operation, Provenance
from ..points import Limit, Points
from .entry import Leg
from .epsg_parameters import parameters_of


@dataclass(frozen=True, kw_only=True)
class OffsetParameters:
    """The offset in metres, the slopes in arc seconds, and their origin in degrees."""

    offset: float
    slope_lat: float = 0.0
    slope_lon: float = 0.0
    lat_0: float | None = None
    lon_0: float | None = None

    def __post_init__(self) -> None:
        if any(isinstance(value, str) for value in vars(self).values()):
            raise TypeError("each must be a number")
        if self.slopes and None in (self.lat_0, self.lon_0):
            raise TypeError("a slope needs lat_0 and lon_0")

    @property
    def slopes(self) -> bool:
        return bool(self.slope_lat or self.slope_lon)


@dataclass(frozen=True, kw_only=True)
class VerticalOffset(Operation):
    parameters: OffsetParameters
    inverse: bool = False
    max_height: float | None = None

    @classmethod
    def along(cls, leg: Leg) -> VerticalOffset:
        stated = parameters_of(leg.entry)
        parameters = OffsetParameters(**stated)
        method = "Vertical Offset and Slope" if parameters.slopes else "Vertical Offset"
        about = leg.provenance(method, stated, Accuracy(0.0, leg.entry.rmse))
        return cls(about=about, parameters=parameters, inverse=leg.inverse, max_height=leg.entry.max_height)

    @property
    def moves_height(self) -> bool:
        return True

    def forward(self, points: Points) -> Points:
        if points.z is None:
            return points
        offset = self.offsets(points.x, points.y)
        z = points.z - offset if self.inverse else points.z + offset
        moved = replace(points, z=z)
        if self.max_height is None:
            return moved
        limit = Limit("height", f"above {self.max_height:g} m, the limit of {self.about.name}")
        return moved.limited(limit, self.max_height - (z if self.inverse else points.z))

    def offsets(self, lon: Floats, lat: Floats) -> Floats:
        given = self.parameters
        if not given.slopes:
            return np.full(lon.shape, given.offset)
        definition = proj.pipeline(
            f"+proj=vertoffset +lat_0={given.lat_0} +lon_0={given.lon_0} +dh={given.offset}"
            f" +slope_lat={given.slope_lat} +slope_lon={given.slope_lon} +ellps=GRS80"
        )
        return proj.evaluate(definition, lon, lat, np.zeros_like(lon))[2]


@dataclass(frozen=True, kw_only=True)
class HeightUnit(Operation):
    """Feet to metres, depths to heights, and back."""

    factor: float

    @classmethod
    def between(cls, source: Vertical, target: Vertical) -> HeightUnit:
        factor = source.unit / target.unit
        about = Provenance(
            name=f"{source.name} to {target.name}",
            method="Height Depth Reversal" if factor == -1 else "Change of Vertical Unit",
            publisher="EPSG",
            parameters={"factor": factor},
            accuracy=Accuracy(0.0, 0.0),
        )
        return cls(about=about, factor=factor)

    @property
    def moves_height(self) -> bool:
        return True

    def forward(self, points: Points) -> Points:
        return points if points.z is None else replace(points, z=points.z * self.factor)
