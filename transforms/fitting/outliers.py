"""Finding blunders among common points.

One blunder hides another by swelling the scatter that both are judged by. So, as in Rosner's generalised
test, the worst points are peeled off in turn whether they look significant or not, and everything up to
the last significant one is then judged against the fit of the rest.
"""

from __future__ import annotations

import numpy as np
from scipy.special import fdtrc

from ..area import Floats
from ..points import Mask
from .estimation import Estimate, PointPairs, Size, estimate, weakness

FALSE_ALARM = 0.001
"""The chance of flagging any sound point at one step, where errors are normal."""
_MOST_BLUNDERS = 1 / 3
# Coordinates are seldom written more finely than to the millimetre, so less is never a blunder.
_LEAST_SCATTER = 0.0003


def find_outliers(pairs: PointPairs, size: Size) -> Mask:
    kept = np.ones(len(pairs), dtype=bool)
    outliers = ~kept
    solution = estimate(pairs, size)
    while np.count_nonzero(~kept) < _MOST_BLUNDERS * len(pairs):
        worst = np.flatnonzero(kept)[np.argsort(-_influence(solution))[: max(1, len(pairs) // 100)]]
        kept[worst] = False
        if weakness(pairs.only(kept), size):
            break
        solution = estimate(pairs.only(kept), size)
        unlikely = ~kept & (_chances(solution, pairs) < FALSE_ALARM / len(pairs))
        if unlikely[worst].any():
            outliers = unlikely
    return outliers


def _influence(solution: Estimate) -> Floats:
    """By how much leaving out each point would lower the weighted sum of squares."""
    pairs = solution.pairs
    misfit = solution.residuals(pairs) * np.sqrt(pairs.weights)
    spare = np.eye(misfit.shape[1]) * (1 + 1e-9) - solution.leverage(pairs)
    return _quadratic(spare, misfit)


def _chances(solution: Estimate, points: PointPairs) -> Floats:
    """How likely sound points, which took no part in a fit, are to miss it by as much as these do."""
    fitted, dimensions = solution.pairs, points.axes.shape[1]
    variances = np.full(dimensions, max(solution.variance, _LEAST_SCATTER**2 * np.median(points.weights)))
    # Heights are often much worse than positions, and now and then much better.
    squares = solution.residuals(fitted) ** 2 * fitted.weights
    for group in (slice(0, 2), slice(2, 3)):
        if (freedom := solution.redundancy[:, group].sum()) >= 1:
            variances[group] = np.maximum(variances[group], squares[:, group].sum() / freedom)
    misfit = solution.residuals(points) * np.sqrt(points.weights / variances)
    statistic = _quadratic(np.eye(dimensions) + solution.leverage(points), misfit) / dimensions
    return fdtrc(dimensions, solution.redundancy.sum(), statistic)


def _quadratic(matrices: Floats, vectors: Floats) -> Floats:
    return (vectors * np.linalg.solve(matrices, vectors[..., None])[..., 0]).sum(axis=1)
