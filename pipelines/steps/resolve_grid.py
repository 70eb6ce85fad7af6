"""Resolving the `grid` step: where the stations are by then, which cells to make, and from what heights."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from melrica.transforms.area import Area, Bounds, bounds_of
from melrica.transforms.chain import Chain, Link
from melrica.transforms.crs.projection import footprint, from_geographic, to_geographic
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Horizontal, Reference, Vertical
from melrica.transforms.errors import PipelineError
from melrica.transforms.gravity.formulas import Method
from melrica.transforms.gravity.operations import FromStations, ToNormalHeights
from melrica.transforms.gravity.orthometric import metres_above_sea, normal_counterpart
from melrica.transforms.operation import Remark
from melrica.transforms.points import Points

from ..adapters.gravity.provenance import interpolated
from ..adapters.gravity.stations import Stations, refuse_out_of_reach
from ..adapters.gravity.surface import Dem, Gridded, NormalHeightSurface
from ..adapters.raster.geobox import GeoBox
from ..adapters.raster.warp.target_grid import check_size, choose_grid, covering, snapped
from ..adapters.raster.warp.warp import Warp
from ..adapters.table.columns.header_names import NORMAL_HEIGHT_COLUMNS
from ..config.input_output import Gridding, Input
from ..config.spelling import Spelling
from .project import onto
from .resolve_normal_heights import unnamed_heights
from .step import Resolution, Situation
from .terrain import DemSource, interpolated_heights

# Stations are far fewer than cells, so each is allowed as many cells as this many of a source raster.
_CELLS_FOR_A_STATION = 100


class Options(NamedTuple):
    """The step's, as plain values."""

    crs: str | None
    resolution: float | tuple[float, float] | None
    dem: Input | None
    bounds: Bounds | None
    max_distance: float | None
    blunders: str


def resolve_grid(step: Options, situation: Situation) -> Resolution:
    stations, current = situation.part, situation.reference
    assert isinstance(stations, Stations)
    before, vertical, method = _before(situation.chain)
    moved = before.apply_geographic(to_geographic(before.source.horizontal, stations.table.points))
    covered = moved.screen(stations.table.points, "drop")
    assert moved.z is not None
    points = Points(moved.x[covered], moved.y[covered], moved.z[covered] * metres_above_sea(vertical, "The stations'"))
    stations = stations.only(covered)
    dem = DemSource.described(step.dem) if step.dem else None
    horizontal = _horizontal(step, situation, dem)
    normal, remarks = _vertical(vertical, dem)
    if dem is None and stations.table.columns.get("z") == NORMAL_HEIGHT_COLUMNS[0]:
        raise PipelineError(
            f"The heights in {stations.path.name} are normal heights already, and would be corrected twice.",
            "Name the column of orthometric heights in input.columns.",
        )

    network = stations.fitted(points, step.blunders == "drop")
    reach = step.max_distance or network.default_reach
    points = _on_one_side(points)
    placed = from_geographic(horizontal, points)
    if dem:
        chain = dem.chain_to(horizontal, before)
        warp = Warp.onto(_cells(step, horizontal, placed, dem, chain), dem.part.surface, chain)
        grid, heights = warp.grid, dem.heights(chain, warp.resampling)
        terrain = Dem(warp, metres_above_sea(dem.reference.vertical, "The DEM's"), dem.accuracy.vertical)
    else:
        grid, heights, terrain = _cells(step, horizontal, placed), interpolated_heights(network), None
    refuse_out_of_reach(
        dem.part.name if dem else "the grid", footprint(horizontal, grid.bounds), stations, points, reach
    )

    about = interpolated(method, stations, network, reach)
    plain = FromStations(about=about, method=method, network=network, max_distance=reach)
    gridded = Gridded(
        **vars(plain),
        surface=NormalHeightSurface(grid, horizontal, plain, terrain),
        moved=moved,
        stations=Points(placed.x[network.first_rows], placed.y[network.first_rows]),
    )
    links = [] if horizontal == current.horizontal else [onto(current, horizontal)]
    there = replace(current, horizontal=horizontal)
    links += [Link("grid", heights, there, there), Link("grid", gridded, there, Reference(horizontal, normal))]
    remarks += (Remark("max-distance", f"Cells {plain.reach.text} are nodata."),)
    return Resolution(tuple(links), remarks)


