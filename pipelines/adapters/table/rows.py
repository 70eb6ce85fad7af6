"""Some of a table's rows, as both text and points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.points import Mask, Points

from .sheet import Sheet


@dataclass(frozen=True)
class Rows:
    """Rows that can be used. `index` says which of all the table's they are, from 0."""

    sheet: Sheet
    index: NDArray[np.intp]
    points: Points
    numbers: Mapping[int, Floats]
    """Every column that has a role, as it was read."""
    codes: Mapping[int, Mask]
    """By column, the rows that hold the value of input.nodata. `points` and `numbers` have NaN there."""
    nodata: float | None

    def __getitem__(self, rows: Any) -> Rows:
        def some(columns: Mapping[Any, Any]) -> dict[Any, Any]:
            return {key: values[rows] for key, values in columns.items()}

        old = self.points
        points = Points(old.x[rows], old.y[rows], None if old.z is None else old.z[rows], some(old.columns))
        return Rows(self.sheet.take(rows), self.index[rows], points, some(self.numbers), some(self.codes), self.nodata)

    def with_codes(self, column: int | None, values: Floats) -> Floats:
        """The results for a column, with the value of input.nodata put back where it was."""
        if column is None or column not in self.codes:
            return values
        return np.where(self.codes[column], self.nodata or 0.0, values)
