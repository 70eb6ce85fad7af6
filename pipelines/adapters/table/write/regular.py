"""The cells that pyarrow can write just as `TextWriter` does, many times as fast."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.area import Floats
from melrica.transforms.points import Mask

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
    # Arrow writes small numbers with an exponent, and large ones overflow.
    size = np.abs(values)
    odd = ~((size > 1e-5) & (size < 9e18 / 10**decimals))
    fraction, whole = np.modf(np.where(odd, 1.0, values))
    scaled = fraction * 10.0**decimals
    rounded = np.rint(scaled)
    # Only a product that is a half exactly can have been pushed there by its own rounding.
    odd |= np.abs(scaled - rounded) == 0.5
    units = whole.astype(np.int64) * 10**decimals + rounded.astype(np.int64)
    wide = pa.py_buffer(np.column_stack([units, units >> 63]))
    text = pa.Array.from_buffers(pa.decimal128(38, decimals), values.size, [None, wide]).cast(pa.string())
    return ArrowCells(text if mark == "." else pc.replace_substring(text, ".", mark)), odd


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
