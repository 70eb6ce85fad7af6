"""What the source's own heights tell of a cell's error: the kernels. Positions are as in `kernels`.

A resampled height is off by two independent amounts. One is its distance from the best reading of the source at the
cell's centre, which can be measured. The other is the relief between the source's nodes, which no filter sees. That is
inferred from how the relief grows from one node's spacing to two, as terrain is close to self-similar.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.compiled import kernel

from ..surface import Values

RIM = 6
"""How many source cells from a position `misfits` reads."""
_SIDE, _BEFORE = 10, 4
# The variance midway between two nodes, over that of the fourth differences, for ground as rough as noise.
# Both figures are fitted to fractal surfaces with Hurst exponents of 0.3 to 1.8; benchmarks/accuracy.py tests them.
_UNSEEN = 0.024
_OVERLAP = 0.7
_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def picked(heights: Floats, top: int, left: int, stride: int) -> NDArray[np.intp]:
    """Flat indices of the valid ones among every `stride`-th cell: the same cells of the grid in any window.

    Each row starts somewhere else, so that the sample cannot keep step with the source's nodes.
    """
    height, width = heights.shape
    cells, count = np.empty(height * (width // stride + 1), np.intp), 0
    for row in range(height):
        turns = (top + row) * _GOLDEN
        for column in range((int((turns - math.floor(turns)) * stride) - left) % stride, width, stride):
            if not math.isnan(heights[row, column]):
                cells[count], count = row * width + column, count + 1
    return cells[:count]


@kernel
def misfits(
    source: Values, top: int, left: int, columns: Floats, rows: Floats, heights: Floats, across: float, down: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """The variance of each resampled height, and whether a filter of these radii ran off the data there."""
    variances, clipped = np.empty(heights.size), np.empty(heights.size, np.bool_)
    near, line = np.empty((_SIDE, _SIDE)), np.empty((1, _SIDE))
    height, width = np.uint64(source.shape[0]), np.uint64(source.shape[1])
    turned = np.empty((_SIDE, _SIDE))
    for i in range(heights.size):
        x, y = columns[i] - 0.5, rows[i] - 0.5
        west, north = math.floor(x), math.floor(y)
        u, v = x - west, y - north
        first_row, first_column = north - top - _BEFORE, west - left - _BEFORE
        for row in range(_SIDE):
            for column in range(_SIDE):
                # Unsigned, an index before the first is past the last, and needs no test of its sign.
                j, k = np.uint64(first_row + row), np.uint64(first_column + column)
                near[row, column] = turned[column, row] = source[j, k] if j < height and k < width else np.nan
        for row in range(_BEFORE - 2, _BEFORE + 4):
            line[0, row] = _between(near, row, u)
        eastward, southward = _unseen(near) * _away(u), _unseen(turned) * _away(v)
        unseen = max(eastward, southward) + (1 - _OVERLAP) * min(eastward, southward)
        variances[i] = unseen + (heights[i] - _between(line, 0, v)) ** 2
        corners = 0.0
        for row in (math.floor(y - down + 1.001), math.ceil(y + down - 1.001)):
            for column in (math.floor(x - across + 1.001), math.ceil(x + across - 1.001)):
                corners += _at(source, row - top, column - left)
        clipped[i] = across > 0 and math.isnan(corners)
    return variances, clipped


@kernel
def steepness(
    source: Values, top: int, left: int, columns: Floats, rows: Floats, lag: tuple[int, int], sizes: Floats
) -> Floats:
    """The square of the gradient, over `lag` cells across and down. Each position has its own cells' `sizes`."""
    squares = np.empty(columns.size)
    for i in range(columns.size):
        row, column = math.floor(rows[i]) - top, math.floor(columns[i]) - left
        across = _squared_rise(source, row, column, 0, 1, lag[0])
        squares[i] = across / sizes[i, 0] ** 2 + _squared_rise(source, row, column, 1, 0, lag[1]) / sizes[i, 1] ** 2
    return squares


@kernel
def _at(source: Values, row: int, column: int) -> float:
    return float(source[row, column]) if 0 <= row < source.shape[0] and 0 <= column < source.shape[1] else np.nan


@kernel
def _squared_rise(source: Values, row: int, column: int, down: int, across: int, lag: int) -> float:
    """Per cell, as the mean of the two sides. Where both are gaps, over a shorter way."""
    while lag:
        total, count = 0.0, 0
        for step in (-lag, lag):
            rise = (_at(source, row + step * down, column + step * across) - _at(source, row, column)) / lag
            if not math.isnan(rise):
                total, count = total + rise * rise, count + 1
        if count:
            return total / count
        lag //= 2
    return 0.0


@kernel
def _between(near: Floats, row: int, t: float) -> float:
    """Everett's formula through six nodes; beside a gap, through four, three or two."""
    at = _BEFORE
    a, b, c = near[row, at - 2], near[row, at - 1], near[row, at]
    d, e, f = near[row, at + 1], near[row, at + 2], near[row, at + 3]
    if t >= 0.5:
        a, b, c, d, e, f, t = f, e, d, c, b, a, 1 - t
    if math.isnan(d):
        return c if math.isnan(b) else c + t * (c - b)
    s, first, second = 1 - t, b - 2 * c + d, c - 2 * d + e
    value = s * c + t * d
    if math.isnan(first + second):
        bend = second if math.isnan(first) else first
        return value if math.isnan(bend) else value - s * t * bend / 2
    value += (s * (s * s - 1) * first + t * (t * t - 1) * second) / 6
    finer = s * (s * s - 1) * (s * s - 4) * (a - 2 * b + c - 2 * first + second)
    finer += t * (t * t - 1) * (t * t - 4) * (first - 2 * second + d - 2 * e + f)
    return value if math.isnan(finer) else value + finer / 120


@kernel
def _unseen(near: Floats) -> float:
    """The variance of the ground midway between two nodes of a row.

    Fourth differences are blind to slope and to smooth curvature. They are taken at one node's spacing and at two.
    """
    fine = coarse = fines = coarses = 0.0
    for row in range(_BEFORE - 1, _BEFORE + 3):
        for at in range(2, _SIDE - 2):
            outer, inner = near[row, at - 2] + near[row, at + 2], near[row, at - 1] + near[row, at + 1]
            square = (outer - 4 * inner + 6 * near[row, at]) ** 2
            fine, fines = (fine + square, fines + 1) if square >= 0 else (fine, fines)
        for at in range(4, _SIDE - 4):
            outer, inner = near[row, at - 4] + near[row, at + 4], near[row, at - 2] + near[row, at + 2]
            square = (outer - 4 * inner + 6 * near[row, at]) ** 2
            coarse, coarses = (coarse + square, coarses + 1) if square >= 0 else (coarse, coarses)
    if not fine:
        return 0.0
    fine /= fines
    # With no room for the wider differences, the ground is taken to be of middling roughness.
    return _UNSEEN * fine * (fine / (fine + coarse / coarses) if coarses else 0.2)


@kernel
def _away(t: float) -> float:
    """The part of that variance that holds at `t` of the way between two nodes."""
    parabola = 4 * t * (1 - t)
    return parabola * (1 + parabola) / 2
