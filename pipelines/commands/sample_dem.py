"""Synthetic terrain, for `melrica init`, the examples and the benchmarks."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from melrica.transforms.area import Floats


def synthetic_terrain(x: Floats, y: Floats) -> Floats:
    """Hills between about 300 and 1000 m: a sum of waves, the same on every machine."""
    height = np.full(np.broadcast(x, y).shape, 640.0)
    for order in range(28):
        length = 11_000 / 1.17**order
        heading = 2.399963 * order  # The golden angle, so that no two waves line up.
        along = (x * np.cos(heading) + y * np.sin(heading)) / length
        across = (y * np.cos(heading) - x * np.sin(heading)) / length
        height += 85 * (length / 11_000) ** 1.15 * np.sin(2 * np.pi * along + order**2 + 1.3 * np.sin(2.6 * across))
    return height


def write_sample_dem(path: Path) -> None:
    """12 km square in cells of 25 m, in Datum 73. Like most real ones, it does not name its heights."""
    west, north, cell, size = 38_000, 78_000, 25, 480
    centres = (np.arange(size) + 0.5) * cell
    # Sixteenths of a metre compress well.
    heights = np.round(16 * synthetic_terrain(west + centres[None, :], north - centres[:, None])) / 16
    grid = {"width": size, "height": size, "crs": "EPSG:27493", "transform": Affine(cell, 0, west, 0, -cell, north)}
    with rasterio.open(
        path, "w", count=1, dtype="float32", nodata=-9999, compress="deflate", predictor=3, **grid
    ) as dem:
        dem.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic terrain; not a real place")
        dem.write(heights.astype("float32"), 1)
