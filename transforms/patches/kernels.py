"""The look-ups of `tiling` and `cells`, compiled. Each does its numpy twin's arithmetic in the same order."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from ..area import Floats
from ..compiled import kernel
from . import cells, polynomials
from .polynomials import REACH, SPLITS

_LONGEST_RUN = 512
_polynomial = numba.njit(inline="always")(polynomials.evaluate)
_blend = numba.njit(inline="always")(cells.blend)


def frozen(values: Floats) -> Floats:
    """Numba compiles afresh for arrays that differ only in their layout, or in being writable."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view


@kernel
def evaluate(
    roots: NDArray[np.int32],
    leaves: NDArray[np.int32],
    frames: Floats,
    coefficients: Floats,
    side: float,
    x: Floats,
    y: Floats,
    values: Floats,
) -> bool:
    """Fill `values`, or stop at the first point whose square is not yet fitted."""
    last = (1 << SPLITS) - 1
    start, patch = 0, -1
    for end in range(x.size + 1):
        following = -1
        if end < x.size:
            across, up = np.floor(x[end] * (1 / side)), np.floor(y[end] * (1 / side))
            following = 1
            if abs(across) < REACH and abs(up) < REACH:
                column, row = np.uint32(across + REACH), np.uint32(up + REACH)
                following = leaves[roots[column >> SPLITS, row >> SPLITS], column & last, row & last]
            if following == 0:
                return False
        if following == patch and end - start < _LONGEST_RUN:
            continue
        # A run of points in one patch is a plain loop, which the processor does several at a time.
        centre_x, centre_y, scale = frames[patch, 0], frames[patch, 1], frames[patch, 2]
        for channel in range(values.shape[0]):
            terms = coefficients[patch, channel]
            for at in range(np.uint64(start), np.uint64(end)):
                values[channel, at] = _polynomial(terms, (x[at] - centre_x) * scale, (y[at] - centre_y) * scale)
        start, patch = end, following
    return True


@kernel
def bilinear(
    west: float,
    south: float,
    lon_step: float,
    lat_step: float,
    rows: float,
    columns: float,
    clearance: float,
    bits: int,
    places: NDArray[np.int32],
    tiles: NDArray[Any],
    lon: Floats,
    lat: Floats,
    values: Floats,
) -> bool:
    """Fill `values`, or stop at the first point whose tile is not yet sampled."""
    last = (1 << bits) - 1
    for at in range(lon.size):
        east = lon[at] - west
        if not 0 <= east < 359:
            east -= 360 * np.floor(east / 360)
        across, up = east / lon_step, (lat[at] - south) / lat_step
        column, row = np.floor(across), np.floor(up)
        across, up = across - column, up - row
        clear = abs(across - 0.5) < 0.5 - clearance and abs(up - 0.5) < 0.5 - clearance
        if not (clear and 0 <= column < columns - 1 and 0 <= row < rows - 1):
            for channel in range(values.shape[0]):
                values[channel, at] = np.nan
            continue
        place = places[np.uint32(int(row) >> bits), np.uint32(int(column) >> bits)]
        if place < 0:
            return False
        tile, low, left = np.uint32(place), np.uint32(int(row) & last), np.uint32(int(column) & last)
        for channel in range(values.shape[0]):
            values[channel, at] = _blend(
                np.float64(tiles[tile, low, left, channel]),
                np.float64(tiles[tile, low, left + 1, channel]),
                np.float64(tiles[tile, low + 1, left, channel]),
                np.float64(tiles[tile, low + 1, left + 1, channel]),
                across,
                up,
            )
    return True
