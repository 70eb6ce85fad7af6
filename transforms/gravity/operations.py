"""Orthometric to normal heights as operations of a chain."""

from __future__ import annotations

import threading
import weakref
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..area import Floats
from ..operation import Operation
from ..points import Limit, Points
from .formulas import Method, bouguer_anomaly, normal_height, separation_error
from .grs80 import surface_positions

if TYPE_CHECKING:
    from .network import Network

GREATEST_ANOMALY = 750.0
"""In mGal. Tibet's Bouguer anomaly is about −600."""
SERIES_ERROR = 0.0002
"""How closely, in metres, the series follow the closed form of GRS80's potential, for exact gravity."""
_IMPLAUSIBLE = Limit(
    "height",
    f"where gravity, height and latitude give a Bouguer anomaly beyond ±{GREATEST_ANOMALY:g} mGal,"
    " which no place on Earth has: check those columns",
)
_latest = threading.local()


@dataclass(frozen=True, kw_only=True)
class ToNormalHeights(Operation):
    """`unit` is metres per unit of the incoming heights; the result is in metres."""

    method: Method
    unit: float = 1.0

    @abstractmethod
    def _with_anomaly(self, points: Points, height: Floats) -> tuple[Points, Floats]:
        """The points with any margins added, and their Bouguer anomaly."""

    def forward(self, points: Points) -> Points:
        if points.z is None:
            return points
        height = points.z * self.unit
        points, anomaly = self._with_anomaly(points, height)
        normal, geopotential = normal_height(points.y, height, anomaly, self.method)
        added = {"geopotential_number": geopotential, "bouguer_anomaly": anomaly}
        return replace(points, z=normal, columns={**points.columns, **added})

    @property
    def moves_height(self) -> bool:
        return True

    @property
    def height_degree(self) -> int:
        return 3


@dataclass(frozen=True, kw_only=True)
class FromOwnGravity(ToNormalHeights):
    """For points that carry their observed gravity."""

    @property
    def reads(self) -> frozenset[str]:
        return frozenset({"gravity"})

    def _with_anomaly(self, points: Points, height: Floats) -> tuple[Points, Floats]:
        gravity = points.columns.get("gravity", np.full_like(height, np.nan))
        anomaly = bouguer_anomaly(points.y, height, gravity)
        return points.limited(_IMPLAUSIBLE, GREATEST_ANOMALY - np.abs(anomaly)), anomaly


@dataclass(frozen=True, kw_only=True)
class FromStations(ToNormalHeights):
    """With the anomaly interpolated between stations that are on the points' own datum."""

    network: Network
    max_distance: float

    @property
    def reach(self) -> Limit:
        return Limit("reach", f"farther than {self.max_distance:g} m (max_distance) from every gravity station")

    @property
    def detail(self) -> float:
        return min(2 * self.network.validation.covariance.nugget_range, self.max_distance / 2)

    @property
    def varies(self) -> bool:
        """A method whose own error is unknown stays unknown."""
        return self.about.accuracy.vertical is not None

    def error(self, height: Floats, anomaly_error: Floats) -> Floats:
        """What the operation adds to the known error of the normal height, in metres."""
        return np.hypot(SERIES_ERROR, separation_error(height, anomaly_error)) * self.varies

    def _with_anomaly(self, points: Points, height: Floats) -> tuple[Points, Floats]:
        anomaly, anomaly_error, margin = self._look_up(points.x, points.y)
        errors = {**points.errors, self.about.name: self.error(height, anomaly_error)}
        return replace(points.limited(self.reach, margin), errors=errors), anomaly

    def _look_up(self, lon: Floats, lat: Floats) -> Floats:
        """The anomaly, its error and the margin. A raster asks about the same places for several heights in a row."""
        places = np.array([lon, lat])
        asker = getattr(_latest, "asker", None)
        if not (asker and asker() is self and np.array_equal(_latest.places, places, equal_nan=True)):
            positions = surface_positions(lon, lat)
            distance = self.network.distance_to(positions, 4 * self.max_distance)
            margin = np.where(np.isnan(lon + lat), np.nan, self.max_distance - distance)
            _latest.answer = np.array([*self.network.anomaly.at(positions), margin])
            _latest.asker, _latest.places = weakref.ref(self), places
        return _latest.answer.copy()
