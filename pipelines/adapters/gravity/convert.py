"""Writing the raster of a `grid` step, through the raster engine."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from melrica.pipelines.config.spelling import Spelling
from melrica.pipelines.model.outcome import Image, Outcome, Preview, Spots, Workspace
from melrica.pipelines.model.plan import Plan
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.points import Points

from ..raster.convert import write_raster
from ..raster.warp.statistics import stride_for
from ..raster.write.layout import RasterLayout
from .lay_out import split_at_grid
from .provenance import sea_floor, significant
from .stations import Stations
from .surface import Gridded, NormalHeightSurface

# A cell costs far more here than in a plain resampling, so smaller chunks share the work and show its progress.
_CHUNK = 256
_THUMBNAIL_SIDE = 256
_MOST_SPOTS = 5000


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    stations, gridded, after = split_at_grid(plan)
    layout = plan.layout
    assert isinstance(layout, RasterLayout)
    surface = layout.warp.surface
    assert isinstance(surface, NormalHeightSurface)
    workspace.enter("Fitting the gravity field")
    gridded.network.prepare(terrain=surface.dem is None)
    workspace.enter("Computing the grid")
    workspace = replace(workspace, chunk_size=workspace.chunk_size or _CHUNK)
    outcome = write_raster(stations.name, layout, workspace, plan.pipeline.outside, surface.shares, "The DEM")
    [written] = outcome.parts
    if not written.examined:
        raise InputError(
            f"No cell{' that has a height in the DEM' if surface.dem else ''} lies within"
            f" {gridded.max_distance:g} m (max_distance) of a station of {stations.path.name}.",
            "Check the CRS of both and the bounds, or raise max_distance.",
        )
    # What is said of the cells' values is said of the DEM.
    remarks = list(Spelling.of_input("dem").remarks(outcome.remarks))
    if surface.dem and written.z_range:
        remarks += sea_floor(written.z_range[0], "The DEM's heights", "Leave the sea out with dem.min_height.")
    return replace(
        outcome,
        remarks=tuple(remarks),
        statistics=_statistics(stations, gridded),
        preview=_preview(outcome.preview, gridded, after, layout) if plan.pipeline.output.report else Preview(),
    )


def _statistics(stations: Stations, gridded: Gridded) -> dict[str, Any]:
    scores = gridded.about.parameters["cross_validation"]
    terrain = 0.0 if gridded.surface.dem else gridded.network.terrain_validation.rms
    validation = {
        "anomaly_rms_mgal": scores["rms_mgal"],
        "normal_height_rms_m": significant(math.hypot(terrain, scores["separation_rms_m"])),
    }
    return {"cross_validation": validation, **stations.skipped}


def _preview(rendered: Preview, gridded: Gridded, after: Chain, layout: RasterLayout) -> Preview:
    network, grid = gridded.network, layout.grid
    stride = stride_for(grid, _THUMBNAIL_SIDE)
    west, south, east, north = grid.bounds
    across, down = ((np.arange(count := -(-size // stride)) + 0.5) / count for size in (grid.width, grid.height))
    x, y = np.meshgrid(west + across * (east - west), north - down * (north - south))
    near, _, positions = gridded.surface.within_reach(after.locate(Points(x.ravel(), y.ravel())))
    anomaly = np.full(x.size, np.nan, np.float32)
    anomaly[near] = network.anomaly.at(positions)[0]
    images = {
        "relief": rendered.images["relief"],
        "height_change": rendered.images["band 2"],
        "anomaly": Image(anomaly.reshape(x.shape), grid.bounds),
        "standard_error": rendered.images["band 3"],
    }
    images |= {name: image for name, image in rendered.images.items() if name == "uncertainty"}
    placed = after.apply(gridded.stations)
    shown = np.flatnonzero((west <= placed.x) & (placed.x <= east) & (south <= placed.y) & (placed.y <= north))
    shown = shown[:: 1 + len(shown) // _MOST_SPOTS]
    values = {"anomaly": network.validation.collocation.values, "residual": network.validation.residuals}
    spots = {name: Spots(placed.x[shown], placed.y[shown], column[shown]) for name, column in values.items()}
    return Preview(images, spots if shown.size else {})
