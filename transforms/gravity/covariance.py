"""The covariance function: fitted to the whole network by restricted likelihood, then tuned in each patch.

C(d) = C₀·(w₁ + w₂·(1 + r) + w₃·(1 + r + r²/3))·exp(−r), with r = d/L: a blend of the Gauss-Markov models
of orders 1 to 3, plus a nugget. d is the chord, so the model is valid over the whole Earth.

A gravimeter is good to hundredths of a mGal, so the nugget is not noise but the pull of the ground close
by. It fades as (1 − d/R)² within a short range R, and the field passes through the stations.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..area import Floats
from .kernels import assess
from .patches import NEIGHBOURS

_SAMPLE = 160
# The nugget's share of the variance has a floor, which keeps every matrix positive definite.
_LEAST_LOG_NUGGET = -23.0
# A patch may depart from the network in smoothness, nugget and two components of anisotropy. Each has a
# trial step, and a stiffness: the deviance's second difference that a prior on the departure amounts to.
_STEPS = np.array([[0, 1.0, 0, 0, 0], [0, 0, 1.5, 0, 0], [0, 0, 0, 0.4, 0], [0, 0, 0, 0, 0.4]])
_STIFFNESS = (2.0, 2.0, 5.0, 5.0)
_MOST_STEPS = 2
# Only rare close pairs tell a small nugget from none, and none is the risky choice: this tips the balance.
_NUGGET_PREFERENCE = 0.04
_NUGGET_RANGE_IN_SPACINGS = 0.25


@dataclass(frozen=True)
class Covariance:
    """`shape` is log L, smoothness and the log of the nugget's share. `variance` is the median patch's C₀."""

    shape: tuple[float, float, float]
    nugget_range: float
    variance: float

    @classmethod
    def fitted(cls, stations: KDTree, values: Floats) -> Covariance:
        from scipy.optimize import minimize

        size = min(NEIGHBOURS, stations.n)
        # The tree's own order runs through space, so a stride along it samples every region.
        chosen = stations.indices[np.linspace(0, stations.n - 1, min(_SAMPLE, 1 + stations.n // 8), dtype=int)]
        distances, members = stations.query(stations.data[chosen], size)
        members, extent = members.astype(np.int32), float(np.log(np.median(distances[:, -1])))
        nugget_range = _NUGGET_RANGE_IN_SPACINGS * float(np.median(distances[:, 1]))

        def trial(shape: Any) -> tuple[Floats, Floats]:
            models = _models(np.array([*shape, 0, 0]), stations.data[chosen], nugget_range)
            return assess(stations.data, values, members, models)

        def deviance(shape: Any) -> float:
            return float(trial(shape)[1].mean() - _NUGGET_PREFERENCE * shape[2])

        def descend(start: Any, evaluations: int) -> Any:
            simplex = [start, *(start + np.diag([-0.7, 1.5, 2.0]))]
            return minimize(
                deviance,
                start,
                method="Nelder-Mead",
                bounds=[(extent - 4, extent + 4), (-6, 30), (_LEAST_LOG_NUGGET, 4)],
                options={"initial_simplex": simplex, "xatol": 0.5, "fatol": 0.05, "maxfev": evaluations},
            )

        # The valleys between the orders are long and curved, so each order gets a start of its own.
        starts = (
            min(product([extent - 0.5, extent + 1], [smoothness], [-18, -11, -5]), key=deviance)
            for smoothness in (1, 5, 18)
        )
        best = descend(min((descend(start, 20) for start in starts), key=lambda found: found.fun).x, 80).x
        return cls((float(best[0]), float(best[1]), float(best[2])), nugget_range, float(np.median(trial(best)[0])))

    def common(self, stations: Floats, members: NDArray[np.int32]) -> Floats:
        """The network's model, once for each patch."""
        return _models(np.array([*self.shape, 0, 0]), stations[members[:, 0]], self.nugget_range)

    def tuned(self, stations: Floats, values: Floats, members: NDArray[np.int32]) -> Floats:
        """Each patch's own model: one damped Newton step from the network's, as geology differs by place."""
        places, common = stations[members[:, 0]], np.array([*self.shape, 0, 0])

        def deviance(settings: Floats) -> Floats:
            return assess(stations, values, members, _models(settings, places, self.nugget_range))[1]

        here, settings = deviance(common), np.tile(common, (len(members), 1))
        for step, stiffness in zip(_STEPS, _STIFFNESS, strict=True):
            above, below = deviance(common + step), deviance(common - step)
            wanted = (below - above) / 2 / (np.maximum(above + below - 2 * here, 0) + stiffness)
            settings += np.clip(wanted, -_MOST_STEPS, _MOST_STEPS)[:, None] * step
        return _models(settings, places, self.nugget_range)

    def described(self, unit: str) -> dict[str, Any]:
        log_length, smoothness, log_nugget = self.shape
        return {
            "model": "Gauss-Markov, orders 1 to 3 blended, tuned in each patch",
            "order_weights": [round(float(weight), 4) for weight in _weights(np.array(smoothness))],
            "length_m": round(float(np.exp(log_length)), 1),
            f"signal_{unit}": float(f"{np.sqrt(self.variance):.4g}"),
            f"nugget_{unit}": float(f"{np.sqrt(self.variance * np.exp(log_nugget)):.4g}"),
            "nugget_range_m": round(self.nugget_range, 1),
        }


def _weights(smoothness: Floats) -> Floats:
    """Of the three orders. The first gives way to the second at 0, and the second to the third at 10."""
    odds = np.array([np.exp(-smoothness), np.ones_like(smoothness), np.exp(smoothness - 10)])
    return odds / odds.sum(axis=0)


def _models(settings: Floats, places: Floats, nugget_range: float) -> Floats:
    """Rows for the kernels: 1/L, the factors of r and r², the nugget, a vector that stretches distance, 1/R."""
    log_length, smoothness, log_nugget, plus, cross = np.broadcast_to(settings, (len(places), 5)).T
    _, second, third = _weights(smoothness)
    # Any two level axes at right angles will do, and east is undefined at a pole.
    up = places / np.linalg.norm(places, axis=1, keepdims=True)
    east = np.cross(np.where(np.abs(up[:, 2:]) < 0.99, [0, 0, 1], [1, 0, 0]), up)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    log_ratio, angle = np.hypot(plus, cross), np.arctan2(cross, plus)[:, None] / 2
    direction = np.cos(angle) * east + np.sin(angle) * np.cross(up, east)
    return np.column_stack(
        [
            np.exp(-log_length - log_ratio / 2),
            second + third,
            third / 3,
            np.exp(np.maximum(log_nugget, _LEAST_LOG_NUGGET)),
            np.sqrt(np.expm1(2 * log_ratio))[:, None] * direction,
            np.full(len(places), 1 / nugget_range),
        ]
    )
