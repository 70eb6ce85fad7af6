"""Laying out the raster of a `grid` step."""

from __future__ import annotations

from dataclasses import replace

from melrica.pipelines.model.plan import Draft
from melrica.transforms.chain import Chain
from melrica.transforms.operation import Remark

from ..raster.lay_out import lay_out_surface
from ..raster.write.layout import RasterLayout
from .stations import Stations
from .surface import Gridded


def lay_out(draft: Draft) -> RasterLayout:
    stations, gridded, after = split_at_grid(draft)
    outside, surface = draft.pipeline.outside, gridded.surface
    kept = gridded.moved.screen(stations.table.points, outside)
    remarks = [
        Remark(
            "stations-dropped" if limit.voids else "stations-outside",
            f"{count:,} station(s) lie {limit.text}{', and were left out' if limit.voids else ''}.",
            warning=True,
            count=count,
        )
        for limit, count in gridded.moved.tally(kept).items()
    ]
    if surface.dem:
        surface = replace(surface, dem=replace(surface.dem, outside=outside))
    layout = lay_out_surface(surface, after, draft.pipeline.output, draft.output, epoch=draft.routes[0].epoch)
    of_dem = surface.dem.warp.resampling if surface.dem else None
    if of_dem and layout.resampling:
        message = (
            "The DEM's heights were resampled twice: onto the cells of `grid`, and again for the output."
            " Give the final `crs` and `resolution` in the step to have it done once."
        )
        remarks.append(Remark("resampled-twice", message, warning=True))
    shifts = (*(surface.dem.warp.chain.shifts if surface.dem else ()), *layout.shifts)
    return replace(layout, resampling=layout.resampling or of_dem, shifts=shifts, remarks=(*remarks, *layout.remarks))


def split_at_grid(draft: Draft) -> tuple[Stations, Gridded, Chain]:
    """The stations, the operation that grids them, and the steps that follow it."""
    [route] = draft.routes
    assert isinstance(route.part, Stations) and route.chain
    return next(
        (route.part, link.operation, Chain(link.target, route.chain.links[index + 1 :]))
        for index, link in enumerate(route.chain.links)
        if isinstance(link.operation, Gridded)
    )
