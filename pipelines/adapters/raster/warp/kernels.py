"""The per-cell loops. Positions are in source cells, with a cell's centre at a whole number plus a half.

Each result depends on its own cell alone, in one fixed order of arithmetic, so chunking changes no bit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.compiled import kernel

from ..surface import Values

TENT, BOX, CUBIC = 0, 1, 2
_RUN = 128


@kernel
def spread(nodes: Floats, step: int, top: int, left: int, z: Floats, out: Floats) -> None:
    """Interpolate a lattice biquadratically. `nodes[k]` is the coefficient of zᵏ, every `step` cells."""
    rows, columns = out.shape
    width = 2 * step
    for row in range(rows):
        line, heights = out[row], z[row]
        first = (top + row) // width * 2
        v = (top + row) % width / step
        upper, middle, lower = (v - 1) * (v - 2) / 2, v * (2 - v), v * (v - 1) / 2
        for power in range(len(nodes) - 1, -1, -1):
            plane, highest = nodes[power], power == len(nodes) - 1
            if step == 1:
                for column in range(columns):
                    value = plane[top + row, left + column]
                    line[column] = value if highest else line[column] * heights[column] + value
                continue
            for panel in range(left // width, (left + columns - 1) // width + 1):
                j = 2 * panel
                a = upper * plane[first, j] + middle * plane[first + 1, j] + lower * plane[first + 2, j]
                b = upper * plane[first, j + 1] + middle * plane[first + 1, j + 1] + lower * plane[first + 2, j + 1]
                c = upper * plane[first, j + 2] + middle * plane[first + 1, j + 2] + lower * plane[first + 2, j + 2]
                slope, curve = (4 * b - 3 * a - c) / width, (a - 2 * b + c) / (width * step)
                start, stop = max(panel * width - left, 0), min((panel + 1) * width - left, columns)
                piece, piece_heights, into = (line[start:stop], heights[start:stop], left + start - panel * width)
                for i in range(stop - start):
                    u = float(into + i)
                    value = a + u * (slope + u * curve)
                    piece[i] = value if highest else piece[i] * piece_heights[i] + value


@kernel
def thinning_errors(nodes: Floats) -> Floats:
    """For each block, how far `spread` would miss its nodes if given every other one. NaN if any node is."""
    blocks, planes, side, _ = nodes.shape
    errors, between = np.zeros(blocks), np.empty((side // 2 + 1, side))
    for block in range(blocks):
        worst = total = 0.0
        for index in range(planes):
            plane = nodes[block, index]
            for row in range(len(between)):
                line, out = plane[2 * row], between[row]
                for at in range(0, side - 1, 4):
                    first, middle, last = line[at], line[at + 2], line[at + 4]
                    out[at], out[at + 2], out[at + 4] = first, middle, last
                    out[at + 1], out[at + 3] = (3 * first + 6 * middle - last) / 8, (3 * last + 6 * middle - first) / 8
            for row in range(side):
                top = min(row, side - 2) // 4 * 2
                v = row / 2 - top
                upper, centre, lower = (v - 1) * (v - 2) / 2, v * (2 - v), v * (v - 1) / 2
                above, level, below, line = between[top], between[top + 1], between[top + 2], plane[row]
                for at in range(side):
                    error = abs(upper * above[at] + centre * level[at] + lower * below[at] - line[at])
                    worst, total = max(worst, error), total + error
        errors[block] = worst if math.isfinite(total) else np.nan
    return errors


@kernel
def nearest(source: Values, top: int, left: int, columns: Floats, rows: Floats, out: Floats) -> None:
    height, width = source.shape
    for i in range(out.size):
        x, y = columns[i] - left, rows[i] - top
        out[i] = source[int(y), int(x)] if 0 <= x < width and 0 <= y < height else np.nan


@kernel
def bilinear(source: Values, top: int, left: int, columns: Floats, rows: Floats, out: Floats) -> None:
    if _between_four(source, top, left, columns, rows, out):
        height, width = source.shape
        for i in range(out.size):
            x, y = columns[i] - 0.5, rows[i] - 0.5
            west, north = np.floor(x), np.floor(y)
            if math.isnan(out[i]) and -1 <= west - left < width and -1 <= north - top < height:
                out[i] = _beside_a_gap(source, int(north) - top, int(west) - left, x - west, y - north)


@kernel
def _between_four(source: Values, top: int, left: int, columns: Floats, rows: Floats, out: Floats) -> int:
    """The common case, in a loop with no call and no signed index. Returns how many cells it left NaN."""
    height, width = source.shape
    flat, one, down = source.reshape(-1), np.uint64(1), np.uint64(width)
    least_x, least_y, most_x, most_y = float(left), float(top), left + width - 1.0, top + height - 1.0
    gaps = 0
    for i in range(out.size):
        x, y, value = columns[i] - 0.5, rows[i] - 0.5, np.nan
        if least_x <= x < most_x and least_y <= y < most_y:
            u, v = x - np.floor(x), y - np.floor(y)
            at = np.uint64((int(y) - top) * width + int(x) - left)
            upper = flat[at] * (1 - u) + flat[at + one] * u
            lower = flat[at + down] * (1 - u) + flat[at + down + one] * u
            value = upper * (1 - v) + lower * v
        out[i] = value
        gaps += math.isnan(value)
    return gaps


@kernel
def _beside_a_gap(source: Values, north: int, west: int, u: float, v: float) -> float:
    """Valid if the nearest cell is, with the weights of the valid neighbours scaled up to one."""
    height, width = source.shape
    total = weights = 0.0
    for down in range(2):
        for across in range(2):
            row, column = north + down, west + across
            if 0 <= row < height and 0 <= column < width and not math.isnan(source[row, column]):
                weight = (v if down else 1 - v) * (u if across else 1 - u)
                total += weight * source[row, column]
                weights += weight
            elif down == (v >= 0.5) and across == (u >= 0.5):
                return np.nan
    return total / weights


@kernel
def filtered(
    source: Values,
    top: int,
    left: int,
    columns: Floats,
    rows: Floats,
    out: Floats,
    shape: int,
    across: float,
    down: float,
) -> None:
    """A weighted mean under a filter that is widened to `across` by `down` source cells."""
    height, width = source.shape
    flat = source.reshape(-1)
    for start in range(0, out.size, _RUN):
        xs, ys, run = columns[start : start + _RUN], rows[start : start + _RUN], out[start : start + _RUN]
        wests, column_weights = _weigh(xs, across, shape)
        norths, row_weights = _weigh(ys, down, shape)
        wide, tall, gaps = len(column_weights), len(row_weights), 0
        # The common case has no call, no test and no signed index: a gap shows as NaN at the end.
        for i in range(run.size):
            west, north, total = wests[i] - left, norths[i] - top, np.nan
            if 0 <= west <= width - wide and 0 <= north <= height - tall:
                total, corner = 0.0, int(north) * width + int(west)
                for row in range(tall):
                    line = 0.0
                    for column in range(wide):
                        line += column_weights[column, i] * flat[np.uint64(corner + row * width + column)]
                    total += row_weights[row, i] * line
            run[i] = total
            gaps += math.isnan(total)
        if not gaps:
            continue
        if shape == CUBIC:
            # Beside a gap, a cubic's negative weights would overshoot, so the tent takes over.
            wests, column_weights = _weigh(xs, across, TENT)
            norths, row_weights = _weigh(ys, down, TENT)
        for i in range(run.size):
            x, y = xs[i] - left, ys[i] - top
            if math.isnan(run[i]) and 0 <= x < width and 0 <= y < height and not math.isnan(source[int(y), int(x)]):
                run[i] = _mean_of_valid(
                    source, int(norths[i]) - top, int(wests[i]) - left, row_weights[:, i], column_weights[:, i]
                )


@kernel
def _mean_of_valid(source: Values, north: int, west: int, row_weights: Floats, column_weights: Floats) -> float:
    height, width = source.shape
    total = weights = 0.0
    for row in range(max(north, 0), min(north + row_weights.size, height)):
        for column in range(max(west, 0), min(west + column_weights.size, width)):
            if not math.isnan(source[row, column]):
                weight = row_weights[row - north] * column_weights[column - west]
                total += weight * source[row, column]
                weights += weight
    return total / weights


@kernel
def _weigh(positions: Floats, span: float, shape: int) -> tuple[Floats, Floats]:
    """Along one axis, each position's first cell, and weights that sum to one, as (cells, positions).

    The inner loops run over the positions, so that the processor takes several at a time.
    """
    radius = 2 * span if shape == CUBIC else (span + 1) / 2 if shape == BOX else span
    count, size, narrowing = math.ceil(2 * radius), positions.size, 1 / span
    firsts = np.floor(positions - 0.5 - radius) + 1
    starts, weights = firsts - (positions - 0.5), np.empty((count, size))
    for k in range(count):
        for i in range(size):
            distance = abs(starts[i] + k)
            tent = max(radius - distance, 0.0)
            weights[k, i] = _keys(distance * narrowing) if shape == CUBIC else min(1.0, tent) if shape == BOX else tent
    if span > 1:
        _centre(weights, starts, radius)
    return firsts, weights


@kernel
def _centre(weights: Floats, starts: Floats, radius: float) -> None:
    """A widened filter is slightly off centre, which on a slope is an error of centimetres. Tilt it back."""
    count, size = weights.shape
    total, moment, tents, tent_moment, tent_spread = np.zeros((5, size))
    for k in range(count):
        for i in range(size):
            total[i] += weights[k, i]
            moment[i] += weights[k, i] * (starts[i] + k)
        for i in range(size):
            offset = starts[i] + k
            tent = max(radius - abs(offset), 0.0)
            tents[i] += tent
            tent_moment[i] += tent * offset
            tent_spread[i] += tent * offset * offset
    mean, scale = tent_moment / tents, 1 / total
    tilt = moment / np.maximum(tent_spread - tent_moment * mean, 1e-9)
    for k in range(count):
        for i in range(size):
            offset = starts[i] + k
            weights[k, i] = (weights[k, i] - tilt[i] * max(radius - abs(offset), 0.0) * (offset - mean[i])) * scale[i]


@kernel
def _keys(t: float) -> float:
    """Keys's cubic, with a = -1/2."""
    return (1.5 * t - 2.5) * t * t + 1 if t < 1 else ((2.5 - 0.5 * t) * t - 4) * t + 2 if t < 2 else 0.0


@kernel
def store(values: Floats, out: NDArray[Any], top: int, left: int, marks: NDArray[Any]) -> None:
    """Put values into `out` at a place. NaN becomes `marks[0]`, and a real value equal to that `marks[1]`."""
    nodata, stand_in = marks[0], marks[1]
    for row in range(values.shape[0]):
        line, stored = values[row], out[top + row][left:]
        for column in range(line.size):
            value = out.dtype.type(line[column])
            value = stand_in if value == nodata else value
            stored[column] = nodata if math.isnan(line[column]) else value
