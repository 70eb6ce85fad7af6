"""A finished raster, opened afresh."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from melrica.transforms.area import Floats

from ..adapter import Contents
from .formats import format_of


def read_back(path: Path, layer: str | None) -> Contents:
    with _opened(path) as raster:
        windows = (window for _, window in raster.block_windows(1))
        count = sum(int(np.count_nonzero(raster.dataset_mask(window=window))) for window in windows)
        return Contents(raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None, count)


def heights_at(path: Path, x: Floats, y: Floats) -> Floats:
    """The first band, read bilinearly between cell centres; NaN where a cell that it takes is missing."""
    heights = np.full(x.shape, np.nan)
    with _opened(path) as raster:
        inverse = ~raster.transform
        # Rounding keeps a point at a cell's centre from taking its neighbours in, with no weight.
        columns = np.round(inverse.a * x + inverse.b * y + inverse.c - 0.5, 7)
        rows = np.round(inverse.d * x + inverse.e * y + inverse.f - 0.5, 7)
        inside = (columns >= 0) & (columns <= raster.width - 1) & (rows >= 0) & (rows <= raster.height - 1)
        for index in np.flatnonzero(inside)[np.argsort(rows[inside])]:
            (top, down), (left, across) = _weights(rows[index]), _weights(columns[index])
            window = ((top, top + down.size), (left, left + across.size))
            cells = raster.read(1, window=window, masked=True).astype(float).filled(np.nan)
            heights[index] = down @ cells @ across
        return heights * raster.scales[0] + raster.offsets[0]


def _weights(position: float) -> tuple[int, Floats]:
    first, fraction = divmod(position, 1)
    return int(first), np.array([1 - fraction, fraction] if fraction else [1.0])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """An output raster. Of a NetCDF file with several variables, the first."""
    driver = writing.driver if (writing := format_of(path).writing) else None
    with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver=driver) as raster:
        if raster.count or not raster.subdatasets:
            yield raster
        else:
            variable = raster.subdatasets[0].rpartition(":")[2]
            with rasterio.open(f'NETCDF:"{path}":{variable}') as first:
                yield first
