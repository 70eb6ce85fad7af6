"""The rows of a .dbf, spelt a column at a time."""

from __future__ import annotations

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....arrow_buffers import array_of, strings, values_of
from ...model.fields import Field
from ...model.layer import FeatureBatch
from ...model.output_layer import OutputLayer

_BLANK, _UNKNOWN, _POINT, _ZERO = strings(["", "?", ".", "0"])


def records(target: OutputLayer, batch: FeatureBatch) -> bytes:
    cells = [np.full((batch.ids.size, 1), ord(" "), np.uint8)]
    for column in target.columns:
        field, values = column.field, column.values(batch)
        width = field.width or 0
        if column.source in target.heights:
            values = pa.array([value and round(value, field.precision) for value in values.to_pylist()], pa.float64())
        # These two count bytes, as a field's width does.
        pad = pc.ascii_rpad if field.kind == "text" else pc.ascii_lpad
        texts = pad(_texts(field, values).fill_null(_UNKNOWN if field.kind == "boolean" else _BLANK), width)
        if pc.max(pc.binary_length(texts)).as_py() > width:
            raise target.refusal(f"a value of {field.name} that needs more than its {width} characters")
        cells.append(np.frombuffer(texts.buffers()[2], np.uint8, len(texts) * width).reshape(-1, width))
    return np.hstack(cells).tobytes()


def _texts(field: Field, values: pa.Array) -> pa.Array:
    if field.kind == "real":
        return _reals(values.cast(pa.float64()), field.width or 0, field.precision or 0)
    if field.kind == "boolean":
        return pc.if_else(values, "T", "F")
    texts = values.cast(pa.string())
    return pc.replace_substring(texts, "-", "") if field.kind == "date" else texts


def _reals(values: pa.Array, width: int, decimals: int) -> pa.Array:
    """With the field's decimals where that is exact and fits. Readers take the digits as they stand."""
    shortest = values.cast(pa.string()).fill_null(_BLANK)
    lengths = values_of(pc.binary_length(shortest), np.int32)
    points = values_of(pc.find_substring(shortest, "."), np.int32)
    lacking = np.where(points < 0, decimals + 1 if decimals else 0, decimals - (lengths - points - 1))
    lacking[(lacking < 0) | (lengths + lacking > width) | (lengths == 0)] = 0
    point = (points < 0) & (lacking > 0)
    zeros = pc.binary_repeat(_ZERO, array_of(lacking - point))
    texts = pc.binary_join_element_wise(shortest, pc.if_else(array_of(point), _POINT, _BLANK), zeros, _BLANK)
    # Exponents, NaN, infinity, and what is too wide without an exponent.
    unusual = pc.or_(pc.match_substring_regex(shortest, "[en]"), array_of(lengths > width))
    spelt = [_real(value, width, decimals) for value in values.filter(unusual).to_pylist()]
    return pc.replace_with_mask(texts, unusual, strings(spelt)) if spelt else texts


def _real(value: float, width: int, decimals: int) -> str:
    if not math.isfinite(value):
        return ""
    fixed = f"{value:.{decimals}f}"
    return fixed if len(fixed) <= width and float(fixed) == value else repr(value).removesuffix(".0")
