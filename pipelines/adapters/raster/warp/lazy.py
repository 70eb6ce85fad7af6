"""Rendering as a dask array."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import dask
import dask.array
import xarray
from numpy.typing import NDArray

from melrica.transforms.area import bounds_of, scatter
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside, Points

from ...lazy_warnings import warn_caller
from ..arguments import as_arguments, in_arguments
from ..cf.axes import Plane
from ..cf.surface import ArraySurface, Held
from ..geobox import Window
from ..surface import Cells
from .lattice import source_cells
from .render import Renderer
from .warp import Warp

CHUNK = 1024


def as_floats(cells: Cells) -> Cells:
    return replace(cells, dtype=cells.working_dtype.name, nodata=math.nan)


def assembled(windows: Iterable[Window], task: Callable[[Window], Any], cells: Cells) -> dask.array.Array:
    rows = groupby(windows, lambda window: window.top)
    return dask.array.block(
        [
            [dask.array.from_delayed(task(window), (len(cells.bands), *window.shape), cells.dtype) for window in row]
            for _, row in rows
        ]
    )


def lazy_layer(warp: Warp, needed: Mapping[Window, Window | None], outside: Outside, name: str) -> dask.array.Array:
    """Each chunk depends on just the source's chunks that lie under it."""
    layer = warp.surface
    assert isinstance(layer, ArraySurface) and isinstance(layer.source, xarray.Variable)
    source = layer.source if layer.source.chunks else _chunked(layer.source, layer.plane)
    cells = as_floats(layer.cells)
    renderer = Renderer(replace(warp, surface=replace(layer, source=None)), cells, outside)
    render = dask.delayed(partial(_render_held, renderer, name, source.dims), traverse=False)

    def task(window: Window) -> Any:
        held = needed[window]
        # As plain numbers: dask would take a window apart.
        return render(tuple(window), held and tuple(held), layer.cut(source, held).data if held else None)

    return assembled(needed, task, cells)


def _chunked(variable: xarray.Variable, plane: Plane) -> xarray.Variable:
    """Under a name of its own, which saves dask from hashing every cell."""
    return variable.chunk(dict.fromkeys(plane, CHUNK), name=f"melrica-{uuid.uuid4().hex}")


def needed_for(warp: Warp, window: Window) -> Window | None:
    """Generously, the source cells under a window."""
    if warp.resampling is None:
        return window.shifted(*warp.offset).overlap(warp.surface.grid.window)
    x, y = scatter((window.left, window.top, window.right, window.bottom), 33)
    start = warp.chain.locate(Points(*warp.grid.to_crs(x, y)))
    bounds = bounds_of(*source_cells(warp, start))
    if bounds is None:
        return None
    # Beyond the filter, a metre for ellipsoidal heights' lean and some cells for the gaps between samples.
    rim = math.ceil(2 * max(warp.span) + 1 / warp.source_cell + 8)
    left, top, right, bottom = map(int, bounds)
    return Window(top - rim, left - rim, bottom + rim, right + rim).overlap(warp.surface.grid.window)


def _render_held(
    renderer: Renderer, name: str, dimensions: tuple[Any, ...], window: Any, held: Any, cut: Any
) -> NDArray[Any]:
    surface = renderer.warp.surface
    assert isinstance(surface, ArraySurface)
    surface = replace(surface, source=held and Held(Window(*held), surface.arranged(cut, dimensions)))
    with as_arguments():
        values, remarks = render_chunk(replace(renderer, warp=replace(renderer.warp, surface=surface)), name, window)
    for remark in remarks:
        warn_caller(in_arguments(remark.message))
    return values


def render_chunk(renderer: Renderer, name: str, window: Any) -> tuple[NDArray[Any], list[Remark]]:
    rendered = renderer(Window(*window))
    found = rendered.statistics
    beyond = (Remark(f"beyond-{one.kind}-limit", f"Some cells lie {one.text}.", True) for one in +found.tally)
    return rendered.values, [*beyond, *found.survey.remarks(name)]
