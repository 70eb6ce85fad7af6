"""Proofs that data is just what Melrica returned. Attributes are no proof: arithmetic and edits in place keep them.

Lazy data is untouched if its dask graph is the very one that was handed out. Data in memory is compared, value for
value. Whatever else there is may have been changed.
"""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING, Any

import dask
import numpy as np

if TYPE_CHECKING:
    import xarray


class FrameSeal:
    """With `recompute`, a lazy frame is kept, to compare its computed form with."""

    def __init__(self, frame: Any, recompute: bool = False) -> None:
        from ..adapters.vector.frames.digest import digest_of

        lazy = dask.is_dask_collection(frame)
        self._key = dask.base.tokenize(frame) if lazy else None
        self._digest = None if lazy else digest_of([frame])
        self._lazy = frame.copy() if lazy and recompute else None

    def __call__(self, data: Any) -> bool:
        from ..adapters.vector.frames.digest import digest_of

        if not hasattr(data, "columns"):
            return False
        if dask.is_dask_collection(data):
            return bool(dask.base.tokenize(data) == self._key)
        if self._digest is None and self._lazy is not None and list(data.columns) == list(self._lazy.columns):
            self._digest = digest_of(part.compute() for part in self._lazy.to_delayed())
        return digest_of([data]) == self._digest


class RasterSeal:
    """With `recompute`, the lazy cells are kept, to compare computed ones with."""

    def __init__(self, made: xarray.DataArray | xarray.Dataset, recompute: bool = False) -> None:
        variables = _variables(made)
        self._attributes = dict(made.attrs) if is_dataset(made) else None
        self._labels = {name: _labels(variable).copy(deep=True) for name, variable in variables.items()}
        lazy = {name: each.data for name, each in variables.items() if each.chunks}
        self._graphs = {name: (cells.name, weakref.ref(cells.dask)) for name, cells in lazy.items()}
        self._cells = {name: each.data.copy() for name, each in variables.items() if recompute or name not in lazy}

    def __call__(self, data: Any) -> bool:
        if not hasattr(type(data), "coords"):
            return False
        variables = _variables(data)
        if list(variables) != list(self._labels):
            return False
        if is_dataset(data) and not _alike(data.attrs, self._attributes or {}):
            return False
        return all(self._is_labelled_alike(name, each) for name, each in variables.items()) and all(
            self._has_same_cells(name, each.data) for name, each in variables.items()
        )

    def _is_labelled_alike(self, name: Any, variable: xarray.DataArray) -> bool:
        return bool(_labels(variable).identical(self._labels[name]))

    def _has_same_cells(self, name: Any, cells: Any) -> bool:
        if name not in self._graphs:  # A companion, such as the bounds of each date.
            return bool(np.array_equal(cells, self._cells[name]))
        key, graph = self._graphs[name]
        # Persisted cells keep their name, but they lie in memory, where they can be edited.
        if dask.is_dask_collection(cells) and (cells.name != key or cells.dask is graph()):
            return bool(cells.name == key)
        if (made := self._cells.get(name)) is None:
            return False
        places = dask.array.core.slices_from_chunks(made.chunks)
        return all(
            np.array_equal(np.asarray(cells[place]), block.compute(), equal_nan=True)
            for place, block in zip(places, made.to_delayed().ravel(), strict=True)
        )


def is_dataset(data: Any) -> bool:
    return hasattr(type(data), "data_vars")


def _variables(data: Any) -> dict[Any, xarray.DataArray]:
    return {name: data[name] for name in data.data_vars} if is_dataset(data) else {data.name: data}


def _labels(variable: xarray.DataArray) -> xarray.Dataset:
    """All but the cells."""
    form = {"form": repr((variable.dims, variable.shape, variable.dtype))}
    return variable.coords.to_dataset().assign_attrs({**variable.attrs, **form})


def _alike(first: dict[Any, Any], second: dict[Any, Any]) -> bool:
    import xarray

    return bool(xarray.Dataset(attrs=first).identical(xarray.Dataset(attrs=second)))
