"""Each operation's quick twin. A twin gives NaN for any point that it cannot vouch for.

Each is fitted to its own operation alone, so that chains which share an operation share its bits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from ..area import Floats
from ..catalogue.lookup_datum import InPlace
from ..crs.projection import from_geographic, to_geographic
from ..crs.reference import Horizontal
from ..methods.grid_nodes import METRES_PER_DEGREE, coverage_limit
from ..methods.gridshift import GridShift
from ..methods.height_grid import HeightGrid
from ..methods.helmert import Helmert
from ..methods.vertical_offset import VerticalOffset
from ..operation import Operation
from ..points import Points
from .cells import SampledGrid, look_up
from .tiling import Patches

TOLERANCE = 4e-8
"""Metres, for each operation: a twenty-fifth of what a whole chain is held to."""
_DEGREES = TOLERANCE / METRES_PER_DEGREE
_LOWEST, _MIDDLE, _HIGHEST = -1000.0, 2000.0, 5000.0
_STEPS_BACK = 3

Exact = TypeVar("Exact", bound=Operation)


def unproject(horizontal: Horizontal, points: Points) -> Points:
    if horizontal.kind == "geographic":
        points = to_geographic(horizontal, points)
        if np.abs(points.y).max() < 90 and np.isfinite(points.x).all():
            return points
        return replace(points, x=np.where((np.abs(points.y) < 90) & np.isfinite(points.x), points.x, np.nan))
    lon, lat = _unprojection(horizontal).at(points.x, points.y)
    return replace(points, x=lon, y=lat)


def project(horizontal: Horizontal, points: Points) -> Points:
    if horizontal.kind == "geographic":
        return from_geographic(horizontal, points)
    x, y = _projection(horizontal).at(points.x, points.y)
    return replace(points, x=x, y=y)


def shortcut(operation: Operation, columns: frozenset[str] = frozenset()) -> Operation | None:
    """The twin, or the operation itself where it needs none. None if only the exact chain will do."""
    exact: Any = operation
    kind = type(operation)
    if operation.moves_position and operation.reads & columns:
        return None
    if kind is Helmert:
        moves = any(exact.parameters.stated.values())
        return (_SolidHelmert if exact.solid else _FlatHelmert)(about=exact.about, exact=exact) if moves else exact
    if kind is GridShift:
        return _GridShift(about=exact.about, exact=exact) if "hgridshift" in exact.definition else None
    if kind is HeightGrid:
        return _HeightGrid(about=exact.about, exact=exact)
    if kind is VerticalOffset and exact.parameters.slopes:
        return _VerticalOffset(**vars(exact))
    if kind is InPlace:
        inner, *locators = (shortcut(one) for one in (exact.operation, *exact.locators))
        return replace(exact, operation=inner, locators=tuple(locators)) if inner else None
    return None if operation.moves_position else operation


def inside(points: Points) -> Floats:
    """A margin for points that are all within a limit. It takes no memory."""
    return np.broadcast_to(1.0, points.x.shape)


@dataclass(frozen=True, kw_only=True)
class _Twin(Operation, Generic[Exact]):
    exact: Exact


class _FlatHelmert(_Twin[Helmert]):
    def locate(self, points: Points) -> Points:
        back = replace(self.exact, inverse=not self.exact.inverse, solid=False)
        return _FlatHelmert(about=self.about, exact=back).forward(points)

    def forward(self, points: Points) -> Points:
        lon, lat = _flat_helmert(_Key(self.exact)).at(points.x, points.y)
        return replace(points, x=lon, y=lat)


class _SolidHelmert(_FlatHelmert):
    def forward(self, points: Points) -> Points:
        z = np.full(points.x.shape, np.nan) if points.z is None else points.z
        terms = _solid_helmert(_Key(self.exact)).at(points.x, points.y).reshape(3, 3, -1)
        lon, lat, height = _parabola(terms, np.where((z >= _LOWEST) & (z <= _HIGHEST), z, np.nan))
        return replace(points, x=lon, y=lat, z=None if points.z is None else height)


class _GridShift(_Twin[GridShift]):
    def forward(self, points: Points) -> Points:
        lon, lat = _shifted(self.exact, points.x, points.y, self.exact.inverse)
        return replace(points, x=lon, y=lat).limited(coverage_limit(self.exact.grid), inside(points))

    def locate(self, points: Points) -> Points:
        lon, lat = _shifted(self.exact, points.x, points.y, not self.exact.inverse)
        return replace(points, x=lon, y=lat)


class _HeightGrid(_Twin[HeightGrid]):
    def forward(self, points: Points) -> Points:
        if points.z is None:
            return points
        z = points.z + self.exact.sign * look_up(self.exact.grid.nodes(), points.x, points.y)
        return replace(points, z=z).limited(coverage_limit(self.exact.grid), inside(points))


class _VerticalOffset(VerticalOffset):
    def offsets(self, lon: Floats, lat: Floats) -> Floats:
        return _offsets(_Key(VerticalOffset(**vars(self)))).at(lon, lat)[0]


def _shifted(shift: GridShift, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Floats]:
    shift.grid.nodes()  # Checks the file's SHA-256.
    grid = _shift_grid(_Key(shift))
    east, north = grid.at(lon, lat)
    if inverse:
        for _ in range(_STEPS_BACK):
            before = east, north
            east, north = grid.at(lon - east, lat - north)
        # Each step is some thousand times smaller than the last, and so is the error that it leaves.
        unsettled = np.abs(east - before[0]) + np.abs(north - before[1]) > 10 * _DEGREES
        east, north = np.where(unsettled, np.nan, -east), -north
    lon = lon + east
    lon[np.abs(lon) > 179.999] = np.nan  # PROJ would bring it back from the other side.
    return lon, lat + north


@dataclass(frozen=True)
class _Key(Generic[Exact]):
    """An operation, hashed by what it computes. Its provenance has no hash, and no bearing on results."""

    operation: Exact

    def __hash__(self) -> int:
        return hash(self._values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Key) and self._values() == other._values()

    def _values(self) -> tuple[object, ...]:
        return tuple(value for name, value in vars(self.operation).items() if name != "about")


@lru_cache(maxsize=16)
def _unprojection(horizontal: Horizontal) -> Patches:
    def exact(x: Floats, y: Floats) -> Floats:
        return _position(to_geographic(horizontal, Points(x, y)))

    return Patches(exact, [_DEGREES] * 2, horizontal.unit)


@lru_cache(maxsize=16)
def _projection(horizontal: Horizontal) -> Patches:
    def exact(lon: Floats, lat: Floats) -> Floats:
        return _position(from_geographic(horizontal, Points(lon, lat)))

    return Patches(exact, [TOLERANCE / horizontal.unit] * 2)


@lru_cache(maxsize=16)
def _flat_helmert(key: _Key[Helmert]) -> Patches:
    return Patches(lambda lon, lat: _position(key.operation.forward(Points(lon, lat))), [_DEGREES] * 2)


@lru_cache(maxsize=16)
def _solid_helmert(key: _Key[Helmert]) -> Patches:
    """Longitude, latitude and height, each as a parabola in the height, which a fourth height checks."""
    tolerances = np.array([_DEGREES, _DEGREES, TOLERANCE])

    def exact(lon: Floats, lat: Floats) -> Floats:
        def at(height: float) -> Floats:
            moved = key.operation.forward(Points(lon, lat, np.full(lon.shape, height)))
            return np.array([moved.x, moved.y, moved.z])

        low, middle, high = at(_LOWEST), at(_MIDDLE), at(_HIGHEST)
        terms = np.array([middle, (high - low) / 2, (high + low) / 2 - middle])
        between = _MIDDLE + 0.58 * (_HIGHEST - _MIDDLE)  # Where a cubic term would show the most.
        holds = (np.abs(_parabola(terms, between) - at(between)) <= tolerances[:, None]).all(axis=0)
        return np.where(holds, terms.reshape(9, -1), np.nan)

    return Patches(exact, np.tile(tolerances, 3))


@lru_cache(maxsize=16)
def _offsets(key: _Key[VerticalOffset]) -> Patches:
    return Patches(lambda lon, lat: key.operation.offsets(lon, lat)[None], [TOLERANCE])


@lru_cache(maxsize=8)
def _shift_grid(key: _Key[GridShift]) -> SampledGrid:
    shift = replace(key.operation, inverse=False)

    def exact(lon: Floats, lat: Floats) -> Floats:
        moved = shift.forward(Points(lon, lat))
        east = moved.x - lon
        offsets = np.array([east - 360 * np.rint(east / 360), moved.y - lat])
        return np.where(moved.margins[coverage_limit(shift.grid)] < 0, np.nan, offsets)

    return SampledGrid(exact, shift.grid.frames(), _DEGREES)


def _position(points: Points) -> Floats:
    return np.array([points.x, points.y])


def _parabola(terms: Floats, height: Floats | float) -> Floats:
    along = (height - _MIDDLE) / (_HIGHEST - _MIDDLE)
    return terms[0] + along * (terms[1] + along * terms[2])
