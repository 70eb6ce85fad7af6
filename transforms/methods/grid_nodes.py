"""The nodes of a correction grid, and bilinear interpolation between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..area import Floats
from ..operation import Resource
from ..points import Limit

METRES_PER_DEGREE = 111_195.0
_EDGE = 1e-9


@dataclass(frozen=True)
class Nodes:
    """Rows run north from the node at (`west`, `south`), a step in degrees apart. NaN is a hole."""

    values: NDArray[np.floating[Any]]
    west: float
    south: float
    lon_step: float
    lat_step: float

    @property
    def spacing(self) -> float:
        """Roughly, in metres."""
        return min(self.lon_step, self.lat_step) * METRES_PER_DEGREE

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """NaN beyond the outer nodes, and wherever a hole would have any weight."""
        rows, columns = self.values.shape
        last = columns if abs(columns * self.lon_step - 360) < 1e-6 else columns - 1
        across = ((lon - self.west + _EDGE) % 360 - _EDGE) / self.lon_step
        up = (lat - self.south) / self.lat_step
        inside = (across <= last + _EDGE) & (up >= -_EDGE) & (up <= rows - 1 + _EDGE)
        across, up = np.where(inside, across, 0.0), np.where(inside, up, 0.0)
        left, low = np.clip(across.astype(np.intp), 0, last - 1), np.clip(up.astype(np.intp), 0, rows - 2)
        total = np.zeros(lon.shape)
        for row, row_weight in ((low, 1 - (up - low)), (low + 1, up - low)):
            for column, column_weight in ((left, 1 - (across - left)), ((left + 1) % columns, across - left)):
                weight = row_weight * column_weight
                total += np.where(weight > _EDGE, weight * self.values[row, column], 0.0)
        return np.where(inside, total, np.nan)


class Frame(NamedTuple):
    """Where the nodes of a grid lie, as in `Nodes`, and how many there are."""

    west: float
    south: float
    lon_step: float
    lat_step: float
    rows: int
    columns: int


class GridFile(Protocol):
    """A grid on disk. It travels to a worker by name, and is checked and loaded there."""

    @property
    def resource(self) -> Resource: ...

    @property
    def name(self) -> str: ...

    def nodes(self) -> Nodes: ...

    def frames(self) -> tuple[Frame, ...]:
        """One for each subgrid in the file. `nodes` has only the first."""


def coverage_limit(grid: GridFile) -> Limit:
    return Limit("coverage", f"beyond the edge of the grid {grid.name}, or over a hole in it")
