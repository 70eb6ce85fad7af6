"""Columns that seem to hold heights, and that would stay as they are under the new vertical CRS."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from melrica.transforms.operation import Remark

from ...height_signs import SAMPLE, follows, height_fields_setting, is_height_name, numbers_in
from ..sheet import Sheet, quoted


def unlisted_heights(sheet: Sheet, z: int, taken: Collection[int], listed: Sequence[str]) -> Iterator[Remark]:
    """`z` and `taken` are the places of the heights, and of all the columns that have a role."""
    heights = numbers_in(sheet.columns[z][:SAMPLE].tolist())
    for place, name in enumerate(sheet.names or ()):
        if place in taken:
            continue
        values = numbers_in(sheet.columns[place][:SAMPLE].tolist())
        if follows(values, [heights]):
            sign = f"equals {quoted(sheet.heading(z))}"
        elif is_height_name(name) and np.isfinite(values).any():
            sign = "looks like a height"
        else:
            continue
        message = (
            f"In {sheet.path.name}, the column {quoted(name)} {sign}, but it is not converted. "
            f"If it holds heights above the same vertical datum, add {height_fields_setting([*listed, name])}."
        )
        yield Remark("height-field-unlisted", message, warning=True)
