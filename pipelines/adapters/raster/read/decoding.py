"""From stored values to real ones: nodata becomes NaN, and scale and offset are applied."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.errors import InputError

from ...nodata import KEY, NoData, Survey, equal, spelt
from ..geobox import Window
from ..surface import Values

_EXACT = 2**53


@dataclass(frozen=True, kw_only=True)
class Decoding:
    """Real values are `scales` times the stored ones, plus `offsets`. `voids` are stored values that mean nodata."""

    voids: tuple[float, ...] = ()
    valid: tuple[float, float] | None = None
    """Stored values outside this range mean nodata too."""
    void_range: tuple[float, float] | None = None
    """So do those within this one."""
    scales: tuple[float, ...] = (1.0,)
    """One for all bands, or one for each."""
    offsets: tuple[float, ...] = (0.0,)
    min_height: float | None = None
    rule: NoData | None = None
    """None turns the search for undeclared nodata off."""
    surveyed: bool = False
    """Whether the values are taken as heights, so that doubtful ones are worth a warning."""

    def decode(
        self,
        stored: NDArray[Any],
        mask: NDArray[Any] | None,
        window: Window,
        name: object,
        surveys: list[Survey] | None = None,
    ) -> Values:
        """May overwrite `stored`."""
        scaled = {*self.scales} != {1} or any(self.offsets)
        scales, offsets = (np.reshape(terms, (-1, 1, 1)) for terms in (self.scales, self.offsets))
        values = stored.astype(np.result_type(stored, np.float64 if scaled else np.float32), copy=False)
        for void in self.voids:
            values[equal(stored, void)] = np.nan
        if self.valid:
            values[(values < np.float64(self.valid[0])) | (values > np.float64(self.valid[1]))] = np.nan
        if self.void_range:
            values[(values >= self.void_range[0]) & (values <= self.void_range[1])] = np.nan
        if mask is not None:
            np.copyto(values, np.nan, where=mask == 0)
        if self.min_height is not None:
            values[(values * scales + offsets if scaled else values) < self.min_height] = np.nan
        if self.rule:
            survey = self.rule.survey(values) if self.surveyed else None
            if survey is None or not self.rule.clears(survey):
                _refuse_undeclared(self.rule, values, window, name)
            if survey and surveys is not None:
                surveys.append(survey)
        if stored.dtype.kind in "iu" and stored.itemsize == 8 and (np.abs(values) >= _EXACT).any():
            raise InputError(
                f"{name} holds whole numbers of {_EXACT:,} or more, which Melrica cannot keep exact.",
                "If one of them stands for a missing value, give it in input.nodata. Otherwise use smaller codes.",
            )
        return values * scales + offsets if scaled else values


def _refuse_undeclared(rule: NoData, values: Values, window: Window, name: object) -> None:
    if (impossible := rule.impossible(values)) is None:
        return
    band, row, column = np.unravel_index(np.argmax(impossible), values.shape)
    value = float(values[band, row, column])
    other = " If the cells are not heights, say what they are in input.values." if rule.heights else ""
    raise InputError(
        f"{name} holds {spelt(value)} at row {window.top + row + 1}, column {window.left + column + 1},"
        f" which {rule.problem}, and is not declared as nodata.",
        rule.remedy(value) + other,
        KEY,
    )
