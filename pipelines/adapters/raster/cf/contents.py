"""A NetCDF or Zarr output, opened afresh."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.config.input_output import Input
from melrica.transforms.area import Floats

from ..geobox import GeoBox, Window
from ..surface import MEANING_TAG
from .header import grids_in
from .labels import is_empty
from .mapping import read_mapping
from .stores import opened

_CELLS_AT_ONCE = 2**22
_SIDE = 512
"""A multiple of the side of a stored chunk."""


def crs_in(path: Path) -> str | None:
    with opened(path) as dataset:
        first = grids_in(dataset)[0]
        return read_mapping(path.name, dataset, dataset.variables[first.name], first.plane, Input(path=path)).crs


@contextmanager
def first_band(path: Path) -> Iterator[tuple[GeoBox, Callable[[Window], Floats]]]:
    """The grid, and a way to read a window of the heights, with NaN for nodata."""
    with opened(path) as dataset:
        grids = grids_in(dataset)
        first = next((grid for grid in grids if MEANING_TAG not in dataset[grid.name].attrs), grids[0])
        variable = dataset.variables[first.name]
        transform = read_mapping(path.name, dataset, variable, first.plane, Input(path=path)).transform
        assert transform is not None

        def cells_in(window: Window) -> Floats:
            stored = variable[*(0,) * (variable.ndim - 2), *(slice(*ends) for ends in window.ranges)].values
            return np.where(is_empty(stored, variable.attrs.get("_FillValue")), np.nan, stored.astype(float))

        yield GeoBox(transform, variable.shape[-1], variable.shape[-2]), cells_in


def every_cell(path: Path) -> Iterator[tuple[int, dict[str, NDArray[Any]]]]:
    """Window by window: how many cells are valid in any variable, and the stored values of each variable."""
    with opened(path) as dataset:
        grids = grids_in(dataset)
        plane = grids[0].plane
        height, width = (dataset.sizes[name] for name in plane)
        variables = {grid.name: dataset.variables[grid.name] for grid in grids}
        depth = sum(math.prod(variable.shape[:-2]) for variable in variables.values())
        for name in dataset.variables.keys() - variables.keys():
            dataset.variables[name].load()
        for window in Window(0, 0, height, width).cut(_SIDE, _SIDE * max(1, _CELLS_AT_ONCE // (depth * _SIDE**2))):
            cut = dict(zip(plane, (slice(*ends) for ends in window.ranges), strict=True))
            values = {name: variable.isel(cut).values for name, variable in variables.items()}
            empty = np.ones(window.shape, bool)
            for name, stored in values.items():
                empty &= is_empty(stored, variables[name].attrs.get("_FillValue")).reshape(-1, *window.shape).all(0)
            yield empty.size - int(np.count_nonzero(empty)), values
