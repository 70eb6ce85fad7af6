"""A labelled raster as it describes itself. A file and an array in memory go through the same lines."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import files_in, state_of
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..attributes import lasting_tags
from ..formats import is_zarr
from ..read.georeferencing import with_sidecars
from ..read.header import Header, check_band, recorded_meaning
from ..read.truncation import check_archive, check_netcdf
from ..read.units import horizontal_in, vertical_in
from ..surface import Band, Variable
from .axes import Plane, axis_of, place, plane_of, role_of
from .mapping import is_mapping, read_mapping
from .stores import chunks_taken_as_zero, groups_of, opened
from .surface import ArraySurface, InStore, stored_chunk
from .variables import cells_of, stored_type

LEFT_OUT = "variables-dropped"
UNNAMED = "cells"
"""Stands for the name of a DataArray that has none."""
_REFERENCES = ("coordinates", "bounds", "climatology", "cell_measures")


@dataclass(frozen=True)
class Grid:
    """A variable of cells. `number` counts all variables of two or more dimensions, as GDAL does."""

    name: str
    plane: Plane
    number: int
    group: str = ""


def grids_in(dataset: xarray.Dataset, plane: Plane | None = None) -> list[Grid]:
    """Without those that only place or measure the cells of others."""
    described = (one.attrs.get(key, "") for one in dataset.variables.values() for key in _REFERENCES)
    helpers = {*dataset.coords, *" ".join(map(str, described)).split()}
    found = []
    for number, (name, variable) in enumerate(((n, v) for n, v in dataset.variables.items() if v.ndim > 1), start=1):
        own = plane if plane and {*plane} <= {*variable.dims} else plane_of(dataset, variable)
        is_position = len(dataset.data_vars) > 1 and role_of(name, variable) in ("X", "Y")
        if own and name not in helpers and not is_position and not re.search(r"_(bnds|bounds)$", str(name)):
            found.append(Grid(str(name), own, number))
    # Beside true grids, a table of other things has dimensions with no coordinates.
    return [grid for grid in found if all(axis_of(dataset, one) is not None for one in grid.plane)] or found


def grids_in_store(path: Path) -> list[Grid]:
    found, before = [], 0
    for group in groups_of(path):
        with opened(path, group) as own:
            before, start = before + sum(one.ndim > 1 for one in own.variables.values()), before
            grids = grids_in(_with_inherited(path, group, own))
        found += [replace(grid, number=start + grid.number, group=group) for grid in grids]
    return found


def read_store(source: Input, path: Path) -> Header | None:
    """None for GMT's old form, which has its cells in one long row and is left to GDAL."""
    check_archive(path)
    if not is_zarr(path):
        with opened(path) as root:
            check_netcdf(path, root.nbytes)
    if not (every := grids_in_store(path)):
        with opened(path) as root:
            if {"x_range", "spacing"} <= root.variables.keys():
                return None
        raise InputError(
            f"{path} holds no grid: none of its variables has numbers along an x and a y.",
            "If it holds points or stations, export them as a table.",
        )
    chosen = [grid for grid in every if len(every) == 1 or source.band in (None, grid.number)]
    if len({(grid.group, grid.plane) for grid in chosen}) != 1:
        numbered = ", ".join(f"{grid.number} ({f'{grid.group}/{grid.name}'.lstrip('/')})" for grid in every)
        fault = f"has no grid {source.band}. It holds" if source.band else "holds variables on different grids:"
        raise InputError(f"{path} {fault} {numbered}.", "Choose one by its number, in input.band.", ("input", "band"))
    group = chosen[0].group
    with opened(path, group) as own:
        header = header_of(_with_inherited(path, group, own), chosen, source, path, in_store=True)
    if is_zarr(path) and source.nodata is None:
        header = replace(header, remarks=(*header.remarks, *_unstored_chunks(path, chosen, header)))
    first = header.surface
    if source.band and len(every) == 1:
        check_band(source.band, len(first.cells.bands), path)
        header = replace(header, surface=_one_slice(first, source.band - 1))
    if source.band and (len(every) > 1 or len(first.cells.bands) > 1):
        message = f"Only band {source.band} of {path.name} was converted, as input.band asks."
        header = replace(header, remarks=(*header.remarks, Remark("band-chosen", message)))
    return header


