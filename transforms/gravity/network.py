"""Gravity stations made ready for interpolation: merged, screened for blunders and cross-validated."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..area import Floats
from ..errors import InputError
from .blunders import Blunder, find_blunders
from .field import Field, Validation
from .formulas import bouguer_anomaly
from .grs80 import surface_positions
from .patches import FEWEST_STATIONS, Indices

SAME_PLACE = 0.5
"""Metres."""
_REACH_IN_SPACINGS = 5


@dataclass(frozen=True, eq=False)
class Network:
    """Rows are the observations as given; stations are their distinct places, in an order of their own.

    `station_of` numbers each row's station, and blunders carry those numbers. `used` lists the stations
    that were not dropped: `tree`, `heights` and `validation` hold those alone.
    """

    station_of: Indices
    row_anomalies: Floats
    blunders: tuple[Blunder, ...]
    used: Indices
    tree: KDTree
    heights: Floats
    validation: Validation

    @classmethod
    def of(cls, lon: Floats, lat: Floats, height: Floats, gravity: Floats, drop_blunders: bool) -> Network:
        """From degrees, metres and mGal."""
        station_of, positions = _distinct(surface_positions(lon, lat))
        _require_enough(len(positions), "distinct position(s)")
        row_anomalies = bouguer_anomaly(lat, height, gravity)
        anomalies, heights = (
            np.bincount(station_of, rows) / np.bincount(station_of) for rows in (row_anomalies, height)
        )
        used, tree = np.arange(len(positions)), KDTree(positions)
        validation = Validation.of(tree, anomalies)
        blunders = find_blunders(validation)
        if drop_blunders and blunders:
            used = np.delete(used, [blunder.station for blunder in blunders])
            _require_enough(len(used), "position(s) left once the suspected blunders are dropped")
            tree = KDTree(positions[used])
            validation = Validation.of(tree, anomalies[used])
        return cls(station_of, row_anomalies, blunders, used, tree, heights[used], validation)

    @cached_property
    def anomaly(self) -> Field:
        return Field.of(self.validation)

    @cached_property
    def terrain_validation(self) -> Validation:
        return Validation.of(self.tree, self.heights)

    @cached_property
    def terrain(self) -> Field:
        """The stations' orthometric heights, interpolated for want of a DEM."""
        return Field.of(self.terrain_validation)

    @cached_property
    def spacing(self) -> float:
        """The median distance in metres from a station to the nearest other."""
        return float(np.median(self.tree.query(self.tree.data, [2])[0]))

    @cached_property
    def default_reach(self) -> float:
        """Five spacings, or more where stations come in tight groups with gaps between them."""
        fifth_neighbour = float(np.median(self.tree.query(self.tree.data, [6])[0]))
        reach = max(_REACH_IN_SPACINGS * self.spacing, 2 * fifth_neighbour)
        rounding = 10.0 ** np.floor(np.log10(reach) - 1)
        return float(np.ceil(reach / rounding) * rounding)

    @property
    def first_rows(self) -> Indices:
        """The first row of each used station."""
        return np.unique(self.station_of, return_index=True)[1][self.used]

    @property
    def widest_repeat(self) -> tuple[int, float]:
        """The station whose rows disagree most, and by how many mGal."""
        order = np.argsort(self.station_of, kind="stable")
        starts = np.flatnonzero(np.diff(self.station_of[order], prepend=-1))
        anomalies = self.row_anomalies[order]
        spread = np.maximum.reduceat(anomalies, starts) - np.minimum.reduceat(anomalies, starts)
        return int(spread.argmax()), float(spread.max())

    def prepare(self, terrain: bool = False) -> tuple[Field, ...]:
        """Fit the fields now, or every thread and every worker would do it for itself."""
        return (self.anomaly, self.terrain) if terrain else (self.anomaly,)

    def distance_to(self, positions: Floats, at_most: float) -> Floats:
        """Metres to the nearest station. A cap keeps the search short; it stands for a NaN position too."""
        distances, known = np.full(len(positions), float(at_most)), np.isfinite(positions).all(axis=1)
        distances[known] = self.tree.query(positions[known], distance_upper_bound=at_most)[0]
        return np.minimum(distances, at_most)


def _distinct(positions: Floats) -> tuple[Indices, Floats]:
    # Exact repeats go first: a base station read a thousand times would make half a million pairs.
    positions, exact = np.unique(positions, axis=0, return_inverse=True)
    pairs = KDTree(positions).query_pairs(SAME_PLACE, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(positions), len(positions)))
    group = connected_components(graph, directed=False)[1].astype(np.int64)
    return group[exact.ravel()], positions[np.unique(group, return_index=True)[1]]


def _require_enough(count: int, what: str) -> None:
    if count < FEWEST_STATIONS:
        raise InputError(
            f"There are too few gravity stations: {count} {what}, where a covariance needs {FEWEST_STATIONS}.",
            "Add stations; those beyond the edge of the data are used too.",
        )
