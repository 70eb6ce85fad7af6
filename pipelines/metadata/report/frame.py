"""A map's frame: where coordinates fall on the page, with graticule ticks and a scale bar."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from melrica.transforms.area import Bounds, Floats

WIDTH = 400
"""Of the frame, in SVG units."""
_METRES_PER_DEGREE = 111_200
_PADDING = 1.06


@dataclass(frozen=True)
class Tick:
    position: float
    label: str


def round_below(value: float) -> float:
    """The greatest of 1, 2 or 5 times a power of ten that does not exceed the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max((factor for factor in (2, 5) if factor * power <= value), default=1)


def round_values(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """At most `most` round numbers from `low` to `high`, each with its label."""
    step = round_below((high - low) / most)
    while len(multiples := range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)) > most:
        step = round_below(step * 2.6)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return [(multiple * step, number(multiple * step, decimals)) for multiple in multiples]


def number(value: float, decimals: int = 0) -> str:
    """With thin spaces between thousands, and a true minus sign."""
    return f"{value:z,.{decimals}f}".replace(",", "\u202f").replace("-", "−")


def length(metres: float) -> str:
    """A round length in the unit that suits it."""
    for unit, size in (("km", 1000), ("m", 1), ("cm", 0.01)):
        if metres >= size * 0.999:
            return f"{metres / size:g} {unit}"
    return f"{metres * 1000:g} mm"


@dataclass(frozen=True)
class Frame:
    """Shows all of `bounds`, to one scale both ways. `unit` is degrees or metres per coordinate unit."""

    bounds: Bounds
    geographic: bool
    unit: float = 1.0

    @cached_property
    def centre(self) -> tuple[float, float]:
        return (self.bounds[0] + self.bounds[2]) / 2, (self.bounds[1] + self.bounds[3]) / 2

    @cached_property
    def ground(self) -> tuple[float, float]:
        """Metres per unit of x and of y, at the centre."""
        if not self.geographic:
            return self.unit, self.unit
        northward = _METRES_PER_DEGREE * self.unit
        return northward * max(math.cos(math.radians(self.centre[1] * self.unit)), 0.01), northward

    @cached_property
    def _size(self) -> tuple[float, float]:
        """Of the data, in metres; a lone point is given some room."""
        across = (self.bounds[2] - self.bounds[0]) * self.ground[0]
        up = (self.bounds[3] - self.bounds[1]) * self.ground[1]
        return (max(across, 1e-3), max(up, 1e-3)) if max(across, up) > 0.01 else (100.0, 100.0)

    @cached_property
    def height(self) -> int:
        return round(WIDTH * min(max(self._size[1] / self._size[0], 0.55), 1.1))

    @cached_property
    def scale(self) -> float:
        """SVG units per metre."""
        return min(WIDTH / self._size[0], self.height / self._size[1]) / _PADDING

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return (
            WIDTH / 2 + (x - self.centre[0]) * self.ground[0] * self.scale,
            self.height / 2 - (y - self.centre[1]) * self.ground[1] * self.scale,
        )

    def rectangle(self, bounds: Bounds) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        (left, right), (bottom, top) = self.place(np.array(bounds[::2]), np.array(bounds[1::2]))
        return float(left), float(top), float(right - left), float(bottom - top)

    def ticks(self, axis: int) -> list[Tick]:
        extent, direction = ((WIDTH, 1), (self.height, -1))[axis]
        per_unit, centre = self.ground[axis] * self.scale, self.centre[axis]
        reach = (extent / 2 - 32) / per_unit
        suffix = "°" if self.geographic and self.unit == 1 else ""
        return [
            Tick(extent / 2 + direction * (value - centre) * per_unit, label + suffix)
            for value, label in round_values(centre - reach, centre + reach, extent // 85)
        ]

    @property
    def scale_bar(self) -> Tick:
        metres = round_below(WIDTH / 4 / self.scale)
        return Tick(metres * self.scale, length(metres))
