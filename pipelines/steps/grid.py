"""The `grid` step."""

from __future__ import annotations

from typing import ClassVar, Literal

from ..config.base import Box, Code, Positive
from ..config.input_output import Input
from .step import Resolution, Situation, Step


class Grid(Step):
    """Gravity stations to a raster of normal height, separation and standard error."""

    name: ClassVar[str] = "grid"

    crs: Code | None = None
    """The raster's horizontal CRS, on the stations' datum. The stations' own unless stated."""
    resolution: Positive | tuple[Positive, Positive] | None = None
    """Cell size, in the units of `crs`. The DEM's unless stated."""
    dem: Input | None = None
    """Orthometric heights for the cells. Without it they are interpolated from the stations."""
    bounds: Box | None = None
    """In the units of `crs`."""
    max_distance: Positive | None = None
    """Metres from the nearest station beyond which cells are nodata."""
    blunders: Literal["keep", "drop"] = "keep"
    """What becomes of stations that disagree with their neighbours. They are listed either way."""

    def resolve(self, situation: Situation) -> Resolution:
        from .resolve_grid import Options, resolve_grid

        return resolve_grid(Options(**dict(self)), situation)
