"""What is learnt of a raster while it is made: counts, range, resampling error, and thumbnails."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ....transforms.points import Limit
from ...outcome import Image
from .grid import Grid, Window
from .surface import Values

THUMBNAIL_SIDE = 512


def stride_for(grid: Grid, side: int) -> int:
    return math.ceil(max(grid.width, grid.height) / side)


def every(window: Window, stride: int) -> tuple[slice, slice]:
    """The cells of a window whose row and column in the whole grid are multiples of the stride."""
    return slice(-window.top % stride, None, stride), slice(-window.left % stride, None, stride)


@dataclass
class Findings:
    """Sums that do not depend on the order in which blocks are added. Thumbnails come in patches."""

    examined: int = 0
    valid: int = 0
    least: float = math.inf
    greatest: float = -math.inf
    tally: Counter[Limit] = field(default_factory=Counter)
    squared_errors: list[float] = field(default_factory=list)
    error_samples: int = 0
    patches: list[tuple[str, int, int, Values]] = field(default_factory=list)

    def add(self, other: Findings) -> None:
        self.examined += other.examined
        self.valid += other.valid
        self.least, self.greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        self.tally += other.tally
        self.squared_errors += other.squared_errors
        self.error_samples += other.error_samples
        self.patches += other.patches

    def keep_patch(self, name: str, window: Window, stride: int, values: Values) -> None:
        if values.size:
            self.patches.append((name, -(-window.top // stride), -(-window.left // stride), values.astype(np.float32)))

    @property
    def resampling_error(self) -> float | None:
        return math.sqrt(math.fsum(self.squared_errors) / self.error_samples) if self.error_samples else None

    def thumbnails(self, grid: Grid) -> dict[str, Image]:
        """A rotated grid is shown unrotated, within its bounds."""
        stride = stride_for(grid, THUMBNAIL_SIDE)
        shape = (-(-grid.height // stride), -(-grid.width // stride))
        images: dict[str, Values] = {}
        for name, top, left, patch in self.patches:
            if name not in images:
                images[name] = np.full(shape, np.nan, np.float32)
            images[name][top : top + patch.shape[0], left : left + patch.shape[1]] = patch
        rows, columns = (1 if grid.transform.e < 0 else -1), (1 if grid.transform.a > 0 else -1)
        return {name: Image(values[::rows, ::columns], grid.bounds) for name, values in images.items()}
