"""The cells that pyarrow can write just as `TextWriter` does, many times as fast."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.points import Mask

from ...arrow_buffers import array_of
from ..arrow_cells import ArrowCells
from ..form import Dialect

_SEPARATORS = '\t",;'
_PERHAPS_FORMULA = r"^[^!-~]*[=+\-@]"
_PERHAPS_SPACED = r"^$|[\x00-\x20\x{85}\p{Z}]"
_MOST_DECIMALS = 15


def fixed_point(values: Floats, decimals: int, mark: str) -> tuple[ArrowCells, Mask]:
    """Correctly rounded, as by `%f`, apart from the cells in the mask: those are left to be written."""
    if decimals > _MOST_DECIMALS:
        return fixed_point(values, 0, mark)[0], np.ones(values.size, bool)
    odd = ~(np.abs(values) < 9e18 / 10**decimals)  # These would overflow.
    fraction, whole = np.modf(np.where(odd, 1.0, values))
    scaled = fraction * 10.0**decimals
    rounded = np.rint(scaled)
    # Only a product that is a half exactly can have been pushed there by its own rounding.
    odd |= np.abs(scaled - rounded) == 0.5
    units = whole.astype(np.int64) * 10**decimals + rounded.astype(np.int64)
    return ArrowCells(_with_mark(units, decimals, mark)), odd


def _with_mark(units: NDArray[np.int64], decimals: int, mark: str) -> pa.Array:
    """Arrow spells whole numbers several times as fast as decimal ones."""
    if not decimals:
        return array_of(units).cast(pa.string())
    # A number under one is spelt with a 1 in front, which keeps its zeros and then becomes a 0.
    small = np.abs(units) < 10**decimals
    digits = array_of(units + small * np.where(units < 0, -(10**decimals), 10**decimals)).cast(pa.string())
    _, ends, data = pc.binary_replace_slice(digits, -decimals, -decimals, mark).buffers()
    text = np.frombuffer(data, np.uint8).copy()
    text[np.frombuffer(ends, np.int32)[1 : units.size + 1][small] - decimals - 2] = ord("0")
    return pa.StringArray.from_buffers(units.size, ends, pa.py_buffer(text))


def doubtful(cells: ArrowCells, dialect: Dialect) -> Mask:
    """Every cell that may need quotes or an apostrophe, and few others."""
    patterns = [_PERHAPS_SPACED] if dialect.delimiter == " " else []
    patterns += [_PERHAPS_FORMULA] if cells.holds_any("=+-@") else []
    patterns += [f"[{_SEPARATORS}]"] if cells.holds_any(_SEPARATORS) else []
    found = cells.matching("|".join(patterns)) if patterns else np.zeros(cells.size, bool)
    if not found.any():
        return found
    marks = "." if dialect.delimiter == "," else ".,"
    return found & ~cells.matching(rf"^[+-]?\d{{1,30}}(?:[{marks}]\d{{1,30}})?$")


def joined(columns: Sequence[ArrowCells], delimiter: str) -> bytes:
    between, ending = ArrowCells.of([delimiter, "\n"]).array
    lines = pc.binary_join_element_wise(*(column.array for column in columns), between)
    ends = pa.py_buffer(np.array([0, len(lines)], np.int32))
    whole = pa.Array.from_buffers(pa.list_(pa.string()), 1, [None, ends], children=[lines])
    return b"".join([pc.binary_join(whole, ending)[0].as_buffer(), b"\n"])