def header_of(dataset: xarray.Dataset, grids: list[Grid], source: Input, path: Path, in_store: bool = False) -> Header:
    """`grids` share a plane. For an array in memory, `path` is only what messages call it."""
    plane, name = grids[0].plane, path.name
    mapping, *others = (read_mapping(name, dataset, dataset.variables[grid.name], plane, source) for grid in grids)
    stating = [one for one in (mapping, *others) if one.crs]
    if len({one.crs for one in stating}) > 1:
        raise InputError(f"The variables of {name} do not state the same CRS.", "Choose one in input.band.")
    mapping = stating[0] if stating else mapping
    crs, sidecars = with_sidecars(mapping.crs, path, source) if in_store else (mapping.crs, ())
    own, stated = horizontal_in(crs), horizontal_in(source.crs)
    horizontal = (stated or own) if source.override_crs else (own or stated)
    placed = place(name, dataset, plane, mapping.transform, horizontal, source.override_crs)
    companions, left = _companions(
        dataset, plane, {grid.name for grid in grids}, {grid.name for grid in grids_in(dataset)}
    )
    files = (*(files_in(path) or [path]), *sidecars) if in_store else ()
    surfaces, version = [], hash(tuple(map(state_of, files)))
    for grid in grids:
        variable = dataset.variables[grid.name]
        further = {str(dimension): size for dimension, size in variable.sizes.items() if dimension not in plane}
        if not math.prod(further.values()):
            raise InputError(f"{grid.name} in {name} has no cells.", "Check the selection or the export that made it.")
        listed = f"{variable.attrs.get('coordinates', '')} {dataset.attrs.get('coordinates', '')}".split()
        coordinates = tuple(
            key
            for key, one in companions.items()
            if (key in listed or key in dataset.coords) and key not in further and {*one.dims} <= {*further}
        )
        label = "" if in_store else _label(grid.name, variable)
        about = Variable(grid.name, tuple(further), tuple(further.values()), coordinates, label)
        in_netcdf = not is_zarr(path) if in_store else "contiguous" in variable.encoding
        cells, decoding = cells_of(f"{grid.name} in {name}", variable, about, source.nodata, in_netcdf)
        [band] = cells.bands
        if "MELRICA_VERSION" in dataset.attrs and vertical_in(crs):
            band = replace(band, upward=None)  # The first release kept the input's `positive`, true or not.
        if (vertical := vertical_in(crs)) and band.tags.get("long_name") == vertical.name:
            # Heights get this name again. Whatever was worked out from them has only inherited it.
            band = replace(band, tags={key: value for key, value in band.tags.items() if key != "long_name"})
        title = about.label or (grid.name if len(grids) > 1 else "")
        bands = tuple(_band_at(band, title, position) for position in _positions(dataset, about))
        meaning = cells.meaning or recorded_meaning(dataset.attrs)
        cells = replace(cells, bands=bands, tags=lasting_tags(dataset.attrs), meaning=meaning, companions=companions)
        surfaces.append(
            ArraySurface(
                path=path,
                files=files,
                grid=placed.grid,
                cells=cells,
                decoding=decoding,
                source=InStore(path, grid.group, grid.name, stored_chunk(variable, plane), version)
                if in_store
                else variable,
                plane=plane,
                flipped=placed.flipped,
                stored_as=stored_type(variable).name,
                slices=range(len(bands)),
            )
        )
    return Header(
        surface=surfaces[0],
        further=tuple(surfaces[1:]),
        crs=crs,
        epoch=mapping.epoch,
        format="Zarr" if is_zarr(path) else "NetCDF",
        remarks=(*mapping.remarks, *placed.remarks, *_left_out(name, left)),
    )


def _unstored_chunks(path: Path, grids: list[Grid], header: Header) -> Iterator[Remark]:
    """Zarr leaves out a chunk of real zeros too, so only the user can tell the two apart."""
    for grid, surface in zip(grids, (header.surface, *header.further), strict=True):
        if 0 in surface.decoding.voids or surface.cells.bands[0].legend or surface.cells.meaning == "classes":
            continue
        if count := chunks_taken_as_zero(path, grid.group, grid.name):
            message = (
                f"{path.name} does not store {count:,} of the chunks of {grid.name}, and their cells were taken as 0."
                " If they are gaps, set `input.nodata: 0`. If they are real, `input.nodata: .nan` ends this warning."
            )
            yield Remark("chunks-absent", message, warning=True, count=count)


