"""What is learnt of a raster while it is made: counts, range, squared errors, and thumbnails."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from melrica.pipelines.model.outcome import Image
from melrica.transforms.points import Limit
from melrica.transforms.squares import Squares

from ...nodata import Survey
from ..geobox import GeoBox, Window
from ..surface import Values

THUMBNAIL_SIDE = 600
_FEWEST_SAMPLES = 64
_DENSER = 16
Patch = tuple[str, int, int, Values]
"""A piece of the named thumbnail, with its first row and column there."""


def stride_for(grid: GeoBox, side: int) -> int:
    """One of 1, 2, 3, 4, 6, 8, 12 and so on, so that a mosaic can grow and keep the patches of its earlier tiles."""
    least = math.ceil(max(grid.width, grid.height) / side)
    power = 1 << (least - 1).bit_length()
    return power * 3 // 4 if power * 3 // 4 >= least else power


def every(window: Window, stride: int) -> tuple[slice, slice]:
    """The cells of a window whose row and column in the whole grid are multiples of the stride."""
    return slice(-window.top % stride, None, stride), slice(-window.left % stride, None, stride)


def strides_for(valid: int, widest: int) -> list[int]:
    """The samples to take of so many valid cells: denser ones too, until there is one that is large enough.

    A part has no more valid cells than the whole, so it takes whichever sample the whole turns out to need.
    """
    strides = [widest]
    while strides[-1] > 1 and valid < _FEWEST_SAMPLES * strides[-1]:
        strides.append(max(strides[-1] // _DENSER, 1))
    return strides


@dataclass
class BlockStatistics:
    """Sums that do not depend on the order in which blocks are added. `add` leaves the patches to `Thumbnails`."""

    examined: int = 0
    valid: int = 0
    least: float = math.inf
    greatest: float = -math.inf
    tally: Counter[Limit] = field(default_factory=Counter)
    samples: dict[int, Squares] = field(default_factory=dict)
    """The errors of the valid cells, by the stride of the sample."""
    survey: Survey = field(default_factory=Survey)
    """Of the source's heights."""
    reach: Window | None = None
    """The part of the source that could bear on these cells."""
    patches: list[Patch] = field(default_factory=list)

    def add(self, other: BlockStatistics) -> None:
        self.examined += other.examined
        self.valid += other.valid
        self.least, self.greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        self.tally += other.tally
        self.survey += other.survey
        self.reach = other.reach.joined(self.reach) if other.reach else self.reach
        for stride, squares in other.samples.items():
            self.samples.setdefault(stride, Squares()).add(squares)

    def keep_patch(self, name: str, window: Window, stride: int, values: Values) -> None:
        if values.size:
            self.patches.append((name, -(-window.top // stride), -(-window.left // stride), values.astype(np.float32)))

    @property
    def errors(self) -> Squares:
        return self.samples[strides_for(self.valid, max(self.samples))[-1]] if self.samples else Squares()


@dataclass
class Thumbnails:
    """Patches are pasted in as they come: kept, such small arrays would stop the workers' heaps from being reused."""

    grid: GeoBox
    planes: dict[str, Values] = field(default_factory=dict)

    def paste(self, patches: list[Patch]) -> None:
        stride = stride_for(self.grid, THUMBNAIL_SIDE)
        shape = (-(-self.grid.height // stride), -(-self.grid.width // stride))
        for name, top, left, patch in patches:
            if name not in self.planes:
                self.planes[name] = np.full(shape, np.nan, np.float32)
            self.planes[name][top : top + patch.shape[0], left : left + patch.shape[1]] = patch

    def images(self) -> dict[str, Image]:
        """A rotated grid is shown unrotated, within its bounds."""
        transform = self.grid.transform
        rows, columns = (1 if transform.e < 0 else -1), (1 if transform.a > 0 else -1)
        return {name: Image(values[::rows, ::columns], self.grid.bounds) for name, values in self.planes.items()}
