"""Boxes of longitude and latitude: where data lies, and where an operation may be used."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bounds = tuple[float, float, float, float]
"""Least x, least y, greatest x and greatest y, in the units of some CRS."""


@dataclass(frozen=True)
class Area:
    """A box in degrees from Greenwich. It crosses the antimeridian when `west` exceeds `east`."""

    west: float
    south: float
    east: float
    north: float
    name: str = ""

    @classmethod
    def around(cls, lon: Floats, lat: Floats) -> Area | None:
        """The box around the finite positions, or None when there are none."""
        finite = np.isfinite(lon) & np.isfinite(lat)
        if not finite.any():
            return None
        lon, lat = lon[finite], lat[finite]
        first, last = float(lon.min()), float(lon.max())
        if last - first > 180 and np.ptp(lon % 360) < 90:
            first, last = float((lon % 360).min()), float((lon % 360).max())
        if last - first >= 360:
            first, last = -180.0, 180.0
        west, east = (value - 360 if value > 180 else value for value in (first, last))
        return cls(west, float(lat.min()), east, float(lat.max()))

    @property
    def width(self) -> float:
        return self.east - self.west + (360 if self.east < self.west else 0)

    @property
    def centre(self) -> tuple[float, float]:
        return self.west + self.width / 2, (self.south + self.north) / 2

    def margin(self, lon: Floats, lat: Floats) -> Floats:
        """How many degrees each position lies inside the box; negative outside."""
        centre_lon, centre_lat = self.centre
        eastward = lon - centre_lon
        eastward -= 360 * np.rint(eastward / 360)
        return np.minimum(self.width / 2 - np.abs(eastward), (self.north - self.south) / 2 - np.abs(lat - centre_lat))

    def intersects(self, other: Area) -> bool:
        across = self._degrees_from(other) <= (self.width + other.width) / 2
        return across and self.south <= other.north and other.south <= self.north

    def contains(self, other: Area) -> bool:
        across = self.width >= 360 or self._degrees_from(other) <= (self.width - other.width) / 2 + 1e-9
        return across and self.south <= other.south and other.north <= self.north

    def part_held(self, other: Area) -> float:
        """How much of the other box lies inside this one, from 0 to 1."""
        if self.contains(other):
            return 1.0
        lon, lat = scatter((other.west, other.south, other.west + other.width, other.north))
        return float(np.mean(self.margin(lon, lat) >= 0))

    def depth_of(self, other: Area) -> float:
        """How many degrees the other box's centre lies inside this one; negative outside."""
        lon, lat = other.centre
        return float(self.margin(np.array([lon]), np.array([lat]))[0])

    def _degrees_from(self, other: Area) -> float:
        return abs((self.centre[0] - other.centre[0] + 180) % 360 - 180)

    def __str__(self) -> str:
        box = f"longitude {self.west:.2f} to {self.east:.2f}, latitude {self.south:.2f} to {self.north:.2f}"
        return f"{self.name.rstrip('.')} ({box})" if self.name else box


def enclosing(boxes: Iterable[Bounds | None]) -> Bounds | None:
    """The bounds around all the given ones."""
    known = [box for box in boxes if box is not None]
    if not known:
        return None
    x0, y0, x1, y1 = zip(*known, strict=True)
    return min(x0), min(y0), max(x1), max(y1)


def bounds_of(x: Floats, y: Floats) -> Bounds | None:
    """The bounds of the finite positions."""
    finite = np.isfinite(x) & np.isfinite(y)
    if not finite.all():
        x, y = x[finite], y[finite]
    return (float(x.min()), float(y.min()), float(x.max()), float(y.max())) if x.size else None


def scatter(bounds: Bounds, side: int = 21) -> tuple[Floats, Floats]:
    """A square of points over the bounds, edges included."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], side), np.linspace(bounds[1], bounds[3], side))
    return x.ravel(), y.ravel()
