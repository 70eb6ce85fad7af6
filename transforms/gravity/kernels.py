"""Least-squares collocation with an unknown local mean (ordinary kriging), one patch at a time.

With L the Cholesky factor of a patch's covariance matrix, every quantity is a dot product of vectors
multiplied by L⁻¹, here called whitened. Inner loops run across independent points and reorder no sum,
so they vectorise, and yet a point's result is the same to the last bit in any company.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..area import Floats
from ..compiled import kernel

_BLOCK = 64
# This much of the nugget is pure noise, so that two readings a few metres apart may differ.
_WHITE_SHARE = 0.02


@kernel
def _decay(ratio: float) -> float:
    """exp(−ratio) to 1e-14 for ratios up to 40, as the 64th power of a series. Unlike np.exp, it vectorises."""
    small, result = ratio / 64, 1.0
    for order in range(10, 0, -1):
        result = 1 - small * result * (1 / order)
    for _ in range(6):
        result *= result
    return result


@kernel
def _correlate(row: Floats, place: Floats, others: Floats, model: Floats, count: int) -> None:
    """Between one position and columns of others. `covariance._models` says what a model holds."""
    x0, y0, z0, along_x, along_y, along_z = place[0], place[1], place[2], model[4], model[5], model[6]
    per_metre, linear, quadratic = model[0], model[1], model[2]
    local, per_local_metre = model[3] * (1 - _WHITE_SHARE), model[7]
    for k in range(count):
        x, y, z = others[0, k] - x0, others[1, k] - y0, others[2, k] - z0
        stretch = x * along_x + y * along_y + z * along_z
        square = x * x + y * y + z * z
        ratio = min(np.sqrt(square + stretch * stretch) * per_metre, 40.0)
        close = max(1 - np.sqrt(square) * per_local_metre, 0.0)
        row[k] = (1 + ratio * (linear + ratio * quadratic)) * _decay(ratio) + local * close * close


@kernel
def _gather(positions: Floats, rows: NDArray[np.integer]) -> Floats:
    """Those rows, as columns."""
    columns = np.empty((3, len(rows)))
    for k in range(len(rows)):
        for axis in range(3):
            columns[axis, k] = positions[rows[k], axis]
    return columns


@kernel
def _subtract(matrix: Floats, row: int, factor: float, other: int, start: int, stop: int) -> None:
    """Take a multiple of one row from another. Unsigned indices spare a test for negative ones."""
    for column in range(np.uint64(start), np.uint64(stop)):
        matrix[row, column] -= factor * matrix[other, column]


@kernel
def _factorise(
    stations: Floats, values: Floats, members: NDArray[np.int32], model: Floats, system: Floats
) -> tuple[float, float, float]:
    """Fill `system` with Lᵀ and two more columns: whitened ones, and the whitened values less their mean.

    Returns the mean, its weight and the whitened residuals' sum of squares.
    """
    size, origin = len(members), values[members[0]]
    places = _gather(stations, members)
    for i in range(size):
        _correlate(system[i], stations[members[i]], places, model, size)
        system[i, i], system[i, size], system[i, size + 1] = 1 + model[3], 1, values[members[i]] - origin
    weight = total = squares = 0.0
    for i in range(size):
        scale = 1 / np.sqrt(system[i, i])
        for j in range(i, size + 2):
            system[i, j] *= scale
        for j in range(i + 1, size):
            _subtract(system, j, system[i, j], i, j, size + 2)
        weight += system[i, size] ** 2
        total += system[i, size] * system[i, size + 1]
    for i in range(size):
        system[i, size + 1] -= total / weight * system[i, size]
        squares += system[i, size + 1] ** 2
    return origin + total / weight, weight, squares


@kernel
def assess(stations: Floats, values: Floats, members: NDArray[np.int32], models: Floats) -> tuple[Floats, Floats]:
    """Each patch's most likely variance, and −2 log of the restricted likelihood there."""
    size = members.shape[1]
    system, variances, deviances = np.empty((size, size + 2)), np.empty(len(members)), np.empty(len(members))
    for patch in range(len(members)):
        _, weight, squares = _factorise(stations, values, members[patch], models[patch], system)
        variances[patch] = squares / (size - 1)
        deviances[patch] = (size - 1) * np.log(squares + 1e-18) + np.log(weight)
        for i in range(size):
            deviances[patch] += 2 * np.log(system[i, i])
    return variances, deviances


@kernel
def collocate(
    stations: Floats,
    values: Floats,
    members: NDArray[np.int32],
    models: Floats,
    patches: NDArray[np.int64],
    rows: NDArray[np.int64],
    positions: Floats,
    leave_out: bool,
) -> tuple[Floats, Floats]:
    """The estimate and its variance at `positions[rows]` from `patches`, which must come grouped.

    With `leave_out`, the rows are stations, each estimated as if it had not been observed.
    """
    size = members.shape[1]
    system, block, sums = np.empty((size, size + 2)), np.empty((size, _BLOCK)), np.empty((3, _BLOCK))
    estimates, variances = np.empty(len(rows)), np.empty(len(rows))
    first, mean, weight, squares = 0, 0.0, 0.0, 0.0
    while first < len(rows):
        patch, count = patches[first], 1
        near, model = members[patch], models[patch]
        while count < _BLOCK and first + count < len(rows) and patches[first + count] == patch:
            count += 1
        if first == 0 or patches[first - 1] != patch:
            mean, weight, squares = _factorise(stations, values, near, model, system)
        places = _gather(positions, rows[first : first + count])
        for i in range(size):
            if leave_out:
                for k in range(count):
                    block[i, k] = near[i] == rows[first + k]
            else:
                _correlate(block[i], stations[near[i]], places, model, count)
        _whiten(system, block, count, sums)
        for k in range(count):
            own, level, signal = sums[0, k], sums[1, k], sums[2, k]
            if leave_out:
                precision = own - level**2 / weight
                estimate = values[rows[first + k]] - signal / precision
                variance = (squares - signal**2 / precision) / (size - 2) / precision
            else:
                estimate = mean + signal
                variance = squares / (size - 1) * (1 + model[3] - own + (1 - level) ** 2 / weight)
            estimates[first + k], variances[first + k] = estimate, max(variance, 0)
        first += count
    return estimates, variances


@kernel
def _whiten(system: Floats, block: Floats, count: int, sums: Floats) -> None:
    """Whiten each column, and sum its products with itself and with the last two columns of `system`."""
    size = len(system)
    sums.fill(0)
    for i in range(size):
        row, scale, level, signal = block[i], 1 / system[i, i], system[i, size], system[i, size + 1]
        for k in range(count):
            row[k] *= scale
            sums[0, k] += row[k] * row[k]
            sums[1, k] += row[k] * level
            sums[2, k] += row[k] * signal
        for j in range(i + 1, size):
            _subtract(block, j, system[i, j], i, 0, count)
