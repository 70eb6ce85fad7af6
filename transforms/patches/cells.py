"""A grid's own bilinear look-up, for points well inside a cell whose four nodes are sound. Others get NaN."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..area import Floats
from ..methods.grid_nodes import Frame, Nodes
from .engine import compiled_for

CLEARANCE = 1e-6
"""In cells. A point nearer than this to a line of the grid might really lie on its other side."""
_TILE_BITS = 4
_ONE_TILE = 30
_CHECKS = ((0.38, 0.58), (0.83, 0.21))
"""Places in a cell. They are uneven, so that the errors of two nodes cannot cancel."""
_PROJ_SLACK = 1e-3
"""In cells: more than PROJ lets a subgrid reach past its edge."""


def look_up(nodes: Nodes, lon: Floats, lat: Floats) -> Floats:
    frame = Frame(nodes.west, nodes.south, nodes.lon_step, nodes.lat_step, *nodes.values.shape)
    return _bilinear(frame, _ONE_TILE, np.zeros((1, 1), np.int32), nodes.values[None, :, :, None], lon, lat)[0][0]


class SampledGrid:
    """A grid of shifts as `exact` reads it, with whatever units, signs and rounding that has.

    Its nodes are asked of `exact` when a point first comes near, and each cell is checked against it.
    """

    def __init__(self, exact: Callable[[Floats, Floats], Floats], frames: Sequence[Frame], tolerance: float):
        finest_first = sorted(frames, key=lambda frame: frame.lon_step * frame.lat_step)
        self._subgrids = [_Subgrid(exact, frame, tolerance) for frame in finest_first]

    def at(self, lon: Floats, lat: Floats) -> Floats:
        if len(self._subgrids) == 1:
            return self._subgrids[0].at(lon, lat)
        values = np.full((2, lon.size), np.nan)
        waiting = np.ones(lon.size, bool)
        for subgrid in self._subgrids:
            frame = subgrid.frame
            across, up = _in_cells(frame._replace(west=frame.west - _PROJ_SLACK * frame.lon_step), lon, lat)
            own = waiting & (across < frame.columns - 1 + 2 * _PROJ_SLACK)
            own &= (up > -_PROJ_SLACK) & (up < frame.rows - 1 + _PROJ_SLACK)
            if own.all():
                return subgrid.at(lon, lat)
            if own.any():
                values[:, own] = subgrid.at(lon[own], lat[own])
                waiting &= ~own
        return values


class _Subgrid:
    def __init__(self, exact: Callable[[Floats, Floats], Floats], frame: Frame, tolerance: float):
        self.frame, self._exact, self._tolerance = frame, exact, tolerance
        self._sampling = threading.Lock()
        side = (1 << _TILE_BITS) + 1
        places = np.full([(count >> _TILE_BITS) + 1 for count in (frame.rows, frame.columns)], -1, np.int32)
        # Replaced as a pair and never changed, so that it can be read without the lock.
        self._tiles = places, np.full((1, side, side, 2), np.nan)

    def at(self, lon: Floats, lat: Floats) -> Floats:
        while True:
            values, complete = _bilinear(self.frame, _TILE_BITS, *self._tiles, lon, lat)
            if complete:
                return values
            with self._sampling:
                self._sample(*_cells(self.frame, lon, lat)[1:3])

    def _sample(self, rows: NDArray[Any], columns: NDArray[Any]) -> None:
        places, tiles = self._tiles
        wanted = np.zeros(places.shape, bool)
        wanted[rows >> _TILE_BITS, columns >> _TILE_BITS] = True
        wanted &= places < 0
        if not wanted.any():
            return
        first_rows, first_columns = (first[:, None, None] << _TILE_BITS for first in np.nonzero(wanted))
        steps = np.arange(tiles.shape[1])

        def exact(up: NDArray[Any], across: NDArray[Any]) -> Floats:
            lon = self.frame.west + (first_columns + across) * self.frame.lon_step
            lon, lat = np.broadcast_arrays(lon, self.frame.south + (first_rows + up[:, None]) * self.frame.lat_step)
            return self._exact(lon.ravel(), lat.ravel()).T.reshape(*lon.shape, 2)

        nodes = exact(steps, steps)
        corners = [nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, :-1], nodes[:, 1:, 1:]]
        fails = np.zeros(corners[0].shape[:3], bool)
        for across, up in _CHECKS:
            guess = blend(*corners, across, up)  # type: ignore[call-arg]
            errors = np.abs(guess - exact(steps[:-1] + up, steps[:-1] + across))
            fails |= (~(errors <= self._tolerance) & ~np.isnan(guess)).any(axis=3)
        corners[0][fails] = np.nan
        places = places.copy()
        places[wanted] = len(tiles) + np.arange(len(nodes))
        self._tiles = places, np.concatenate([tiles, nodes])


def blend(south_west: Any, south_east: Any, north_west: Any, north_east: Any, across: Any, up: Any) -> Any:
    """It runs on arrays, and compiled on numbers, to the same bits."""
    south = south_west + across * (south_east - south_west)
    return south + up * (north_west + across * (north_east - north_west) - south)


def _bilinear(
    frame: Frame, bits: int, places: NDArray[np.int32], tiles: NDArray[Any], lon: Floats, lat: Floats
) -> tuple[Floats, bool]:
    """The values, and whether every tile that they need was there."""
    values = np.empty((tiles.shape[3], lon.size))
    if kernels := compiled_for(lon.size):
        lon, lat = kernels.frozen(lon), kernels.frozen(lat)
        return values, kernels.bilinear(*map(float, frame), CLEARANCE, bits, places, tiles, lon, lat, values)
    clear, rows, columns, across, up = _cells(frame, lon, lat)
    tile = places[rows >> bits, columns >> bits]
    if (tile < 0).any():
        return values, False
    rows, columns = rows % (1 << bits), columns % (1 << bits)
    corners = [tiles[tile, rows + above, columns + right].T.astype(np.float64) for above in (0, 1) for right in (0, 1)]
    values[:] = np.nan
    values[:, clear] = blend(*corners, across, up)  # type: ignore[call-arg]
    return values, True


def _in_cells(frame: Frame, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    east = lon - frame.west
    return (east - 360 * np.floor(east / 360)) / frame.lon_step, (lat - frame.south) / frame.lat_step


def _cells(frame: Frame, lon: Floats, lat: Floats) -> tuple[NDArray[Any], ...]:
    """Which points are well inside a cell; and for those, its row and column, and their place in it."""
    with np.errstate(invalid="ignore"):
        across, up = _in_cells(frame, lon, lat)
        columns, rows = np.floor(across), np.floor(up)
        across, up = across - columns, up - rows
    clear = (columns >= 0) & (columns < frame.columns - 1) & (rows >= 0) & (rows < frame.rows - 1)
    clear &= (np.abs(across - 0.5) < 0.5 - CLEARANCE) & (np.abs(up - 0.5) < 0.5 - CLEARANCE)
    return clear, rows[clear].astype(np.intp), columns[clear].astype(np.intp), across[clear], up[clear]
