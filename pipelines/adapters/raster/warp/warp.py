"""What is to be rendered: a surface, through a chain, onto a grid."""

from __future__ import annotations

from dataclasses import dataclass

from melrica.transforms.chain import Chain
from melrica.transforms.errors import PipelineError

from ..geobox import GeoBox
from ..surface import Surface
from .target_grid import cell_span, metres_per_unit, stays_put

POSITION_TOLERANCE = 0.001
"""Metres by which an interpolated position may differ from the exact chain's."""


@dataclass(frozen=True, kw_only=True)
class Warp:
    """A surface, a chain and the grid to end on. With `heights`, the chain also changes the first band."""

    surface: Surface
    chain: Chain
    grid: GeoBox
    heights: bool
    resampling: str | None
    """None where the two grids' cells coincide, `offset` rows and columns apart."""
    offset: tuple[int, int] = (0, 0)
    span: tuple[float, float] = (1.0, 1.0)

    @classmethod
    def onto(
        cls, grid: GeoBox, surface: Surface, chain: Chain, *, heights: bool = True, resampling: str | None = None
    ) -> Warp:
        if surface.cells.classes and resampling not in (None, "nearest"):
            raise PipelineError(
                "The cells are classes, which cannot be averaged.",
                "Use nearest or, if they are not classes, say what they are in input.values.",
                ("output", "resampling"),
            )
        offset = grid.offset_in(surface.grid) if stays_put(surface.grid, chain) else None
        if offset is not None:
            return cls(surface=surface, chain=chain, grid=grid, heights=heights, resampling=None, offset=offset)
        method = resampling or ("nearest" if surface.cells.classes else "bilinear")
        span = cell_span(surface.grid, chain, grid)
        return cls(surface=surface, chain=chain, grid=grid, heights=heights, resampling=method, span=span)

    @property
    def source_cell(self) -> float:
        """Metres."""
        return max(self.surface.grid.cell) * metres_per_unit(self.chain.source.horizontal)
