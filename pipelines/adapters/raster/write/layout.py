"""A raster output, as its writers need to know it."""

from __future__ import annotations

from dataclasses import dataclass

from melrica.pipelines.model.plan import Layout
from melrica.transforms.crs.reference import Reference

from ..geobox import GeoBox
from ..surface import Cells
from ..warp.warp import Warp

LERC = ("lerc", "lerc_zstd")


@dataclass(frozen=True, kw_only=True)
class RasterLayout(Layout):
    warp: Warp
    cells: Cells
    sink: str
    """The module in this folder that stores the cells."""
    compress: str
    profile: str | None
    tile_size: int | None
    epoch: float | None = None
    """The coordinate epoch that the file is to state."""

    @property
    def grid(self) -> GeoBox:
        return self.warp.grid

    @property
    def nodata(self) -> float | None:
        return self.cells.nodata

    @property
    def reference(self) -> Reference:
        return self.warp.chain.target
