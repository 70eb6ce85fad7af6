"""A raster file as a surface: nodata becomes NaN, and stored heights become real ones."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.errors import InputError

from ..geobox import GeoBox, Window
from ..surface import Cells, Values
from .gdal import CELLS_ONLY, open_dataset, reading

_USUAL_NODATA = (-9999, -32767, -32768, -99999, -999999, -(2**31))
_HUGE = 1e30
_READ_FROM_THE_START = ("AAIGrid", "XYZ", "GRASSASCIIGrid", "GSAG", "USGSDEM", "PNG", "JPEG")


@dataclass(frozen=True, kw_only=True)
class Decoding:
    """Real values are `scale` times the stored ones, plus `offset`. `voids` are stored values that mean nodata."""

    voids: tuple[float, ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    min_height: float | None = None
    suspects: tuple[float, ...] | None = None
    """Further stored values that cannot be data; None turns the search for undeclared nodata off."""

    def decode(self, stored: NDArray[Any], mask: NDArray[Any] | None, window: Window, name: object) -> Values:
        """May overwrite `stored`."""
        scaled = (self.scale, self.offset) != (1, 0)
        values = stored.astype(np.result_type(stored, np.float64 if scaled else np.float32), copy=False)
        for void in self.voids:
            values[_equal(stored, void)] = np.nan
        if mask is not None:
            np.copyto(values, np.nan, where=mask == 0)
        if self.min_height is not None:
            values[values * self.scale + self.offset < self.min_height] = np.nan
        if self.suspects is not None:
            _refuse_undeclared(values, self.suspects, window, name)
        return values * self.scale + self.offset if scaled else values


@dataclass(frozen=True, kw_only=True)
class FileSurface:
    """`name` is GDAL's for the file at `path`."""

    path: Path
    name: str
    grid: GeoBox
    cells: Cells
    indexes: tuple[int, ...]
    decoding: Decoding
    masked: bool
    alpha: int | None
    """The band whose zeros mark empty cells. GDAL itself heeds it only in some types, and never beside nodata."""
    driver: str

    def read(self, window: Window) -> Values:
        with reading(self.path), self._dataset() as dataset:
            stored = dataset.read(self.indexes, window=window.ranges)
            mask = dataset.read_masks(self.indexes, window=window.ranges) if self.masked else None
            if self.alpha:
                opaque = dataset.read(self.alpha, window=window.ranges) > 0
                mask = opaque if mask is None else mask * opaque
        return self.decoding.decode(stored, mask, window, self.path).astype(self.cells.working_dtype, copy=False)

    @contextmanager
    def _dataset(self) -> Iterator[Any]:
        if self.driver not in _READ_FROM_THE_START and not self.name.startswith("/vsi"):
            with open_dataset(self.name, **(CELLS_ONLY if self.driver == "GTiff" else {})) as dataset:
                yield dataset
            return
        dataset, lock = _kept_open(self.name, state_of(self.path))
        with lock:
            yield dataset


def _refuse_undeclared(values: Values, suspects: tuple[float, ...], window: Window, name: object) -> None:
    least, greatest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if not (least <= max(_USUAL_NODATA) or greatest >= min((*suspects, _HUGE))):
        return
    found = np.argwhere(np.isin(values, (*_USUAL_NODATA, *suspects)) | (np.abs(values) >= _HUGE))
    if len(found):
        band, row, column = found[0]
        value = f"{values[band, row, column]:.9g}"
        raise InputError(
            f"{name} holds {value} at row {window.top + row + 1}, column {window.left + column + 1}."
            " That looks like nodata, but it is not declared as such.",
            f"Set input.nodata: {value.replace('inf', '.inf')}. If such values are real, set input.nodata: .nan.",
        )


def _equal(stored: NDArray[Any], void: float) -> NDArray[np.bool_]:
    # -3.4e38 is written with anything from two to seventeen digits.
    if _HUGE <= abs(void) < math.inf and stored.dtype.kind == "f":
        return stored <= -_HUGE if void < 0 else stored >= _HUGE
    return stored == (stored.dtype.type(void) if stored.dtype.kind == "f" else void)


@lru_cache(maxsize=8)
def _kept_open(name: str, state: FileState) -> tuple[Any, threading.Lock]:
    """One handle for all threads, so that text or an archive is not scanned anew for every chunk."""
    return open_dataset(name), threading.Lock()
