"""A variable as a surface: each of its y-x slices is a band."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray
from numpy.typing import NDArray

from ..block_cache import read_through_cache
from ..geobox import Window
from ..read.file_surface import StoredSurface
from .axes import Plane
from .stores import opened

_CODECS = ("zlib", "zstd", "szip", "bzip2", "blosc", "compressors")
_FEWEST_ROWS = 256
_RUN_COLUMNS = 2048
_MOST_BYTES = 256 * 2**20


@dataclass(frozen=True)
class InStore:
    path: Path
    group: str
    name: str
    chunk: tuple[int, int] | None
    """The rows and columns that are decoded together, if the cells are compressed."""
    version: int
    """It changes whenever a file of the store does."""


def stored_chunk(variable: xarray.Variable, plane: Plane) -> tuple[int, int] | None:
    sides = variable.encoding.get("preferred_chunks")
    if not sides or not any(variable.encoding.get(codec) for codec in _CODECS):
        return None
    return sides[plane.y], sides[plane.x]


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
            return self._through_cache(self.source, window), None
        if isinstance(self.source, xarray.Variable):
            # This is already one task of a pool.
            cut = self.cut(self.source, window).compute(scheduler="synchronous")
            return self.arranged(cut.values, cut.dims), None
        stored, mask = np.zeros((len(self.slices), *window.shape), self.stored_as), np.zeros(window.shape, bool)
        if self.source and (shared := window.overlap(self.source.window)):
            stored[:, *shared.within(window)] = self.source.stored[:, *shared.within(self.source.window)]
            mask[shared.within(window)] = True
        return stored, mask

    def _from_store(self, store: InStore, window: Window) -> NDArray[Any]:
        with opened(store.path, store.group) as dataset:
            cut = self.cut(dataset.variables[store.name], window).load()
        return self.arranged(cut.values, cut.dims)

    def _through_cache(self, store: InStore, window: Window) -> NDArray[Any]:
        """A stored chunk is often thousands of rows high, and would be decoded again for every window in it."""
        if store.chunk is None or store.chunk[0] < _FEWEST_ROWS:
            return self._from_store(store, window)
        rows, columns = store.chunk[0], store.chunk[1] * max(1, _RUN_COLUMNS // store.chunk[1])
        height, width = self.grid.window.shape
        row_bytes = rows * len(self.slices) * np.dtype(self.stored_as).itemsize
        # One chunk must be held to read any of it. A window may lie across two rows of them.
        one, wanted = row_bytes * min(columns, width), 2 * row_bytes * width
        if len(self.slices) > 1 and wanted > _MOST_BYTES:
            return self._from_store(store, window)
        # Chunks are counted from the first stored cell, which may be the last of the grid.
        down = -height % rows if self.plane.y in self.flipped else 0
        across = -width % columns if self.plane.x in self.flipped else 0
        return read_through_cache(
            (store, self.slices),
            self.grid.window.shifted(down, across),
            (rows, columns),
            window.shifted(down, across),
            lambda run: self._from_store(store, run.shifted(-down, -across)),
            max(one, min(wanted, _MOST_BYTES)),
        )
