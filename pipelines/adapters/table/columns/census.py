"""What one pass over a table finds out, for a plan."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from melrica.transforms.area import Bounds, Floats
from melrica.transforms.points import Points

from ...nodata import Survey
from .bad_rows import Screened

Range = tuple[float, float]


@dataclass
class Extent:
    """How many points there are and where. With `longitudes`, it may run past 180°."""

    longitudes: bool = False
    count: int = 0
    _ranges: dict[str, Range] = field(default_factory=dict)

    def add(self, points: Points) -> None:
        self.count += points.x.size
        self._widen("x", points.x)
        self._widen("y", points.y)
        self._widen("z", points.z)
        self._widen("eastward", points.x % 360 if self.longitudes else None)

    @property
    def z_range(self) -> Range | None:
        return self._ranges.get("z")

    @property
    def bounds(self) -> Bounds | None:
        """Longitudes run past 180 where that keeps points on both sides of the antimeridian together."""
        if "x" not in self._ranges:
            return None
        (west, east), (south, north) = self._ranges["x"], self._ranges["y"]
        if self.longitudes and 270 < east - west <= 360 and np.ptp(self._ranges["eastward"]) < 90:
            west, east = self._ranges["eastward"]
        return west, south, east, north

    def _widen(self, name: str, values: Floats | None) -> None:
        if values is not None and values.size and not np.isnan(least := float(np.fmin.reduce(values))):
            greatest = float(np.fmax.reduce(values))
            low, high = self._ranges.get(name, (least, greatest))
            self._ranges[name] = min(low, least), max(high, greatest)


@dataclass
class Census:
    """Of the rows that can be used."""

    extent: Extent
    screened: Screened = field(default_factory=Screened)
    surveys: dict[str, Survey] = field(default_factory=dict)
    """Of each role that is a height."""
    faulty: set[str] = field(default_factory=set)
    """The roles that have a fault in some row, whether or not they were demanded."""
    without_height: str | None = None
    """The place of the first row whose z is the value of input.nodata."""
