"""Polynomials of two variables, fitted at Chebyshev's nodes and checked between and around them.

Every sum is written out, because the order in which BLAS adds depends on how many squares are fitted together.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..area import Floats
from ..points import Mask

DEGREE = 7
TERMS = (DEGREE + 1) * (DEGREE + 2) // 2
SPLITS = 3
REACH = 2048
"""How many of the smallest squares lie on either side of a CRS's origin: 67,000 km, or 512°."""
RIM = 1 + 1 / 32
"""A fit spans more than its square, so that the edge of a projection cannot slip in between two checks."""
_AT_ONCE = 256

_ANGLES = np.pi * (np.arange(DEGREE + 1) + 0.5) / (DEGREE + 1)
_NODES = np.cos(_ANGLES)
_CHECKS = np.cos(np.pi * np.arange(5) / 4)
"""The error of a fit peaks here, at its edges and corners above all."""
_U, _V = np.hstack([np.reshape(np.meshgrid(axis, axis, indexing="ij"), (2, -1)) for axis in (_NODES, _CHECKS)])
_ORDERS = np.arange(DEGREE + 1)
_TO_CHEBYSHEV = np.cos(_ORDERS[:, None] * _ANGLES) * np.where(_ORDERS, 2, 1)[:, None] / (DEGREE + 1)
_TO_POWERS = np.eye(DEGREE + 1)
for _order in range(2, DEGREE + 1):
    _TO_POWERS[:, _order] = 2 * np.roll(_TO_POWERS[:, _order - 1], 1) - _TO_POWERS[:, _order - 2]
_KEPT = _ORDERS[:, None] + _ORDERS <= DEGREE


def evaluate(coefficients: Any, u: Any, v: Any) -> Any:
    """Horner's rule, from the highest powers down. It runs on arrays, and compiled on numbers, to the same bits."""
    total, term = coefficients[0], 1
    for length in range(1, DEGREE + 1):
        row = coefficients[term] * v
        for later in range(1, length):
            row += coefficients[term + later]
            row *= v
        row += coefficients[term + length]
        row += total * u
        total, term = row, term + length + 1
    return total


def fit(
    exact: Callable[[Floats, Floats], Floats], x: Floats, y: Floats, half: float, tolerances: Floats
) -> tuple[Floats, Mask, Mask]:
    """For squares reaching `half` from these centres: coefficients, which hold, and which have no value at all."""
    parts = []
    for start in range(0, x.size, _AT_ONCE):
        across, up = x[start : start + _AT_ONCE] + half * _U[:, None], y[start : start + _AT_ONCE] + half * _V[:, None]
        values = exact(across.ravel(), up.ravel()).reshape(-1, *across.shape).swapaxes(0, 1).copy()
        with np.errstate(invalid="ignore"):
            coefficients = _through(values[: _NODES.size**2])
            errors = np.abs(evaluate(coefficients, _U[:, None, None], _V[:, None, None]) - values)
        holds = (errors <= tolerances[:, None]).all(axis=(0, 1))
        parts.append((coefficients.T, holds, np.isnan(values).all(axis=(0, 1))))
    coefficients, holds, void = map(np.concatenate, zip(*parts, strict=True))
    return np.ascontiguousarray(coefficients), holds, void


def _through(nodes: Floats) -> Floats:
    # Without the large part that the nodes share, the sums lose no digits.
    square = (nodes - nodes[0]).reshape(_NODES.size, _NODES.size, *nodes.shape[1:])
    series = _both_ways(_TO_CHEBYSHEV, square)
    series[~_KEPT] = 0
    powers = _both_ways(_TO_POWERS, series)
    powers[0, 0] += nodes[0]
    return powers[_KEPT][::-1]


def _both_ways(matrix: Floats, values: Floats) -> Floats:
    """The matrix applied along each of the first two axes."""
    for _ in range(2):
        total = np.zeros(values.shape)
        for order in _ORDERS:
            total += matrix[:, order, None, None, None] * values[order]
        values = total.swapaxes(0, 1).copy()
    return values
