"""A finished raster, opened afresh."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import MaskFlags

from melrica.pipelines.model.outcome import Contents
from melrica.transforms.area import Floats

from .formats import format_of
from .geobox import GeoBox, Window
from .read.gdal import CELLS_ONLY, gdal_settings, open_dataset
from .read.geokeys import GeoKeys, geokeys_of

_CELLS_AT_ONCE = 2**18  # So few stay in the processor's cache.
_CRS_OF_KEYS: dict[GeoKeys | None, str] = {}
"""GDAL takes as long to look a CRS up as to read a small tile, and all the tiles of a batch have the same keys."""


class Decoded(NamedTuple):
    valid: int
    checksum: int


def read_back(path: Path, layer: str | None) -> Contents:
    if _is_labelled(path):
        from .cf import contents

        return Contents(contents.crs_in(path), sum(valid for valid, _ in contents.every_cell(path)))
    return Contents(crs_in(path), decode(path).valid)


def _is_labelled(path: Path) -> bool:
    return bool((writing := format_of(path).writing) and writing.sink == "labelled")


def crs_in(path: Path) -> str | None:
    if _is_labelled(path):
        from .cf import contents

        return contents.crs_in(path)
    keys = None if path.with_name(f"{path.name}.aux.xml").exists() else geokeys_of(path)
    if keys in _CRS_OF_KEYS:
        return _CRS_OF_KEYS[keys]
    with _opened(path) as raster:
        wkt = raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None
    if keys and wkt:
        _CRS_OF_KEYS[keys] = wkt
    return wkt


def decode(path: Path, threads: int = 1) -> Decoded:
    """Read every cell, and those of the overviews. GDAL takes a block that was never written for an empty one."""
    if threads == 1:
        return _decode_share(path, 1, 0)
    with ThreadPoolExecutor(threads, "melrica-read-back") as pool:
        valid, total = zip(*pool.map(partial(_decode_share, path, threads), range(threads)), strict=True)
    return Decoded(sum(valid), sum(total))


def _decode_share(path: Path, shares: int, share: int) -> Decoded:
    valid = total = 0
    with _opened(path, placed=False) as raster:
        for window in islice(_windows(raster, check=not share), share, None, shares):
            values = raster.read(window=window.ranges)
            valid += _count_valid(raster, window, values)
            total += checksum(values)
        levels = len(raster.overviews(1)) if raster.driver == "GTiff" else 0
    for level in range(levels):
        with _opened(path, placed=False, overview_level=level) as overview:
            for window in islice(_windows(overview, check=not share), share, None, shares):
                _count_valid(overview, window, overview.read(window=window.ranges))
    return Decoded(valid, total)


def count_and_rms(path: Path) -> tuple[int, float]:
    """Of the first band's valid cells."""
    count, total = 0, 0.0
    with _opened(path, placed=False) as raster:
        for window in _windows(raster):
            values = raster.read(1, window=window.ranges, masked=True).compressed().astype(float)
            count, total = count + values.size, total + float(np.square(values).sum())
    return count, (total / max(count, 1)) ** 0.5


def checksum(values: NDArray[Any]) -> int:
    """The same however the cells are cut up. It ignores signs, which GDAL may drop from a block of zeros or NaN."""
    is_float = values.dtype.kind == "f"
    words = np.ascontiguousarray(values).reshape(-1).view(f"u{4 if is_float else min(values.itemsize, 4)}")
    pieces = (words[start : start + _CELLS_AT_ONCE] for start in range(0, words.size, _CELLS_AT_ONCE))
    return sum(int((piece & np.uint32(2**31 - 1) if is_float else piece).sum(dtype=np.uint64)) for piece in pieces)


def _windows(raster: Any, check: bool = False) -> Iterator[Window]:
    rows, columns = raster.block_shapes[0]
    whole = Window(0, 0, raster.height, raster.width)
    if check and raster.driver == "GTiff":
        for block in whole.cut(rows, columns):
            raster.block_size(1, block.top // rows, block.left // columns)  # Raises if the block is absent.
    blocks, across = max(1, _CELLS_AT_ONCE // (rows * columns * raster.count)), -(-raster.width // columns)
    return iter(whole.cut(max(1, blocks // across) * rows, blocks * columns))


def _count_valid(raster: Any, window: Window, values: NDArray[Any]) -> int:
    if raster.count == 1 and raster.mask_flag_enums[0] == [MaskFlags.nodata]:
        nodata = raster.nodata
        return int(np.count_nonzero(values == values if np.isnan(nodata) else values != values.dtype.type(nodata)))
    return int(np.count_nonzero(raster.dataset_mask(window=window.ranges)))


def heights_at(path: Path, x: Floats, y: Floats) -> Floats:
    """The first band, read bilinearly between cell centres; NaN where a cell that it takes is missing."""
    if _is_labelled(path):
        from .cf import contents

        with contents.first_band(path) as (grid, cells_in):
            return _interpolated(grid, cells_in, x, y)
    with _opened(path) as raster:

        def masked(window: Window) -> Floats:
            return raster.read(1, window=window.ranges, masked=True).astype(float).filled(np.nan)

        grid = GeoBox(raster.transform, raster.width, raster.height)
        return _interpolated(grid, masked, x, y) * raster.scales[0] + raster.offsets[0]


def _interpolated(grid: GeoBox, cells_in: Callable[[Window], Floats], x: Floats, y: Floats) -> Floats:
    heights = np.full(x.shape, np.nan)
    # Rounding keeps a point at a cell's centre from taking its neighbours in, with no weight.
    columns, rows = (np.round(position - 0.5, 7) for position in grid.to_cells(x, y))
    inside = (columns >= 0) & (columns <= grid.width - 1) & (rows >= 0) & (rows <= grid.height - 1)
    for index in np.flatnonzero(inside)[np.argsort(rows[inside])]:
        (top, down), (left, across) = _weights(rows[index]), _weights(columns[index])
        heights[index] = down @ cells_in(Window(top, left, top + down.size, left + across.size)) @ across
    return heights


def _weights(position: float) -> tuple[int, Floats]:
    first, fraction = divmod(position, 1)
    return int(first), np.array([1 - fraction, fraction] if fraction else [1.0])


@contextmanager
def _opened(path: Path, placed: bool = True, **options: Any) -> Iterator[Any]:
    driver = writing.driver if (writing := format_of(path).writing) else None
    options |= {} if placed or driver != "GTiff" else CELLS_ONLY
    # GDAL would otherwise keep what it reads, up to a twentieth of the machine's memory.
    with gdal_settings(GDAL_CACHEMAX=4 * 2**20), open_dataset(str(path), driver=driver, **options) as raster:
        yield raster
