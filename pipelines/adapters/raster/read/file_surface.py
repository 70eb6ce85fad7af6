"""A raster file as a surface."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from melrica.pipelines.files.reading import FileState, state_of

from ...nodata import Survey
from ..block_cache import read_through_cache, run_shape
from ..geobox import GeoBox, Window
from ..surface import Cells, Values
from .absent.gaps import VrtGaps
from .absent.sparse import SparseBlocks
from .decoding import Decoding
from .gdal import CELLS_ONLY, open_dataset, reading
from .text.grids import cells_of

_READ_FROM_THE_START = ("AAIGrid", "XYZ", "GRASSASCIIGrid", "GSAG", "USGSDEM", "PNG", "JPEG")


@dataclass(frozen=True, kw_only=True)
class StoredSurface(ABC):
    """Cells that are read as they are stored, and then decoded. Messages call them by `path`."""

    path: Path
    files: tuple[Path, ...]
    """All that are read for it."""
    grid: GeoBox
    cells: Cells
    decoding: Decoding
    gaps: SparseBlocks | VrtGaps | None = None

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        stored, mask = self._stored(window)
        values = self.decoding.decode(stored, mask, window, self.path, surveys)
        return values.astype(self.cells.working_dtype, copy=False)

    @abstractmethod
    def _stored(self, window: Window) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """A new array of the cells, and a mask that is 0 where they are empty."""


@dataclass(frozen=True, kw_only=True)
class FileSurface(StoredSurface):
    """`name` is GDAL's for the file at `path`."""

    name: str
    indexes: tuple[int, ...]
    masked: bool
    alpha: int | None
    """The band whose zeros mark empty cells. GDAL itself heeds it only in some types, and never beside nodata."""
    driver: str
    text_grid: GeoBox | None = None
    """The file's own grid, where its text is parsed without GDAL."""

    def _stored(self, window: Window) -> tuple[NDArray[Any], NDArray[Any] | None]:
        with reading(self.path):
            return self._through_gdal(window)

    def _through_gdal(self, window: Window) -> tuple[NDArray[Any], NDArray[Any] | None]:
        if self.text_grid:
            cells = cells_of(self.name, self.driver, self.text_grid, self.path, state_of(self.path))
            return cells[None, *window.within(self.grid.window)].copy(), None
        with self._dataset() as dataset:
            stored = self._bands(dataset, window)
            mask = dataset.read_masks(self.indexes, window=window.ranges) if self.masked else None
            if self.alpha:
                opaque = dataset.read(self.alpha, window=window.ranges) > 0
                mask = opaque if mask is None else mask * opaque
        if self.gaps and (absent := self.gaps.find(stored, self.indexes, window)) is not None:
            mask = ~absent if mask is None else mask * ~absent
        return stored, mask

    def _bands(self, dataset: Any, window: Window) -> NDArray[Any]:
        def read(part: Window) -> NDArray[Any]:
            return dataset.read(self.indexes, window=part.ranges)

        whole = Window(0, 0, dataset.height, dataset.width)
        is_compressed = self.driver == "JP2OpenJPEG" or (self.driver == "GTiff" and dataset.compression)
        if is_compressed and window != whole and (shape := run_shape(dataset.block_shapes[0], len(self.indexes))):
            key = (self.name, self.indexes, tuple(map(state_of, self.files)))
            return read_through_cache(key, whole, shape, window, read)
        return read(window)

    @contextmanager
    def _dataset(self) -> Iterator[Any]:
        if self.driver not in _READ_FROM_THE_START and not self.name.startswith("/vsi"):
            # A mask may follow from a nodata value in the .aux.xml, which is read along with the CRS.
            bare = self.driver == "GTiff" and not self.masked
            with open_dataset(self.name, **(CELLS_ONLY if bare else {})) as dataset:
                yield dataset
            return
        dataset, lock = _kept_open(self.name, state_of(self.path))
        with lock:
            yield dataset


@lru_cache(maxsize=8)
def _kept_open(name: str, state: FileState) -> tuple[Any, threading.Lock]:
    """One handle for all threads, so that text or an archive is not scanned anew for every chunk."""
    return open_dataset(name), threading.Lock()
