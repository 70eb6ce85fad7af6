"""A quantity known at stations, estimated anywhere with its standard error.

Each patch has its own collocation, and the patches over a place are blended with weights that fade out
smoothly. So the field has no steps, and all the cells of a patch share one factorisation.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..area import Floats
from .covariance import Covariance
from .kernels import collocate
from .patches import Indices, Patches

_BATCH = 65536
_WITHIN_TWO_SIGMA = 0.9545
# A station between close neighbours on a line is easier to predict than the covariance says. The gaps are not.
_LEAST_SCALE = 0.8


@dataclass(frozen=True, eq=False)
class Collocation:
    """`stations` and all other positions are rows of geocentric coordinates, in metres."""

    stations: Floats
    values: Floats
    patches: Patches
    models: Floats

    @classmethod
    def plain(cls, stations: KDTree, values: Floats, covariance: Covariance) -> Collocation:
        """With the network's covariance in every patch."""
        patches = Patches.around(stations)
        return cls(stations.data, values, patches, covariance.common(stations.data, patches.members))

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """The estimates and their standard errors; NaN where the position is."""
        estimates, errors = np.empty((2, len(positions)))
        for start in range(0, len(positions), _BATCH):
            batch = slice(start, start + _BATCH)
            estimates[batch], errors[batch] = self._blend(positions[batch], None)
        return estimates, errors

    def left_out(self, stations: Indices) -> tuple[Floats, Floats]:
        """What each of these stations has over the estimate from the others, and its standard error."""
        estimates, errors = self._blend(self.stations[stations], stations)
        return self.values[stations] - estimates, errors

    def _blend(self, positions: Floats, left_out: Indices | None) -> tuple[Floats, Floats]:
        patch, row, weight = self.patches.covering(positions)
        wanted = (row, positions, False) if left_out is None else (left_out[row], self.stations, True)
        terms = collocate(self.stations, self.values, self.patches.members, self.models, patch, *wanted)
        nowhere = positions.sum(axis=1) * 0
        estimate, variance = (np.bincount(row, weight * term, len(positions)) + nowhere for term in terms)
        return estimate, np.sqrt(variance)


@dataclass(frozen=True, eq=False)
class Validation:
    """Every station left out in turn.

    It uses the network's covariance: a patch's own has seen the station, and would flatter the result.
    """

    covariance: Covariance
    collocation: Collocation
    residuals: Floats
    errors: Floats

    @classmethod
    def of(cls, stations: KDTree, values: Floats) -> Validation:
        covariance = Covariance.fitted(stations, values)
        collocation = Collocation.plain(stations, values, covariance)
        return cls(covariance, collocation, *collocation.left_out(np.arange(stations.n)))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def error_scale(self) -> float:
        """The factor that puts 95% of the residuals within two standard errors."""
        ratios = np.abs(self.residuals) / np.maximum(self.errors, 1e-12)
        return float(np.quantile(ratios, _WITHIN_TWO_SIGMA)) / 2

    @property
    def field_scale(self) -> float:
        """The factor for the standard errors away from the stations."""
        return max(self.error_scale, _LEAST_SCALE)


@dataclass(frozen=True, eq=False)
class Field:
    """The collocation with each patch's own covariance, and errors calibrated by cross-validation."""

    collocation: Collocation
    error_scale: float

    @classmethod
    def of(cls, validation: Validation) -> Field:
        plain = validation.collocation
        models = validation.covariance.tuned(plain.stations, plain.values, plain.patches.members)
        return cls(Collocation(plain.stations, plain.values, plain.patches, models), validation.field_scale)

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        estimates, errors = self.collocation.at(positions)
        return estimates, errors * self.error_scale
