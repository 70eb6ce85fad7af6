"""A smooth function of position, as polynomials on fixed squares of its CRS.

A square is about 250 km wide. One that fails its check is split in four, three times at most, and then given up.
The squares are so large that a whole country takes a few, and scattered points cost little more than close ones.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..area import Floats
from . import polynomials
from .engine import compiled_for
from .polynomials import REACH, SPLITS, TERMS

_UNFITTED, _GIVEN_UP = 0, 1
_SMALLEST_METRES, _SMALLEST_DEGREES = 32_768, 0.25
_ACROSS = 1 << SPLITS
_CROWD = 512
_AT_ONCE = 8192
"""Points for each pass of numpy, so that they stay in the processor's cache."""


class _Table(NamedTuple):
    """Never changed once made, so that a thread can read one while another thread makes the next."""

    roots: NDArray[np.int32]
    """For each of the largest squares, its place in `leaves`."""
    leaves: NDArray[np.int32]
    """For each of the smallest squares within a largest one, the patch that covers it."""
    frames: Floats
    """Each patch's centre, and the scale that takes its square to ±1."""
    coefficients: Floats
    """By patch, channel and term."""


class Patches:
    """`exact` takes x and y, and gives one row for each of `tolerances`. `unit` is in metres, or None for degrees."""

    def __init__(self, exact: Callable[[Floats, Floats], Floats], tolerances: ArrayLike, unit: float | None = None):
        self._exact = exact
        self._tolerances = np.asarray(tolerances)
        # A power of two, so that finding a point's square involves no rounding.
        self._side = 2.0 ** round(math.log2(_SMALLEST_METRES / unit)) if unit else _SMALLEST_DEGREES
        self._fitting = threading.Lock()
        self._table = _Table(
            np.zeros((2 * REACH // _ACROSS,) * 2, np.int32),
            np.full((1, _ACROSS, _ACROSS), _UNFITTED, np.int32),
            np.full((2, 3), np.nan),
            np.full((2, self._tolerances.size, TERMS), np.nan),
        )

    def at(self, x: Floats, y: Floats) -> Floats:
        """Every channel at every point, or NaN where the square was given up."""
        x, y = np.ascontiguousarray(x, np.float64), np.ascontiguousarray(y, np.float64)
        values = np.empty((self._tolerances.size, x.size))
        if kernels := compiled_for(x.size):
            while not kernels.evaluate(*self._table, self._side, kernels.frozen(x), kernels.frozen(y), values):
                self._patches_at(x, y)
            return values
        patches = self._patches_at(x, y)
        _, _, frames, coefficients = self._table
        for rows, which in _groups(patches):
            centre_x, centre_y, scale = frames[which].T
            u, v = (x[rows] - centre_x) * scale, (y[rows] - centre_y) * scale
            values[:, rows] = polynomials.evaluate(coefficients[which].T, u, v)
        return values

    def _patches_at(self, x: Floats, y: Floats) -> NDArray[np.int32]:
        across, up = np.floor(x / self._side), np.floor(y / self._side)
        near = (np.abs(across) < REACH) & (np.abs(up) < REACH)
        across, up = (axis[near].astype(np.intp) + REACH for axis in (across, up))
        found = self._find(across, up)
        if (found == _UNFITTED).any():
            with self._fitting:
                missing = self._find(across, up) == _UNFITTED
                self._fit(*_distinct(across[missing], up[missing]))
            found = self._find(across, up)
        patches = np.full(x.size, _GIVEN_UP, np.int32)
        patches[near] = found
        return patches

    def _find(self, across: NDArray[Any], up: NDArray[Any]) -> NDArray[np.int32]:
        roots, leaves, _, _ = self._table
        return leaves[_place(roots, across, up)]

    def _fit(self, across: NDArray[Any], up: NDArray[Any]) -> None:
        """Cover these smallest squares, each by the largest square around it that passes."""
        roots, leaves, frames, coefficients = self._table
        roots = roots.copy()
        new = roots[across >> SPLITS, up >> SPLITS] == 0
        columns, rows = _distinct(across[new] >> SPLITS, up[new] >> SPLITS)
        roots[columns, rows] = len(leaves) + np.arange(columns.size)
        leaves = np.concatenate([leaves, np.full((columns.size, _ACROSS, _ACROSS), _UNFITTED, np.int32)])
        for level in range(SPLITS, -1, -1):
            if not across.size:
                break
            columns, rows = (axis << level for axis in _distinct(across >> level, up >> level))
            width = 1 << level
            x, y = ((axis - REACH + width / 2) * self._side for axis in (columns, rows))
            half = polynomials.RIM * width * self._side / 2
            fitted, holds, void = polynomials.fit(self._exact, x, y, half, self._tolerances)
            numbers = np.where(holds, len(frames) + np.cumsum(holds) - 1, _GIVEN_UP)
            frames = np.concatenate([frames, np.column_stack([x, y, np.full(x.size, 1 / half)])[holds]])
            coefficients = np.concatenate([coefficients, fitted[holds]])
            settled = holds | void | (level == 0)
            columns, rows, numbers = (values[settled, None, None] for values in (columns, rows, numbers))
            right, above = np.indices((width, width))
            leaves[_place(roots, columns + right, rows + above)] = numbers
            left = leaves[_place(roots, across, up)] == _UNFITTED
            across, up = across[left], up[left]
        self._table = _Table(roots, leaves, frames, coefficients)


def _place(roots: NDArray[np.int32], across: NDArray[Any], up: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    return roots[across >> SPLITS, up >> SPLITS], across & (_ACROSS - 1), up & (_ACROSS - 1)


def _groups(patches: NDArray[np.int32]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Rows, with the one patch that a crowd of them shares, or else with the patch of each."""
    counts = np.bincount(patches)
    crowded, ends, order = counts >= _CROWD, np.cumsum(counts), np.argsort(patches, kind="stable")
    for patch in np.flatnonzero(crowded):
        rows = order[ends[patch] - counts[patch] : ends[patch]]
        for start in range(0, rows.size, _AT_ONCE):
            yield rows[start : start + _AT_ONCE], np.array([patch])
    rows = np.flatnonzero(~crowded[patches])
    for start in range(0, rows.size, _CROWD):
        yield rows[start : start + _CROWD], patches[rows[start : start + _CROWD]]


def _distinct(across: NDArray[Any], up: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    return np.divmod(np.unique(across * 2 * REACH + up), 2 * REACH)
