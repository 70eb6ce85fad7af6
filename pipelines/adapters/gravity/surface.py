"""The three bands as a surface that the raster engine can read, computed cell by cell on demand."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from melrica.pipelines.model.outcome import EDGES, RESAMPLING
from melrica.transforms.area import Floats
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.gravity.formulas import normal_height, separation_error
from melrica.transforms.gravity.grs80 import surface_positions
from melrica.transforms.gravity.operations import FromStations
from melrica.transforms.points import Mask, Outside, Points

from ..nodata import Survey
from ..raster.geobox import GeoBox, Window
from ..raster.surface import Band, Cells, Values
from ..raster.warp.cell_errors import ErrorGauge
from ..raster.warp.lattice import BLOCK
from ..raster.warp.render import Rendered, Renderer
from ..raster.warp.warp import Warp
from .provenance import TERRAIN

_BANDS = (
    Band("normal_height", "metre", "gray"),
    Band("separation", "metre", tags={"long_name": "Normal height less orthometric height"}),
    Band("standard_error", "metre", tags={"long_name": "Standard error of the normal height"}),
)


@dataclass(frozen=True)
class Dem:
    """A DEM brought onto the grid. `unit` is metres per unit, and `error` its stated RMSE in metres."""

    warp: Warp
    unit: float
    error: float | None
    outside: Outside = "error"

    @property
    def gauge(self) -> ErrorGauge:
        return ErrorGauge(self.warp, self.unit, every_cell=True)

    def render(self, window: Window) -> Rendered:
        cells = replace(self.warp.surface.cells, dtype="float64", nodata=np.nan)
        return Renderer(self.warp, cells, self.outside, self.gauge)(window)


@dataclass(frozen=True)
class NormalHeightSurface:
    """Without a `dem`, the heights too are interpolated between the stations."""

    grid: GeoBox
    horizontal: Horizontal
    operation: FromStations
    dem: Dem | None

    @property
    def cells(self) -> Cells:
        return Cells(_BANDS)

    @property
    def shares(self) -> tuple[str, ...]:
        """The shares of the budget whose RMSE `read` gives, after the three bands."""
        if self.dem is None:
            return self.operation.about.name, TERRAIN
        resampled = (RESAMPLING, EDGES) if self.dem.warp.resampling else ()
        return self.operation.about.name, *resampled, *self.dem.gauge.shifts

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        bands = np.full((len(_BANDS) + len(self.shares), *window.shape), np.nan, np.float32)
        dem = self.dem.render(window) if self.dem else None
        if dem and surveys is not None:
            surveys.append(dem.statistics.survey)
        terrain = dem.values[0] * self.dem.unit if dem and self.dem else np.zeros(window.shape)
        for block in window.cut(BLOCK, BLOCK):
            place = block.within(window)
            rows, columns = np.nonzero(np.isfinite(terrain[place]))
            centres = Points(*self.grid.to_crs(*(np.array([columns + block.left, rows + block.top]) + 0.5)))
            near, latitudes, positions = self.within_reach(centres)
            rows, columns = rows[near], columns[near]
            values = self._values(latitudes, positions, terrain[place][rows, columns])
            if dem and rows.size:
                values += [np.sqrt(dem.variances[name][place][rows, columns]) for name in self.shares[1:]]
            bands[: len(values), *place][:, rows, columns] = values
        return bands

    def within_reach(self, points: Points) -> tuple[Mask, Floats, Floats]:
        """Which points lie near enough to a station, and their latitudes and geocentric positions."""
        geographic, reach = to_geographic(self.horizontal, points), self.operation.max_distance
        positions = surface_positions(geographic.x, geographic.y)
        near = (self.operation.network.distance_to(positions, reach + 1) <= reach) & (np.abs(geographic.y) <= 90)
        return near, geographic.y[near], positions[near]

    def _values(self, latitudes: Floats, positions: Floats, heights: Floats) -> list[Floats]:
        network = self.operation.network
        anomaly, anomaly_error = network.anomaly.at(positions)
        if self.dem:
            height_error = np.full_like(heights, self.dem.error or 0.0)
        else:
            heights, height_error = network.terrain.at(positions)
        normal, _ = normal_height(latitudes, heights, anomaly, self.operation.method)
        bands = [normal, normal - heights, np.hypot(height_error, separation_error(heights, anomaly_error))]
        return [*bands, self.operation.error(heights, anomaly_error), *([] if self.dem else [height_error])]


@dataclass(frozen=True, kw_only=True)
class Gridded(FromStations):
    """The last link of the step. `moved` is every station as the steps before it left it."""

    surface: NormalHeightSurface
    moved: Points
    stations: Points
    """The used ones, in the grid's CRS."""
