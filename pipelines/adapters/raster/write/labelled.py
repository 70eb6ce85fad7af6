"""NetCDF-4 and Zarr under the CF conventions. xarray lays the store out, and dask's chunks fill it as they come."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray

from melrica.transforms.errors import InputError

from ..cf.contents import every_cell
from ..cf.labels import Labelled, axes_of, cf_globals, identifier, label_variables, plane_for
from ..cf.mapping import mapping_attributes
from ..cf.stores import NETCDF_LIBRARY
from ..geobox import GeoBox, Window
from ..read_back import checksum
from ..warp.lattice import BLOCK
from ..warp.render import Rendered
from .layout import RasterLayout
from .sink import Sink, unwritten_error

_MAPPING = "crs"
_ZARR_CHUNK = 2 * BLOCK
"""Each chunk is a file, which the lineage lists."""
_OWN_NAMES = ("_FillValue", "_CRS", "_Unsigned", "_Encoding")
_OF_VALUES = ("units", "calendar", "dtype", "_FillValue", "scale_factor", "add_offset")


@contextmanager
def open_sink(path: Path, grid: GeoBox, layout: RasterLayout, tags: Mapping[str, str]) -> Iterator[Sink]:
    """It reads back what it wrote, variable by variable."""
    in_zarr, plane = layout.format == "Zarr", plane_for(layout.reference.horizontal)
    variables = label_variables(layout.cells, layout.reference, layout.warp.heights, (*plane, _MAPPING))
    template = _template(grid, layout, variables, cf_globals(layout.cells.tags, tags, path.stem), in_zarr)
    valid, sums = 0, Counter[str]()

    def write(window: Window, rendered: Rendered) -> None:
        nonlocal valid
        valid += rendered.statistics.valid
        stored = {one.name: one.stored(rendered.values, layout.cells) for one in variables}
        sums.update({name: checksum(values) for name, values in stored.items()})
        # Block by block, so that a NetCDF file's bytes are the same for any chunk size.
        for block in [window] if in_zarr else window.cut(BLOCK, BLOCK):
            with _writing(path, in_zarr):
                for name, values in stored.items():
                    _store(targets, name, block.within(grid.window), values[..., *block.within(window)])

    stack = ExitStack()
    try:
        with _writing(path, in_zarr):
            targets = _create_zarr(path, template) if in_zarr else stack.enter_context(_create_netcdf(path, template))
        yield write
    finally:
        with _writing(path, in_zarr):
            stack.close()
    _confirm(path, valid, sums)


def _store(targets: Mapping[str, Any], name: str, where: tuple[slice, slice], values: Any) -> None:
    targets[name][..., *where] = values


def _template(
    grid: GeoBox, layout: RasterLayout, variables: list[Labelled], attributes: dict[str, Any], in_zarr: bool
) -> xarray.Dataset:
    """The whole output, with placeholders for its cells. Values are stored as they come, so xarray packs nothing."""
    horizontal = layout.reference.horizontal
    plane = plane_for(horizontal)
    found = axes_of(grid, horizontal, plane)
    found[_MAPPING] = xarray.Variable((), np.int32(0), mapping_attributes(grid, layout.reference, layout.epoch))
    found |= _described(layout.cells.companions)
    for one in variables:
        about, side = one.about, _ZARR_CHUNK if in_zarr else BLOCK
        shape = (*about.shape, grid.height, grid.width)
        chunks = (*(1 for _ in about.shape), min(side, grid.height), min(side, grid.width))
        own = {**one.attributes, "grid_mapping": _MAPPING, "coordinates": " ".join(about.coordinates)}
        own |= {} if about.nodata is None else {"_FillValue": np.dtype(about.dtype).type(about.nodata)}
        if in_zarr:
            own["_CRS"] = {"wkt": layout.reference.wkt}  # Where GDAL looks.
            encoding = {"chunks": chunks, "compressors": _zarr_compressor(layout.compress)}
        else:
            encoding = {"chunksizes": chunks, "zlib": layout.compress == "deflate"}
        cells = dask.array.empty(shape, dtype=about.dtype, chunks=-1)
        found[one.name] = xarray.Variable((*about.dimensions, *plane), cells, own, encoding)
    template = xarray.Dataset(found, attrs=attributes)
    for holder in _holders(template):
        named = {key if key in _OWN_NAMES else identifier(key) or "tag": value for key, value in holder.attrs.items()}
        holder.attrs = {key: _storable(value, in_zarr) for key, value in named.items() if _is_something(value)}
    return template


def _described(companions: Mapping[str, xarray.Variable]) -> dict[str, xarray.Variable]:
    """With what CF asks of them, and without the storage settings of the file that they came from."""
    bounds = {one.attrs.get(key) for one in companions.values() for key in ("bounds", "climatology")}
    found = {name: companion.copy(deep=False) for name, companion in companions.items()}
    for name, one in found.items():
        one.encoding = {key: value for key, value in one.encoding.items() if key in _OF_VALUES}
        if one.dims == (name,) or name in bounds:  # An axis has no missing value.
            one.attrs.pop("_FillValue", None)
            one.encoding.pop("_FillValue", None)
        if "_FillValue" not in one.attrs:
            one.encoding.setdefault("_FillValue", None)
        if one.dims == (name,) and (one.dtype.kind == "M" or " since " in str(one.attrs.get("units"))):
            one.attrs.setdefault("standard_name", "time")
        if name not in bounds and "standard_name" not in one.attrs:
            one.attrs.setdefault("long_name", name.replace("_", " "))
    return found


def _holders(template: xarray.Dataset) -> list[Any]:
    """All that have attributes."""
    return [template, *template.variables.values()]


def _is_something(value: Any) -> bool:
    return value is not None and not (isinstance(value, str) and not value)


def _storable(value: Any, in_zarr: bool) -> Any:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, Mapping):
        return value if in_zarr else json.dumps(value, default=str)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return value
    is_flat = not isinstance(value, list | tuple) or all(np.isscalar(item) for item in value)
    return value if is_flat and np.asarray(value).dtype.kind in "iuf" and np.ndim(value) < 2 else str(value)


def _zarr_compressor(method: str) -> Any:
    import numcodecs

    return {"deflate": numcodecs.Zlib(4), "zstd": numcodecs.Zstd(3), "none": None}[method]


def _create_zarr(path: Path, template: xarray.Dataset) -> Mapping[str, Any]:
    """Version 2, which every reader knows. Empty chunks are written too, so that a lost one can be told."""
    import zarr

    # Zarr's default codec is Blosc. A GDAL built without it could not read the axes, and would lose the place.
    for variable in template.variables.values():
        variable.encoding.setdefault("compressors", None)
    store = zarr.storage.LocalStore(path.absolute())
    template.to_zarr(store, mode="w-", compute=False, zarr_format=2, consolidated=True, write_empty_chunks=True)
    arrays = zarr.open_group(store, mode="r+", use_consolidated=False).arrays()
    return {name: array.with_config({"write_empty_chunks": True}) for name, array in arrays}


class _Targets(dict[str, Any]):
    """Takes the place of xarray's own writer, which would compute all the chunks in no fixed order."""

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if isinstance(source, dask.array.Array):
            self[target.variable_name] = target
        else:
            target[...] = source


