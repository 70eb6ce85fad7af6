"""The shares of a height's error that differ from cell to cell, worked out while the cells are made."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.model.outcome import EDGES, RESAMPLING, on_slopes
from melrica.transforms.area import Floats
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.gravity.grs80 import surface_positions
from melrica.transforms.points import Points
from melrica.transforms.squares import Squares

from ..geobox import Window
from ..surface import Values
from . import roughness
from .lattice import BLOCK, Block, Lattice
from .statistics import strides_for
from .target_grid import metres_per_unit
from .warp import Warp

Size = tuple[float, float]
"""Metres on the ground, along a row and along a column."""
_SAMPLES = 2000
_STRIDES = (1023, 255, 63, 15, 3, 1)
_LONGEST_LAG = 64


class Sample(NamedTuple):
    """Valid cells of one window, by flat index. `known` has their `column`, `row`, `height` and given errors."""

    window: Window
    stride: int
    cells: NDArray[np.intp]
    size: Size
    known: dict[str, Floats]


@dataclass(frozen=True)
class ErrorGauge:
    """Estimates at a sample of the cells or, with `every_cell`, at all of them.

    `unit` is metres per unit of the source's heights. `carried` names the shares whose RMSE the surface itself
    gives, as further bands after those that are stored.
    """

    warp: Warp
    unit: float
    every_cell: bool = False
    carried: tuple[str, ...] = ()

    @cached_property
    def stride(self) -> int:
        """One of a few values, so that a mosaic can grow and keep the samples of its earlier tiles."""
        widest = 1 if self.every_cell else max(self.warp.grid.window.size // _SAMPLES, 1)
        return next(stride for stride in _STRIDES if stride <= widest)

    @cached_property
    def shifts(self) -> dict[str, float]:
        """The known horizontal errors, by the name of the share that each causes."""
        figures = ((on_slopes(about.name), about.accuracy.horizontal) for about in self.warp.chain.shifts)
        return {name: figure for name, figure in figures if figure}

    @cached_property
    def lag(self) -> tuple[int, int]:
        """Slopes count over the length of the shift, or of an output cell: finer relief does not move the result."""
        warp, shift = self.warp, math.hypot(*self.shifts.values())
        metres, smooths = metres_per_unit(warp.chain.source.horizontal), warp.resampling != "nearest"
        across, down = (
            min(round(max(shift / (size * metres), span if smooths else 1)), _LONGEST_LAG)
            for size, span in zip(warp.surface.grid.cell, warp.span, strict=True)
        )
        return across, down

    @property
    def rim(self) -> int:
        """How many source cells around a position are read."""
        return max(roughness.RIM if self.warp.resampling else 0, max(self.lag) + 1 if self.shifts else 0)

    @property
    def has_work(self) -> bool:
        warp = self.warp
        return bool(warp.resampling or self.shifts or self.carried or any(o.varies for o in warp.chain.operations))

    def sizes(self, lattices: Mapping[Block, Lattice]) -> dict[Block, Size]:
        """The true size of the source's cells under each block. Degrees and Mercator's metres are far from it."""
        source, horizontal = self.warp.surface.grid, self.warp.chain.source.horizontal
        nominal = np.array(source.cell) * metres_per_unit(horizontal)
        if not self.shifts:
            return dict.fromkeys(lattices, (nominal[0], nominal[1]))
        columns, rows = np.array([self._middle(block, lattice) for block, lattice in lattices.items()]).T
        x, y = source.to_crs(np.add.outer(columns, [0, 1, 0]).ravel(), np.add.outer(rows, [0, 0, 1]).ravel())
        geographic = to_geographic(horizontal, Points(x, y))
        corners = surface_positions(geographic.x, geographic.y).reshape(-1, 3, 3)
        sizes = np.linalg.norm(corners[:, 1:] - corners[:, :1], axis=2)
        return dict(zip(lattices, map(tuple, np.where(sizes > 0, sizes, nominal).tolist()), strict=True))

    def _middle(self, block: Block, lattice: Lattice) -> tuple[float, float]:
        """The source's column and row at the middle of what the grid has of a block."""
        grid, (top, left) = self.warp.grid, (block[0] * BLOCK, block[1] * BLOCK)
        down, across = min(BLOCK, grid.height - top) // 2, min(BLOCK, grid.width - left) // 2
        if not self.warp.resampling:
            return left + across + self.warp.offset[1], top + down + self.warp.offset[0]
        node = (0, down // lattice.step("row"), across // lattice.step("column"))
        return float(lattice.channels["column"][node]), float(lattice.channels["row"][node])

    def samples(self, window: Window, size: Size, valid: int, planes: Mapping[str, Floats]) -> Iterator[Sample]:
        """`planes` has `height` as resampled, any `column` and `row`, carried RMSEs and the chain's variances."""
        for stride in strides_for(valid, self.stride):
            cells = roughness.picked(planes["height"], window.top, window.left, stride)
            known = {name: plane.take(cells) for name, plane in planes.items()}
            if "row" not in known:
                under, (down, across) = window.shifted(*self.warp.offset), np.divmod(cells, window.shape[1])
                known |= {"column": across + (under.left + 0.5), "row": down + (under.top + 0.5)}
            yield Sample(window, stride, cells, size, known)

    def add_up(
        self, samples: Sequence[Sample], source: Values, read: Window, sums: dict[int, Squares]
    ) -> dict[str, Floats]:
        """Add samples of one stride to the sums. Returns each share's variances, one sample after another."""
        known = {name: np.concatenate([sample.known[name] for sample in samples]) for name in samples[0].known}
        sizes = np.repeat([sample.size for sample in samples], [sample.cells.size for sample in samples], axis=0)
        found = self._of_terrain(source, read, known.pop("column"), known.pop("row"), known.pop("height"), sizes)
        for name, errors in known.items():
            found[name] = found.get(name, 0) + (errors**2 if name in self.carried else np.maximum(errors, 0))
        for name, variances in found.items():
            sums.setdefault(samples[0].stride, Squares()).count(name, variances)
        return found

    def _of_terrain(
        self, source: Values, read: Window, columns: Floats, rows: Floats, heights: Floats, sizes: Floats
    ) -> dict[str, Floats]:
        found, place = {}, (source, read.top, read.left, columns, rows)
        if self.warp.resampling:
            variances, clipped = roughness.misfits(*place, heights, *self._radii)
            variances *= self.unit**2
            found[EDGES] = variances * clipped
            found[RESAMPLING] = variances - found[EDGES]
        if self.shifts:
            # A shift has no known direction, and on average half of its square lies along the slope.
            rises = roughness.steepness(*place, self.lag, sizes) * (self.unit**2 / 2)
            found |= {name: rises * figure**2 for name, figure in self.shifts.items()}
        return found

    @cached_property
    def _radii(self) -> tuple[float, float]:
        across, down = (
            {"nearest": 0.0, "bilinear": span, "average": (span + 1) / 2, "cubic": 2 * span}[self.warp.resampling or ""]
            for span in self.warp.span
        )
        return across, down
