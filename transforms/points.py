"""The coordinates that pass through a chain, and the limits that they meet on the way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .area import Floats
from .errors import InputError
from .squares import Squares

Mask = NDArray[np.bool_]
Outside = Literal["error", "drop"]


@dataclass(frozen=True)
class Limit:
    """A bound on where an operation holds. `text` completes the sentence "12 cells lie …".

    Past an `area` or `height` limit the result is still given, and counted. Past `coverage` (a grid's
    edge) there is none, and `outside:` decides. `reach` (too far from any gravity station) is the
    same, except that raster cells become nodata without asking.
    """

    kind: Literal["area", "height", "coverage", "reach"]
    text: str

    @property
    def voids(self) -> bool:
        return self.kind in ("coverage", "reach")


@dataclass(frozen=True)
class Points:
    """One-dimensional float64 arrays of equal length; x is east or longitude, in any CRS that has such an axis.

    A NaN in `z` is a vertex with no height. `columns` holds what some operations read or add: `epoch`,
    `vx`, `vy`, `vz`, `gravity` (mGal) and the like. `margins` says how far inside each limit met so
    far every point lies, negative beyond it. Points past a limit that voids hold finite stand-ins,
    which must never be written: see `screen`. `errors` has each point's vertical RMSE in metres, by
    the name of the operation that states it.
    """

    x: Floats
    y: Floats
    z: Floats | None = None
    columns: Mapping[str, Floats] = field(default_factory=dict)
    margins: Mapping[Limit, Floats] = field(default_factory=dict)
    errors: Mapping[str, Floats] = field(default_factory=dict)

    def limited(self, limit: Limit, margin: Floats) -> Points:
        if limit in self.margins:
            margin = np.fmin(margin, self.margins[limit])
        return replace(self, margins={**self.margins, limit: margin})

    def tally(self, kept: Mask | None = None) -> Counter[Limit]:
        """How many points are beyond each limit. Limits that only warn count the `kept` points alone."""
        counts = Counter[Limit]()
        for limit, margin in self.margins.items():
            beyond = margin < 0 if kept is None or limit.voids else (margin < 0) & kept
            counts[limit] = int(np.count_nonzero(beyond))
        return +counts

    def squares(self, kept: Mask | None = None) -> Squares:
        """The `errors` of the `kept` points, summed for the accuracy budget."""
        squares = Squares()
        for name, errors in self.errors.items():
            squares.count(name, (errors if kept is None else errors[kept]) ** 2)
        return squares

    def screen(self, source: Points, outside: Outside) -> Mask:
        """Which points have a result. Unless `outside` is `drop`, one without is an error."""
        covered = np.ones(self.x.shape, dtype=bool)
        for limit, margin in self.margins.items():
            if limit.voids and (beyond := margin < 0).any():
                if outside == "error":
                    first = int(np.argmax(beyond))
                    raise uncovered_error(limit, float(source.x[first]), float(source.y[first]))
                covered &= ~beyond
        return covered


def uncovered_error(limit: Limit, x: float, y: float) -> InputError:
    return InputError(
        f"The data at ({x:.10g}, {y:.10g}) lies {limit.text}.",
        "Check input.crs, or set `outside: drop` to leave such data out.",
    )