def _before(chain: Chain) -> tuple[Chain, Vertical | None, Method]:
    """The earlier steps without `normal_heights`, the heights that they give, and that step's method."""
    for index, link in enumerate(chain.links):
        if isinstance(link.operation, Gridded):
            raise PipelineError("A pipeline can have only one `grid` step.", "Remove one, or write two files.")
        if isinstance(link.operation, ToNormalHeights):
            later = chain.links[index + 1 :]
            if any(one.operation.moves_height for one in later):
                raise PipelineError(
                    "`grid` works from the stations' orthometric heights, so a change of height between"
                    " `normal_heights` and it would be lost.",
                    "Put that step after `grid`.",
                )
            return Chain(chain.source, chain.links[:index] + later), link.source.vertical, link.operation.method
    if chain.moves_height:
        normal_counterpart(chain.target.vertical, "After the steps before `grid`, the stations'")
    return chain, chain.target.vertical, "rigorous"


def _horizontal(step: Options, situation: Situation, dem: DemSource | None) -> Horizontal:
    """As stated; else where earlier steps took the stations; else the DEM's; else the stations' own."""
    wanted = current = situation.reference.horizontal
    if step.crs:
        stated = recognise(step.crs).reference
        wanted = stated.horizontal
        if stated.vertical and wanted.kind != "geocentric":
            raise PipelineError(
                f"{stated.label} names heights, but those of `grid` are always normal heights.",
                "Give a 2D CRS, and change the heights in a later `heights` step.",
            )
        if wanted.datum != current.datum:
            raise PipelineError(
                f"`grid` cannot change datum. The stations are on {current.datum.name}, and"
                f" {stated.label} is on {wanted.datum.name}.",
                f"Put the step `helmert: {{to: {wanted.datum.code or wanted.name}}}` before this one.",
            )
    elif dem and not situation.chain.moves_position and dem.reference.horizontal.datum == current.datum:
        wanted = dem.reference.horizontal
    if wanted.kind == "geocentric":
        raise PipelineError("A raster cannot be geocentric.", "Give a geographic or projected CRS in `crs`.")
    return current if wanted.same_as(current) else wanted


def _vertical(stations: Vertical | None, dem: DemSource | None) -> tuple[Vertical, tuple[Remark, ...]]:
    """The cells' heights name the result. The stations' enter the anomaly, at a mere 0.2 mGal a metre."""
    if dem and dem.reference.vertical:
        normal = normal_counterpart(dem.reference.vertical, "The DEM's")
        if stations is None or stations.datum == normal.datum:
            return normal, ()
        message = f"The result is on {normal.datum}, as {dem.part.name} is, and not on the stations' {stations.datum}."
        return normal, (Remark("vertical-datums-differ", message, warning=True),)
    normal = normal_counterpart(stations, "The stations'")
    if dem and stations:
        message = (
            f"{dem.part.name} has no vertical CRS, and was taken to be in metres on {stations.datum}, the"
            " stations' datum. State it in dem.crs."
        )
        return normal, (Remark("dem-heights-assumed", message, warning=True),)
    return normal, unnamed_heights(stations)


def _on_one_side(points: Points) -> Points:
    """Longitudes that run on past 180, for stations on both sides of the antimeridian."""
    area = Area.around(points.x, points.y)
    return replace(points, x=points.x % 360) if area and area.east < area.west else points


def _cells(
    step: Options, horizontal: Horizontal, stations: Points, dem: DemSource | None = None, chain: Chain | None = None
) -> GeoBox:
    size = (step.resolution, step.resolution) if isinstance(step.resolution, int | float) else step.resolution
    with Spelling({"output.bounds": "`bounds`"}).errors():
        if dem and chain:
            own = dem.part.surface.grid
            # Snapping cells of the DEM's own size to round numbers would only blur its heights.
            as_it_is = not (chain.links or step.bounds) and size and np.allclose(size, own.cell, rtol=1e-6, atol=0)
            return choose_grid(own, chain, Gridding(resolution=None if as_it_is else size, bounds=step.bounds))
        if size is None:
            raise PipelineError("With no `dem`, `grid` has no cell size.", "Give it in the step's own `resolution`.")
        across, down = size
        around = bounds_of(stations.x, stations.y)
        if around is None:
            raise PipelineError(f"The stations have no place in {horizontal.name}.", "Choose another `crs`.")
        grid = covering(step.bounds or snapped(around, across, down), across, down)
        check_size(grid, _CELLS_FOR_A_STATION * stations.x.size, horizontal)
        return grid
