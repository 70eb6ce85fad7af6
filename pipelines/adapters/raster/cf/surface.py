"""A variable as a surface: each of its y-x slices is a band."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from ..geobox import Window
from ..read.file_surface import StoredSurface
from .axes import Plane
from .stores import opened


@dataclass(frozen=True)
class InStore:
    path: Path
    group: str
    name: str


@dataclass(frozen=True)
class Held:
    """All the cells that one task can need, fetched for it by dask."""

    window: Window
    stored: NDArray[Any]


@dataclass(frozen=True, kw_only=True)
class ArraySurface(StoredSurface):
    source: InStore | xarray.Variable | Held | None
    plane: Plane
    flipped: tuple[str, ...]
    stored_as: str
    slices: range
    """Counted through the further dimensions, the last one fastest."""

    def band(self, index: int) -> ArraySurface:
        cells = replace(self.cells, bands=self.cells.bands[index : index + 1])
        return replace(self, cells=cells, slices=self.slices[index : index + 1])

    def cut(self, variable: xarray.Variable, window: Window) -> xarray.Variable:
        """Still lazy, and still in the stored order."""
        ranges = {}
        for dimension, (start, stop) in zip(self.plane, window.ranges, strict=True):
            size = variable.sizes[dimension]
            ranges[dimension] = slice(size - stop, size - start) if dimension in self.flipped else slice(start, stop)
        further = {str(name): size for name, size in variable.sizes.items() if name not in self.plane}
        if further and len(self.slices) == 1:
            at = np.unravel_index(self.slices[0], tuple(further.values()))
            ranges |= {name: slice(index, index + 1) for name, index in zip(further, map(int, at), strict=True)}
        return variable.isel(ranges)

    def arranged(self, cut: NDArray[Any], dimensions: tuple[Any, ...]) -> NDArray[Any]:
        """A new array of (bands, rows, columns)."""
        cells = np.moveaxis(cut, [dimensions.index(name) for name in self.plane], (-2, -1))
        rows, columns = (-1 if name in self.flipped else 1 for name in self.plane)
        return cells[..., ::rows, ::columns].astype(self.stored_as, order="C").reshape(-1, *cells.shape[-2:])

    def _stored(self, window: Window) -> tuple[NDArray[Any], NDArray[Any] | None]:
        if isinstance(self.source, InStore):
            with opened(self.source.path, self.source.group) as dataset:
                cut = self.cut(dataset.variables[self.source.name], window).load()
            return self.arranged(cut.values, cut.dims), None
        if isinstance(self.source, xarray.Variable):
            # This is already one task of a pool.
            cut = self.cut(self.source, window).compute(scheduler="synchronous")
            return self.arranged(cut.values, cut.dims), None
        stored, mask = np.zeros((len(self.slices), *window.shape), self.stored_as), np.zeros(window.shape, bool)
        if self.source and (shared := window.overlap(self.source.window)):
            stored[:, *shared.within(window)] = self.source.stored[:, *shared.within(self.source.window)]
            mask[shared.within(window)] = True
        return stored, mask
