"""The per-cell loops. Positions are in source cells, with a cell's centre at a whole number plus a half.

Each result depends on its own cell alone, in one fixed order of arithmetic, so chunking changes no bit.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....transforms.area import Floats
from ....transforms.compiled import kernel
from .surface import Values

TENT, BOX, CUBIC = 0, 1, 2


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
                piece, piece_heights, into = (
                    line[start:stop],
                    heights[start:stop],
                    left + start - panel * width,
                )
                for i in range(stop - start):
                    u = float(into + i)
                    value = a + u * (slope + u * curve)
                    piece[i] = value if highest else piece[i] * piece_heights[i] + value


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
    column_weights, row_weights = np.empty(int(4 * across) + 4), np.empty(int(4 * down) + 4)
    for i in range(out.size):
        x, y = columns[i] - left, rows[i] - top
        out[i] = np.nan
        if not (0 <= x < width and 0 <= y < height) or math.isnan(source[int(y), int(x)]):
            continue
        # Beside a gap, a cubic's negative weights would overshoot, so the tent takes over.
        for attempt in (shape, TENT):
            west, wide = _weigh(columns[i] - 0.5, across, attempt, column_weights)
            north, tall = _weigh(rows[i] - 0.5, down, attempt, row_weights)
            total, weights, used = 0.0, 0.0, 0
            for row in range(max(north - top, 0), min(north - top + tall, height)):
                for column in range(max(west - left, 0), min(west - left + wide, width)):
                    if not math.isnan(source[row, column]):
                        weight = row_weights[row + top - north] * column_weights[column + left - west]
                        total += weight * source[row, column]
                        weights += weight
                        used += 1
            out[i] = total / weights
            if attempt != CUBIC or used == wide * tall:
                break


@kernel
def _weigh(centre: float, span: float, shape: int, weights: Floats) -> tuple[int, int]:
    """Fill in one axis's weights, and return the first cell and their number."""
    radius = 2 * span if shape == CUBIC else (span + 1) / 2 if shape == BOX else span
    first = math.floor(centre - radius) + 1
    count = math.ceil(centre + radius) - first
    moment = tents = tent_moment = tent_spread = 0.0
    for k in range(count):
        offset = first + k - centre
        t = abs(offset) / span
        if shape == BOX:
            weights[k] = min(1.0, radius - abs(offset))
        elif shape == CUBIC:  # Keys, with a = -1/2.
            weights[k] = (1.5 * t - 2.5) * t * t + 1 if t < 1 else ((2.5 - 0.5 * t) * t - 4) * t + 2
        else:
            weights[k] = 1 - t
        tent = 1 - abs(offset) / radius
        moment += weights[k] * offset
        tents += tent
        tent_moment += tent * offset
        tent_spread += tent * offset * offset
    # A widened filter is slightly off centre, which on a slope is an error of centimetres. Tilt it back.
    mean = tent_moment / tents
    variance = tent_spread - tent_moment * mean
    if span > 1 and variance > 1e-9:
        for k in range(count):
            offset = first + k - centre
            weights[k] -= moment * (1 - abs(offset) / radius) * (offset - mean) / variance
    return first, count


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