def _label(name: str, variable: xarray.Variable) -> str:
    """An array is stored under the name that its owner gave it. `load` calls any heights `height`."""
    return str(variable.encoding.get("label", "")) if name in ("height", UNNAMED) else name


def _left_out(name: str, variables: list[str]) -> list[Remark]:
    message = f"These variables of {name} follow the old rows or columns, and were left out: {', '.join(variables)}."
    return [Remark(LEFT_OUT, message, warning=True)] if variables else []


def _with_inherited(path: Path, group: str, own: xarray.Dataset) -> xarray.Dataset:
    """A group sees the axes, the grid mapping and the attributes of those above it."""
    while group:
        group = group.rpartition("/")[0]
        with opened(path, group) as above:
            fitting = {
                name: variable.load()
                for name, variable in above.variables.items()
                if variable.ndim < 2 and name not in own.variables and variable.sizes.items() <= own.sizes.items()
            }
            own = own.assign(fitting).assign_attrs({**above.attrs, **own.attrs})
    return own


def _companions(
    dataset: xarray.Dataset, plane: Plane, taken: set[str], grids: set[str]
) -> tuple[dict[str, xarray.Variable], list[str]]:
    """The variables that no step can make untrue, such as the dates; and the names of the data that must be left."""
    kept, left = {}, []
    described = " ".join(str(one.attrs.get(key, "")) for one in dataset.variables.values() for key in _REFERENCES[1:])
    for name, variable in ((str(name), variable) for name, variable in dataset.variables.items()):
        if name in taken | grids or is_mapping(variable):
            continue
        if not {*plane} & {*variable.dims}:
            kept[name] = variable.to_base_variable().compute()
        elif not (name in plane or name in described.split() or role_of(name, variable) in ("X", "Y")):
            left += [] if name.endswith(("_bnds", "_bounds")) or name in ("xc", "yc") else [name]
    named = {str(dataset.variables[name].attrs.get("grid_mapping", "")) for name in grids}
    return {name: variable for name, variable in kept.items() if name not in named}, left


def _band_at(band: Band, title: str, position: tuple[tuple[str, str], ...]) -> Band:
    """A format that has only bands keeps the dates in their descriptions and tags."""
    description = ", ".join(filter(None, (title, *(f"{name} {value}" for name, value in position))))
    return replace(band, description=description, tags={**band.tags, **dict(position)}, position=position)


def _positions(dataset: xarray.Dataset, about: Variable) -> Iterator[tuple[tuple[str, str], ...]]:
    """For each slice, its value in each further dimension, in words."""
    labels = [_labels(dataset, name, size) for name, size in zip(about.dimensions, about.shape, strict=True)]
    return (tuple(zip(about.dimensions, chosen, strict=True)) for chosen in product(*labels))


def _labels(dataset: xarray.Dataset, name: str, size: int) -> list[str]:
    if (axis := dataset.variables.get(name)) is None or axis.ndim != 1:
        return [str(number + 1) for number in range(size)]
    values, unit = axis.values, str(axis.attrs.get("units", ""))
    spell: Callable[[Any], str] = lambda value: f"{value} {unit}".strip()  # noqa: E731
    if " since " in unit:
        import cftime

        with suppress(ValueError, OverflowError):  # Months and years are of no fixed length, and stay as they are.
            values, spell = cftime.num2date(values, unit, str(axis.attrs.get("calendar", "standard")).lower()), str
    elif values.dtype.kind == "M":
        values = np.char.replace(np.datetime_as_string(values, "s"), "T", " ")
    return [spell(value).removesuffix(" 00:00:00") for value in values]


def _one_slice(surface: Any, index: int) -> ArraySurface:
    """Its further dimensions stay, each with one value."""
    one = surface.band(index)
    [band] = one.cells.bands
    at = dict(zip(band.variable.dimensions, map(int, np.unravel_index(index, band.variable.shape)), strict=True))
    companions = {
        name: variable.isel({key: [place] for key, place in at.items()}, missing_dims="ignore")
        for name, variable in one.cells.companions.items()
    }
    band = replace(band, variable=replace(band.variable, shape=(1,) * len(at)))
    return replace(one, cells=replace(one.cells, bands=(band,), companions=companions))
