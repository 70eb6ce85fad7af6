"""`OUT.uncertainty.tif`: each cell's vertical RMSE, on the output's grid."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from melrica.pipelines.files.sidecars import UNCERTAINTY_SUFFIX, beside
from melrica.pipelines.model.outcome import Workspace
from melrica.transforms.chain import Chain
from melrica.transforms.crs.reference import Reference

from ..geobox import Window
from ..surface import NODATA, Band, Cells, Values
from ..warp.lattice import BLOCK
from ..warp.render import Rendered, Renderer
from ..warp.statistics import THUMBNAIL_SIDE, BlockStatistics, Thumbnails, every, stride_for
from .file import chunks_of, write_file
from .layout import RasterLayout

_BAND = Band("vertical_rmse", "metre", "gray", tags={"long_name": "Root mean square error of the height"})


@dataclass(frozen=True)
class _ErrorRenderer:
    """`common` is the RMSE that all cells share."""

    heights: Renderer
    common: float

    def __call__(self, window: Window) -> Rendered:
        made = self.heights(window)
        errors = np.sqrt(sum(made.variances.values(), np.full(window.shape, self.common**2, np.float32)))
        errors[np.isnan(made.values[0])] = np.nan
        statistics = BlockStatistics(valid=int(np.count_nonzero(~np.isnan(errors))), samples=made.statistics.samples)
        stride = stride_for(self.heights.warp.grid, THUMBNAIL_SIDE)
        for block in window.cut(BLOCK, BLOCK):
            statistics.keep_patch("uncertainty", block, stride, _reduced(errors[block.within(window)], block, stride))
        return Rendered(window, np.nan_to_num(errors[None], nan=NODATA), None, statistics)


def _reduced(errors: Values, block: Window, stride: int) -> Values:
    """The RMS of each thumbnail pixel's cells. Single cells could all lie on source nodes, where errors are least."""
    rows, columns = (np.arange(size)[taken] for size, taken in zip(block.shape, every(block, stride), strict=True))
    total, count = (
        np.add.reduceat(np.add.reduceat(plane, rows, 0, float), columns, 1)
        for plane in (np.nan_to_num(errors) ** 2, ~np.isnan(errors))
    )
    return np.sqrt(total / np.where(count, count, np.nan))


def write_uncertainty(
    renderer: Renderer, layout: RasterLayout, workspace: Workspace, thumbnails: Thumbnails
) -> BlockStatistics:
    """One GeoTIFF, whatever the output's form. Its statistics have the errors of every cell, not of a sample."""
    assert layout.common_error is not None
    gauge = replace(renderer.gauge, every_cell=True) if renderer.gauge else None
    heights = replace(renderer, cells=replace(renderer.cells, dtype="float32", nodata=np.nan), gauge=gauge)
    # With a vertical CRS, GDAL would shift these errors as if they were heights.
    flat = replace(layout.warp, chain=Chain(Reference(layout.reference.horizontal)), heights=False)
    own = replace(
        layout, warp=flat, cells=Cells((_BAND,)), sink="geotiff", compress="deflate", profile=None, tile_size=None
    )
    whole = layout.grid.window
    windows = chunks_of(whole, layout, workspace.chunk_size)
    chunks = workspace.executor.map(_ErrorRenderer(heights, layout.common_error), windows)
    statistics = BlockStatistics()
    with closing(write_file(beside(workspace.path, UNCERTAINTY_SUFFIX), whole, chunks, own, workspace)) as parts:
        for found in parts:
            statistics.add(found)
            thumbnails.paste(found.patches)
    return statistics
