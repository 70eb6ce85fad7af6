"""The one rule for missing heights, in every kind of data.

A declared value is never converted. An impossible height is an error. A possible one that is a usual code, and
stands apart from all the other heights, is a warning.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

TERRAIN = (-11_500.0, 9_000.0)
"""Metres, from below the deepest sea floor to above the highest summit."""
POSSIBLE = (-13_000.0, 50_000.0)
"""Metres, from below the deepest borehole to above the highest balloon."""
_HUGE = 1e30
_NINES = (9999, 9999.9, 9999.99, 9999.999, 9999.9999, 99999, 99999.9, 99999.99, 999999, 9999999)
_CODES = (*_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1, 1e20)
"""With a minus sign these are never data. Without one, they are not where they would lie above every summit."""
_SHORT_NINES = (999, 999.9, 999.99, 999.999)
_DOUBTFUL = (*_CODES, *_SHORT_NINES, *(-code for code in (*_SHORT_NINES, 99, 99.9, 99.99, 500, 999.25, 1000)))
_DOUBTFUL += (-7777, -8888, -9998, -10_000)
_LEAST_GAP = 50.0
KEY = ("input", "nodata")
Array = NDArray[Any]


def equal(values: Array, code: float) -> Mask:
    """Where the values are this code, which may have been through a 32-bit float on its way."""
    if values.dtype.kind != "f":
        return values == (int(code) if float(code).is_integer() else code)
    if abs(code) >= _HUGE:
        # -3.4e38 is written with anything from two to seventeen digits.
        return np.abs(values) >= _HUGE
    single = np.float32(code)
    if values.dtype.itemsize <= 4 or float(single) == code:
        return values == single
    return (values == code) | (values == single)


def spelt(value: float) -> str:
    """As it is to be typed in a pipeline file."""
    if math.isinf(value):
        return "-.inf" if value < 0 else ".inf"
    if float(value).is_integer() and abs(value) < 1e15:
        return str(int(value))
    with np.errstate(over="ignore"):
        single = np.float32(value)
    return str(single) if float(single) == value else repr(float(value))


@dataclass(frozen=True)
class Survey:
    """The range of the ordinary heights in metres, and the doubtful ones beyond it. Add surveys in any order."""

    least: float = math.inf
    greatest: float = -math.inf
    doubtful: Mapping[float, float] = field(default_factory=dict)
    """Metres, by the value as it is stored."""

    def __add__(self, other: Survey) -> Survey:
        least, greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        return Survey(least, greatest, {**self.doubtful, **other.doubtful})

    def remarks(self, name: str) -> tuple[Remark, ...]:
        """A warning if a doubtful value stands apart. `name` is what holds it, such as "dem.tif"."""
        # Only a raster of unknown contents gets this far with an impossible height.
        if beyond := [value for value, metres in self.doubtful.items() if not POSSIBLE[0] < metres < POSSIBLE[1]]:
            value = spelt(max(beyond, key=lambda value: (abs(value), value)))
            message = (
                f"{name} holds {value}, which cannot be a height, but its cells were taken as heights, and so may be"
                " blended or rounded. If they are codes, set `input.values: classes`; if they are another quantity,"
                f" `input.values: continuous`. If that value stands for a missing one, set `input.nodata: {value}`."
            )
            return (Remark("values-doubtful", message, warning=True),)
        if self.least > self.greatest:
            apart, others = [value for value in self.doubtful if value <= -999 and _is_among(value, _DOUBTFUL)], ""
        else:
            apart = [value for value, metres in self.doubtful.items() if self._is_apart(metres)]
            others = f", far from all its other heights ({self.least:g} to {self.greatest:g} m)"
        if not apart:
            return ()
        value = spelt(min(apart, key=lambda value: (not _is_among(value, _DOUBTFUL), -abs(value), value)))
        message = (
            f"{name} holds {value}{others}. That may be a code for a missing height, but it was taken as a real one."
            f" If it is a code, set `input.nodata: {value}`. If it is real, `input.nodata: .nan` ends this warning."
        )
        return (Remark("nodata-suspected", message, warning=True),)

    def _is_apart(self, metres: float) -> bool:
        nearest = min(max(metres, self.least), self.greatest)
        return abs(metres - nearest) > _LEAST_GAP + abs(nearest) / 2


@dataclass(frozen=True)
class NoData:
    """The rule, for stored values of which `unit` times one, plus `offset`, is a height in metres."""

    declared: float | None = None
    """`input.nodata`. NaN says that every value is real."""
    unit: float = 1.0
    offset: float = 0.0
    heights: bool = True
    """False where the values may be of any quantity, so that only the plainest codes are impossible."""

    @property
    def trusting(self) -> bool:
        return self.declared is not None and math.isnan(self.declared)

    def marks(self, values: Array) -> Mask:
        """Where the declared value is."""
        return np.zeros(values.shape, bool) if self.declared is None else equal(values, self.declared)

    def known(self, values: Array) -> Array:
        """Floats with NaN for the declared value. The methods below take these."""
        return values if self.declared is None else np.where(self.marks(values), np.nan, values)

    def impossible(self, values: Array) -> Mask | None:
        """Where a value cannot be a height, or None if there is no such place."""
        least, greatest = _extremes(values)
        if self.trusting or not least <= greatest:
            return None
        low, high = self._stored(POSSIBLE) if self.heights else (-_HUGE, _HUGE)
        codes = [-code for code in _CODES] + [1e20]
        codes += [code for code in _CODES if self.heights and abs(self._metres(code)) > TERRAIN[1]]
        codes = [code for code in codes if least <= code + abs(code) / 1e6 and code - abs(code) / 1e6 <= greatest]
        if low < least and greatest < high and not codes:
            return None
        found = (values <= np.float64(low)) | (values >= np.float64(high))
        for code in codes:
            found |= equal(values, code)
        return found if found.any() else None

    def error(self, place: str, value: float) -> InputError:
        """For an impossible value. `place` starts the sentence, such as "The Z of feature 3 of roads"."""
        return InputError(f"{place} is {spelt(value)}, which {self.problem}.", self.remedy(value), KEY)

    @property
    def problem(self) -> str:
        return "cannot be a height" if self.heights else "looks like a code for a missing value"

    def remedy(self, value: float) -> str:
        return (
            f"If it stands for a missing value, set `input.nodata: {spelt(value)}`."
            " If such values are real, set `input.nodata: .nan`."
        )

    def survey(self, values: Array) -> Survey:
        """Only the ends of the range are looked at: a code between two ordinary heights does not stand apart."""
        if self.trusting:
            return Survey()
        low, high = self._stored(TERRAIN)
        doubtful: dict[float, float] = {}
        while (ends := _extremes(values))[0] <= ends[1]:
            if ends[0] < low or ends[1] > high:
                beyond = values < np.float64(low) if ends[0] < low else values > np.float64(high)
                end = ends[0] if ends[0] < low else ends[1]
            elif (code := next((end for end in ends if _is_among(end, _DOUBTFUL)), None)) is not None:
                beyond, end = values == code, code
            else:
                least, greatest = sorted(map(self._metres, ends))
                return Survey(least, greatest, doubtful)
            doubtful[end] = self._metres(end)
            values = values[~beyond]
        return Survey(doubtful=doubtful)

    def clears(self, survey: Survey) -> bool:
        """Whether the survey alone shows that no value is impossible, which saves a pass over them."""
        ends = ((metres - self.offset) / self.unit for metres in (survey.least, survey.greatest))
        return not survey.doubtful and (survey.least > survey.greatest or max(map(abs, ends)) < min(_CODES) - 1)

    def _metres(self, value: float) -> float:
        return value * self.unit + self.offset

    def _stored(self, metres: tuple[float, float]) -> tuple[float, float]:
        low, high = sorted((end - self.offset) / self.unit for end in metres)
        return low, high


def _extremes(values: Array) -> tuple[float, float]:
    if not values.size:
        return math.nan, math.nan
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _is_among(value: float, codes: tuple[float, ...]) -> bool:
    return any(value == code or value == float(np.float32(code)) for code in codes)
