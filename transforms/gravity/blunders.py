"""Finding the stations whose anomaly their neighbours contradict."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..area import Floats
from ..points import Mask
from .field import Collocation, Validation
from .patches import FEWEST_STATIONS, NEIGHBOURS

BLUNDER_ERRORS = 6.0
"""In standard errors."""
_DOUBTFUL_ERRORS = 3.0
_HARMLESS_MGAL = 1.0
_ROUNDS = 3


@dataclass(frozen=True)
class Blunder:
    """`residual` is what the station has over its sound neighbours, in mGal."""

    station: int
    residual: float
    standard_error: float


def find_blunders(validation: Validation) -> tuple[Blunder, ...]:
    """The suspects, worst first.

    A blunder makes its neighbours look wrong and hides other blunders. So every doubtful station is set
    aside first, and each is then judged by the sound ones alone.
    """
    sound = validation.collocation
    positions, values = sound.stations, sound.values
    kept = np.arange(len(values))
    doubtful = kept[_beyond(validation.residuals, validation.errors, _DOUBTFUL_ERRORS)]
    for remaining in reversed(range(_ROUNDS)):
        if not doubtful.size or len(kept) - len(doubtful) < FEWEST_STATIONS - 1:
            break
        kept = np.setdiff1d(kept, doubtful)
        tree = KDTree(positions[kept])
        sound = Collocation.plain(tree, values[kept], validation.covariance)
        if remaining:
            near = np.unique(tree.query(positions[doubtful], min(NEIGHBOURS, tree.n))[1])
            doubtful = kept[near[_beyond(*sound.left_out(near), BLUNDER_ERRORS - 1)]]
    aside = np.setdiff1d(np.arange(len(values)), kept)
    estimates, errors = sound.at(positions[aside])
    residuals = values[aside] - estimates
    guilty = np.flatnonzero(_beyond(residuals, errors, BLUNDER_ERRORS))
    blunders = [Blunder(int(aside[i]), float(residuals[i]), float(errors[i])) for i in guilty]
    return tuple(sorted(blunders, key=lambda blunder: -abs(blunder.residual)))


def _beyond(residuals: Floats, errors: Floats, ratio: float) -> Mask:
    return np.abs(residuals) > np.maximum(ratio * errors, _HARMLESS_MGAL)
