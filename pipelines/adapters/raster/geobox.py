"""A raster's grid as a value, and windows of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot
from typing import NamedTuple

from affine import Affine

from melrica.transforms.area import Bounds, Floats


class Window(NamedTuple):
    """Rows `top` to `bottom` and columns `left` to `right`, the ends excluded."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def ranges(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """As rasterio takes a window."""
        return (self.top, self.bottom), (self.left, self.right)

    def overlap(self, other: Window) -> Window | None:
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, left, bottom, right) if top < bottom and left < right else None

    def joined(self, other: Window | None) -> Window:
        """The smallest window that holds both."""
        top, left, bottom, right = zip(self, other or self, strict=True)
        return Window(min(top), min(left), max(bottom), max(right))

    def shifted(self, rows: int, columns: int) -> Window:
        return Window(self.top + rows, self.left + columns, self.bottom + rows, self.right + columns)

    def widened(self, rim: int) -> Window:
        return Window(self.top - rim, self.left - rim, self.bottom + rim, self.right + rim)

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Where these cells are in an array that holds `outer`."""
        (top, bottom), (left, right) = self.shifted(-outer.top, -outer.left).ranges
        return slice(top, bottom), slice(left, right)

    def cut(self, rows: int, columns: int) -> Iterator[Window]:
        """In reading order, along whole multiples of the sizes, counted from the grid's own corner."""
        for top in range(self.top // rows * rows, self.bottom, rows):
            for left in range(self.left // columns * columns, self.right, columns):
                bottom, right = min(top + rows, self.bottom), min(left + columns, self.right)
                yield Window(max(top, self.top), max(left, self.left), bottom, right)


@dataclass(frozen=True)
class GeoBox:
    """`transform` takes (column, row) to the CRS; the first cell's centre is at (0.5, 0.5)."""

    transform: Affine
    width: int
    height: int

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def cell(self) -> tuple[float, float]:
        """The length of a cell along a row and along a column."""
        t = self.transform
        return hypot(t.a, t.d), hypot(t.b, t.e)

    @property
    def north_up(self) -> bool:
        t = self.transform
        return t.b == t.d == 0 and t.a > 0 > t.e

    @property
    def bounds(self) -> Bounds:
        t = self.transform
        corners = [(column, row) for column in (0, self.width) for row in (0, self.height)]
        x = [t.c + t.a * column + t.b * row for column, row in corners]
        y = [t.f + t.d * column + t.e * row for column, row in corners]
        return min(x), min(y), max(x), max(y)

    def to_crs(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        t = self.transform
        return t.c + t.a * columns + t.b * rows, t.f + t.d * columns + t.e * rows

    def to_cells(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        t = self.transform
        east, north = x - t.c, y - t.f
        return (t.e * east - t.b * north) / t.determinant, (t.a * north - t.d * east) / t.determinant

    def part(self, window: Window) -> GeoBox:
        t, (height, width) = self.transform, window.shape
        x, y = t.c + t.a * window.left + t.b * window.top, t.f + t.d * window.left + t.e * window.top
        return GeoBox(Affine(t.a, t.b, x, t.d, t.e, y), width, height)

    def offset_in(self, other: GeoBox) -> tuple[int, int] | None:
        """The row and column of this grid's first cell in the other, if their cells coincide."""
        t, size = other.transform, max(self.width, self.height)
        drift = max(abs(self.transform[i] - t[i]) for i in (0, 1, 3, 4)) * size / min(other.cell)
        east, north = self.transform.c - t.c, self.transform.f - t.f
        column, row = (t.e * east - t.b * north) / t.determinant, (t.a * north - t.d * east) / t.determinant
        misfit = max(drift, abs(column - round(column)), abs(row - round(row)))
        return (round(row), round(column)) if misfit < 1e-5 else None