@contextmanager
def _create_netcdf(path: Path, template: xarray.Dataset) -> Iterator[Mapping[str, Any]]:
    for holder in _holders(template):
        # Text goes as bytes, or any accent would make it a NetCDF-4 string, which older readers skip.
        accented = {key: text for key, text in holder.attrs.items() if isinstance(text, str) and not text.isascii()}
        holder.attrs.update({key: text.encode() for key, text in accented.items()})
    targets = _Targets()
    with xarray.backends.NetCDF4DataStore.open(str(path.absolute()), mode="w", format="NETCDF4") as store:
        template.dump_to_store(store, writer=targets)
        for name in targets:
            store.ds[name].set_var_chunk_cache(size=1)
        yield targets


@contextmanager
def _writing(path: Path, in_zarr: bool) -> Iterator[None]:
    try:
        with nullcontext() if in_zarr else NETCDF_LIBRARY:
            yield
    except (OSError, RuntimeError) as error:
        raise unwritten_error(path, f": {getattr(error, 'strerror', None) or error}") from error


def _confirm(path: Path, valid: int, sums: Counter[str]) -> None:
    found, found_sums = 0, Counter[str]()
    try:
        for count, variables in every_cell(path):
            found += count
            found_sums.update({name: checksum(values) for name, values in variables.items()})
    except InputError as error:
        raise unwritten_error(path, ": it cannot be read back") from error
    if (found, dict(found_sums)) != (valid, dict(sums)):
        raise unwritten_error(path, ": it reads back with other cells than were written")
