"""Lazy cells computed once, as one graph, and parked on disk for the writer.

A writer asks for strips, in its own order. Computing each strip by itself would repeat whatever strips share, such as
a tall chunk or the mean in `dem - dem.mean()`.
"""

from __future__ import annotations

import threading
import uuid
from typing import Any

import dask.array
import numpy as np

from ..adapters.raster.warp.lattice import BLOCK
from ..adapters.spool import Spool, Spooling
from .origin import ATTRIBUTE
from .seals import is_dataset


class Parked:
    """`data` is a copy whose lazy variables read from the disk. They are computed when that is first needed."""

    def __init__(self, data: Any, spooling: Spooling) -> None:
        self.data, self._spooling = data.copy(deep=False), spooling
        self._lazy: list[dask.array.Array] = []
        self._spool: Spool | None = None
        self._lock = threading.Lock()
        whole = is_dataset(data)
        variables = [self.data.variables[name] for name in data.data_vars] if whole else [self.data.variable]
        for holder in (self.data, *variables):
            # The output has a lineage of its own, so this is not to be carried into it like any other attribute.
            holder.attrs = {key: value for key, value in holder.attrs.items() if key != ATTRIBUTE}
        for variable in variables:
            if variable.chunks and variable.ndim > 1:
                variable.data = self._stand_in(variable.data)

    def compute(self) -> Spool:
        with self._lock:
            if self._spool is None:
                spool = Spool(self._spooling.folder)
                blocks = {
                    (number, *place): block
                    for number, cells in enumerate(self._lazy)
                    # Optimising each variable by itself would part the work that they share.
                    for place, block in np.ndenumerate(cells.to_delayed(optimize_graph=False))
                }
                self._spooling.compute(blocks, spool.put)
                self._spool = spool
            return self._spool

    def _stand_in(self, cells: dask.array.Array) -> dask.array.Array:
        rows = tuple(min(BLOCK, size - start) for size in cells.chunks[-2] for start in range(0, size, BLOCK))
        number, strips = len(self._lazy), cells.rechunk({cells.ndim - 2: rows})
        self._lazy.append(strips)

        def read(block_id: tuple[int, ...]) -> Any:
            return self.compute().get((number, *block_id))

        name, meta = f"parked-{uuid.uuid4().hex}", np.empty((0,) * cells.ndim, cells.dtype)
        return dask.array.map_blocks(read, chunks=strips.chunks, dtype=cells.dtype, meta=meta, name=name)
