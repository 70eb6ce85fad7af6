"""xarray's DataArrays and Datasets through the same rules and the same engine as files, as lazy dask arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import rioxarray  # noqa: F401  It adds `.rio` to every result.
import xarray
from rioxarray.exceptions import RioXarrayError

from melrica.pipelines.config.input_output import Gridding, Input
from melrica.pipelines.model.plan import Layout
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside

from .arguments import as_arguments, in_arguments
from .attributes import typed
from .cf.axes import Plane, role_of
from .cf.header import LEFT_OUT, UNNAMED, grids_in, header_of
from .cf.labels import Labelled, axes_of, label_variables, plane_for
from .cf.mapping import is_mapping, mapping_attributes, mapping_name
from .cf.surface import ArraySurface
from .describe import part_of
from .lay_out import doubts, figures_of, plan_warp, stored_cells
from .layers import Layers
from .read.units import metres_in
from .surface import MEANING_TAG, MEANINGS, RasterPart
from .warp.layered import renderer_for, warp_of
from .warp.lazy import CHUNK, as_floats, assembled, lazy_layer, needed_for, render_chunk
from .write.file import chunks_of
from .write.layout import RasterLayout

__all__ = ["as_arguments", "describe_array", "in_arguments", "lazy_dataset", "still_true", "transform_array"]
Data = xarray.DataArray | xarray.Dataset
_MAPPING = "spatial_ref"
"""rioxarray finds it by this name even after arithmetic has lost the attribute that points to it."""


def describe_array(
    data: Data,
    *,
    crs: str | None = None,
    override_crs: bool = False,
    values: str | Mapping[str, str] | None = None,
    nodata: float | None = None,
) -> tuple[RasterPart, tuple[Remark, ...]]:
    """`values` says what all the cells hold or, by name, what some variables do. The surface computes what it reads."""
    dataset, name = _as_dataset(data), f"the {'Dataset' if isinstance(data, xarray.Dataset) else 'DataArray'}"
    by_name = dict(values) if isinstance(values, Mapping) else {}
    if wrong := [
        one for one in (by_name.values() if isinstance(values, Mapping) else [values]) if one and one not in MEANINGS
    ]:
        raise PipelineError(f"`values` has {wrong[0]!r}.", "Give heights, classes or continuous.")
    if nodata is not None and not isinstance(nodata, int | float | np.integer | np.floating):
        raise PipelineError(f"`nodata` is {nodata!r}.", "Give one number, or leave it out.")
    grids = grids_in(dataset, _chosen_plane(data))
    if not grids:
        raise InputError(f"{name} has no cells along x and y.", "Give numbers with two such dimensions.")
    if len({grid.plane for grid in grids}) > 1:
        raise InputError(f"The variables of {name} lie on different grids.", "Select those of one grid.")
    if absent := by_name.keys() - {grid.name for grid in grids}:
        listed = ", ".join(grid.name for grid in grids)
        raise PipelineError(f"`values` names {min(absent)}, which is no grid of {name}.", f"Choose among {listed}.")
    source = Input.model_construct(
        path=Path(name),
        crs=crs,
        override_crs=override_crs,
        values=next((meaning for meaning in MEANINGS if meaning == values), None),
        nodata=None if nodata is None else float(nodata),
    )
    return part_of([header_of(dataset, grids, source, source.path)], source, by_name)


def lazy_dataset(
    layout: RasterLayout, outside: Outside, chunk_size: int | None, watch: Callable[..., Any]
) -> xarray.Dataset:
    """What a run would write, unwritten: floats, with NaN for nodata. The heights are `height`.

    Each chunk is `watch(render, window)`, where `render(window)` gives its cells and the remarks on them.
    """
    cells, warp = as_floats(layout.cells), layout.warp
    render = dask.delayed(
        partial(watch, partial(render_chunk, renderer_for(warp, cells, outside), "the input")), traverse=False
    )
    data = assembled(chunks_of(warp.grid.window, layout, chunk_size), render, cells)
    plane = plane_for(layout.reference.horizontal)
    variables = label_variables(layout.cells, layout.reference, warp.heights, (*plane, _MAPPING))
    found = {}
    for one in variables:
        is_height = warp.heights and one is variables[0] and all(other.name != "height" for other in variables)
        found["height" if is_height else one.name] = variable = _variable(one, data[one.bands], plane, _MAPPING)
        variable.encoding |= {"label": one.name} if is_height else {}
    stored = xarray.Dataset(layout.cells.companions)
    try:
        companions = xarray.decode_cf(stored, decode_timedelta=False)
    except ValueError:  # Months and years are of no fixed length, and stay as they are.
        companions = xarray.decode_cf(stored, decode_times=False)
    listed = {name for one in variables for name in one.about.coordinates}
    mapping = xarray.Variable((), 0, mapping_attributes(warp.grid, layout.reference, layout.epoch))
    coordinates = {**axes_of(warp.grid, layout.reference.horizontal, plane), _MAPPING: mapping}
    attributes = {key: typed(value) for key, value in layout.cells.tags.items() if key != MEANING_TAG}
    result = xarray.Dataset(found, coordinates, attributes).merge(companions, combine_attrs="override")
    return result.set_coords(listed & result.variables.keys())


def transform_array(
    data: Data, part: RasterPart, chain: Chain, asked: Gridding, outside: Outside, epoch: float | None = None
) -> tuple[Any, Layout]:
    """The same kind of object, with its own names, and with every label that is still true."""
    warp = plan_warp(part.surface, chain, asked, part.has_heights)
    cells, dataset = stored_cells(part.surface.cells, warp), _as_dataset(data)
    layers = part.surface.layers if isinstance(part.surface, Layers) else (part.surface,)
    first = layers[0]
    assert isinstance(first, ArraySurface)
    old, horizontal = first.plane, chain.target.horizontal
    is_kept = warp.grid == first.grid and chain.source.horizontal.same_as(horizontal)
    plane = old if is_kept or _suits(old, plane_for(horizontal)) else plane_for(horizontal)
    variables = label_variables(cells, chain.target, warp.heights, ())
    mapping = mapping_name(dataset, dataset.variables[variables[0].about.name], old) or _MAPPING
    needed = {window: needed_for(warp, window) for window in warp.grid.window.cut(CHUNK, CHUNK)}
    bands = dask.array.concatenate([lazy_layer(warp_of(layer, warp), needed, outside, part.name) for layer in layers])
    found = {}
    for one in variables:
        before = dataset.variables[one.about.name]
        variable = _variable(one, bands[one.bands], plane, mapping)
        _as_it_was_labelled(variable, before, cells.bands[one.bands.start].tags)
        if is_kept:
            variable = variable.isel({name: slice(None, None, -1) for name in first.flipped})
        renamed = dict(zip(old, plane, strict=True))
        found[one.about.name] = variable.transpose(*(renamed.get(str(name), name) for name in before.dims))
    lasting = {
        name: variable
        for name, variable in dataset.variables.items()
        if name not in found and not is_mapping(variable) and (is_kept or not {*old} & {*variable.dims})
    }
    attributes = mapping_attributes(warp.grid, chain.target, epoch)
    if is_kept and first.flipped:
        del attributes["GeoTransform"]
    placing = {
        **({} if is_kept else axes_of(warp.grid, horizontal, plane)),
        mapping: xarray.Variable((), 0, attributes),
    }
    every: dict[Any, xarray.Variable] = {**found, **lasting}
    result = xarray.Dataset(
        {name: every[name] for name in dataset.data_vars if name in every},
        {**{name: lasting[name] for name in dataset.coords if name in lasting}, **placing},
        {key: typed(value) for key, value in cells.tags.items() if key != MEANING_TAG},
    )
    moved: Any = result if isinstance(data, xarray.Dataset) else result[variables[0].about.name].rename(data.name)
    if isinstance(data, xarray.DataArray):
        moved.name = data.name
    if role_of(plane.x, None) is None:
        moved.rio.set_spatial_dims(plane.x, plane.y, inplace=True)
    return moved, Layout(kind="raster", format="xarray", remarks=tuple(doubts(warp)), **figures_of(warp))


def still_true(remarks: tuple[Remark, ...], data: Data, moved: Data) -> tuple[Remark, ...]:
    """On an unchanged grid an array keeps the variables that a file would leave out."""
    lost = [name for name, one in _as_dataset(data).variables.items() if not is_mapping(one)]
    lost = [name for name in lost if name not in _as_dataset(moved).variables]
    return tuple(remark for remark in remarks if lost or remark.code != LEFT_OUT)


def _as_dataset(data: Data) -> xarray.Dataset:
    if isinstance(data, xarray.Dataset):
        return data
    return data.to_dataset(name=data.name if isinstance(data.name, str) and data.name not in data.coords else UNNAMED)


def _chosen_plane(data: Data) -> Plane | None:
    """What `rio.set_spatial_dims` has said of dimensions whose labels say nothing."""
    with suppress(RioXarrayError):
        return Plane(str(data.rio.y_dim), str(data.rio.x_dim))
    return None


def _suits(plane: Plane, usual: Plane) -> bool:
    """x and y suit any CRS."""
    if (plane.x.lower(), plane.y.lower()) == ("x", "y"):
        return True
    return plane.x.lower().startswith(("lon",) if usual.x == "lon" else ("east",))


def _variable(one: Labelled, bands: dask.array.Array, plane: Plane, mapping: str) -> xarray.Variable:
    """As xarray would decode it from a file."""
    about, attributes = one.about, dict(one.attributes)
    cells = bands.astype(np.result_type(about.dtype, np.float32)).reshape(*about.shape, *bands.shape[1:])
    encoding: dict[str, Any] = {"grid_mapping": mapping}
    if "scale_factor" in attributes:
        cells = cells * attributes.pop("scale_factor") + attributes.pop("add_offset")
    elif about.meaning == "classes" and about.nodata is not None and "int" in str(about.dtype):
        encoding |= {"dtype": np.dtype(about.dtype), "_FillValue": np.dtype(about.dtype).type(about.nodata)}
    if "_FillValue" not in encoding:
        attributes["_FillValue"] = cells.dtype.type(np.nan)
    return xarray.Variable((*about.dimensions, *plane), cells, attributes, encoding)


def _as_it_was_labelled(variable: xarray.Variable, before: xarray.Variable, tags: Mapping[str, str]) -> None:
    """A file's variable must have a long name, and spells its unit in one way. A caller's keeps its own words."""
    if "long_name" not in before.attrs and "long_name" not in tags:
        del variable.attrs["long_name"]
    unit, earlier = variable.attrs.get("units", ""), str(before.attrs.get("units", ""))
    if " " not in earlier.strip() and metres_in(earlier) and metres_in(earlier) == metres_in(unit):
        variable.attrs["units"] = earlier
