"""An xarray DataArray through the same engine, as a lazy dask array."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
import rioxarray  # noqa: F401  It adds `.rio` to every DataArray.
import xarray
from numpy.typing import NDArray
from rioxarray.exceptions import RioXarrayError

from melrica.pipelines.config.input_output import Gridding
from melrica.transforms.area import bounds_of, scatter
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, MelricaWarning
from melrica.transforms.points import Outside, Points

from ..nodata import NoData, Survey
from .geobox import GeoBox, Window
from .lay_out import plan_warp
from .read.decoding import Decoding
from .read.header import is_lasting
from .read.units import unit_factor, vertical_in
from .surface import Band, Cells, RasterPart, Values
from .warp.lattice import source_cells
from .warp.render import Renderer
from .warp.warp import Warp

_CHUNK = 1024
_NAME = "the DataArray"


@dataclass(frozen=True)
class _Slice:
    """The cells of a DataArray that one chunk needs: `held` of the whole grid."""

    grid: GeoBox
    cells: Cells
    decoding: Decoding
    held: Window | None = None
    stored: NDArray[Any] | None = None

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        values = np.full((len(self.cells.bands), *window.shape), np.nan, self.cells.working_dtype)
        if self.stored is not None and self.held and (shared := window.overlap(self.held)):
            stored = self.stored[:, *shared.within(self.held)].copy()
            values[:, *shared.within(window)] = self.decoding.decode(stored, None, shared, _NAME)
        return values


def describe_array(array: xarray.DataArray, crs: str | None, override_crs: bool) -> RasterPart:
    try:
        plane = (array.rio.y_dim, array.rio.x_dim)
        grid = GeoBox(array.rio.transform(recalc=True), array.rio.width, array.rio.height)
    except RioXarrayError as error:
        raise InputError(f"The DataArray has no regular grid: {error}", "Give it x and y coordinates.") from error
    if array.ndim > 3:
        raise InputError(f"The DataArray has {array.ndim} dimensions.", "Select down to y, x and at most one more.")
    for dimension in plane:
        steps = np.diff(array[dimension].values) if dimension in array.coords else np.zeros(0)
        if steps.size and np.ptp(steps) > 0.01 * abs(steps[0]):
            raise InputError(f"The DataArray's {dimension} is not evenly spaced.", "Put it on a regular grid first.")
    own = array.rio.crs.to_wkt(version="WKT2_2019") if array.rio.crs else None
    bands = array.size // grid.window.size
    factor = unit_factor(_NAME, str(array.attrs.get("units", "")), own, crs, override_crs) if bands == 1 else 1.0
    nodata = array.rio.nodata
    scale, offset = array.attrs.get("scale_factor", 1.0) * factor, array.attrs.get("add_offset", 0.0) * factor
    vertical = vertical_in(crs) or vertical_in(own)
    metres = vertical.unit if vertical else 1.0
    decoding = Decoding(
        voids=() if nodata is None or math.isnan(nodata) else (float(nodata),),
        scales=(scale,),
        offsets=(offset,),
        rule=NoData(unit=scale * metres, offset=offset * metres, heights=bool(vertical)) if bands == 1 else None,
    )
    cells = Cells((Band(),) * bands, "float64" if array.dtype == np.float64 else "float32", math.nan)
    surface = _Slice(grid, cells, decoding)
    return RasterPart(name=_NAME, kind="raster", crs=own, bounds=grid.bounds, has_heights=bands == 1, surface=surface)


def transform_array(
    array: xarray.DataArray, part: RasterPart, chain: Chain, asked: Gridding, outside: Outside
) -> xarray.DataArray:
    warp = plan_warp(part.surface, chain, asked, part.has_heights)
    grid, cells = warp.grid, part.surface.cells
    y_name, x_name = str(array.rio.y_dim), str(array.rio.x_dim)
    ordered = array.transpose(..., y_name, x_name)
    source = (ordered if ordered.chunks else ordered.chunk({y_name: _CHUNK, x_name: _CHUNK})).data
    source = source if source.ndim == 3 else source[None]

    def chunk(window: Window) -> dask.array.Array:
        held = _needed(warp, window)
        stored = source[:, *held.within(part.surface.grid.window)] if held else None
        task = dask.delayed(partial(_render, warp, outside, window, held), name="melrica", traverse=False)(stored)
        return dask.array.from_delayed(task, (len(cells.bands), *window.shape), cells.dtype)

    rows = grid.window.cut(_CHUNK, grid.width)
    data = dask.array.block([[chunk(window) for window in row.cut(_CHUNK, _CHUNK)] for row in rows])
    coordinates: dict[Any, Any] = {name: array[name].variable for name in ordered.dims[:-2] if name in array.coords}
    if not (grid.transform.b or grid.transform.d):
        coordinates[x_name] = grid.transform.c + grid.transform.a * (np.arange(grid.width) + 0.5)
        coordinates[y_name] = grid.transform.f + grid.transform.e * (np.arange(grid.height) + 0.5)
    attributes = {name: value for name, value in array.attrs.items() if is_lasting(str(name))}
    result = xarray.DataArray(data if array.ndim == 3 else data[0], coordinates, ordered.dims, array.name, attributes)
    result.rio.set_spatial_dims(x_name, y_name, inplace=True)
    result.rio.write_crs(chain.target.wkt, inplace=True)
    result.rio.write_transform(grid.transform, inplace=True)
    return result.rio.write_nodata(np.nan, inplace=True)


def _needed(warp: Warp, window: Window) -> Window | None:
    """Generously, the source cells under a window, so that its task can depend on just those."""
    x, y = scatter((window.left, window.top, window.right, window.bottom), 33)
    start = warp.chain.locate(Points(*warp.grid.to_crs(x, y)))
    bounds = bounds_of(*source_cells(warp, start))
    if bounds is None:
        return None
    # Beyond the filter, a metre for ellipsoidal heights' lean and some cells for the gaps between samples.
    rim = math.ceil(2 * max(warp.span) + 1 / warp.source_cell + 8)
    left, top, right, bottom = map(int, bounds)
    return Window(top - rim, left - rim, bottom + rim, right + rim).overlap(warp.surface.grid.window)


def _render(warp: Warp, outside: Outside, window: Window, held: Window | None, stored: Any) -> NDArray[Any]:
    assert isinstance(warp.surface, _Slice)
    surface = replace(warp.surface, held=held, stored=stored)
    rendered = Renderer(replace(warp, surface=surface), surface.cells, outside)(window)
    for limit in +rendered.statistics.tally:
        warnings.warn(f"Some cells lie {limit.text}.", MelricaWarning, stacklevel=1)
    return rendered.values
