"""What a variable's attributes say of its values: which are missing, how they are packed, and what they stand for."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray

from melrica.transforms.errors import InputError

from ..attributes import lasting_tags
from ..legend import GENERIC, INTEGER, TEXT, VALUE, Column, Legend
from ..read.decoding import Decoding
from ..read.header import recorded_meaning, storable
from ..surface import Band, Cells, Variable
from .stores import netCDF4

CATEGORY_NAMES = "category_names"
"""A line for each flag, where CF's words cannot spell its name."""
_MOST_NAMES = 2**16
_DOWNWARD = re.compile(r"depth(_below_\w+)?|sea_floor_depth(_\w+)?")


def stored_type(variable: xarray.Variable) -> np.dtype[Any]:
    """Classic NetCDF has no unsigned types, and says so in an attribute."""
    dtype = variable.dtype.newbyteorder("=")
    if dtype.kind in "iu" and (unsigned := str(variable.attrs.get("_Unsigned", "")).lower()) in ("true", "false"):
        return np.dtype(f"{'u' if unsigned == 'true' else 'i'}{dtype.itemsize}")
    return np.dtype({"b1": "uint8", "f2": "float32"}.get(dtype.str[1:], dtype.name))


def cells_of(
    name: str, variable: xarray.Variable, about: Variable, nodata: float | None, in_netcdf: bool
) -> tuple[Cells, Decoding]:
    """One band, as it is stored. `nodata` is the user's own value for a missing cell."""
    attributes, dtype = variable.attrs, stored_type(variable)
    if dtype.kind == "c":
        raise InputError(f"{name} has complex cells.", "Export the part of them that you need.")
    [scale], [offset] = (
        _numbers(name, variable, key)[:1] or [unit] for key, unit in (("scale_factor", 1.0), ("add_offset", 0.0))
    )
    is_mask = variable.dtype.kind == "b"  # A comparison keeps the attributes of the heights that it was made from.
    codes = [0.0, 1.0] if is_mask else _numbers(name, variable, "flag_values")
    voids = _voids(name, variable, in_netcdf, codes) + ([] if nodata is None or math.isnan(nodata) else [nodata])
    direction = str(attributes.get("positive", "")).strip().lower()
    if not direction and _DOWNWARD.fullmatch(str(attributes.get("standard_name", ""))):
        direction = "down"
    band = Band(
        unit="" if is_mask else str(attributes.get("units", "")),
        scale=scale,
        offset=offset,
        tags=lasting_tags({key: value for key, value in attributes.items() if key != CATEGORY_NAMES}),
        legend=_legend(codes, attributes),
        upward={"up": True, "down": False}.get(direction),
        variable=about,
    )
    cell_type, empty = dtype.name, storable(voids[0] if voids else None, dtype.name)
    if codes and dtype.kind == "f" and np.dtype(variable.encoding.get("dtype", dtype)).kind in "iu":
        # xarray made floats of these classes, to have NaN for the empty cells.
        whole = np.dtype(variable.encoding["dtype"]).name
        if (fill := storable(variable.encoding.get("_FillValue"), whole)) is not None:
            cell_type, empty = whole, float(fill)
    elif codes and empty is None and dtype.kind in "iu":
        empty = next((float(end) for end in (np.iinfo(dtype).max, np.iinfo(dtype).min) if end not in codes), None)
        voids += [] if empty is None else [empty]
    cells = Cells((band,), cell_type, empty, meaning="classes" if is_mask else recorded_meaning(attributes))
    return cells, Decoding(voids=tuple(dict.fromkeys(voids)), valid=_valid_range(name, variable, scale, offset))


def _voids(name: str, variable: xarray.Variable, in_netcdf: bool, codes: list[float]) -> list[float]:
    dtype = stored_type(variable)
    found = [void for key in ("_FillValue", "missing_value") for void in _numbers(name, variable, key)]
    if "missing_value" in variable.encoding and not _is_unpacked(variable):
        # xarray misses one that is not of the variable's own type.
        found += _numbers(name, xarray.Variable((), 0, variable.encoding), "missing_value")
    if not found:
        # Older rioxarray, the Open Data Cube, and Zarr's own value for a chunk that was never written.
        with suppress(InputError):
            found = [void for key in ("nodata", "nodatavals") for void in _numbers(name, variable, key)]
        if (unwritten := variable.encoding.get("fill_value")) and dtype.kind in "iuf":
            found.append(float(unwritten))
    # NetCDF has such a value too, for every type but bytes.
    default = netCDF4.default_fillvals.get(variable.dtype.str[1:])
    applies = dtype.kind == "f" or (in_netcdf and dtype.itemsize in (2, 4) and dtype.kind == variable.dtype.kind)
    if default and applies and "_FillValue" not in variable.attrs and default not in codes:
        found.append(float(default))
    return [void for void in found if not math.isnan(void)]


def _valid_range(name: str, variable: xarray.Variable, scale: float, offset: float) -> tuple[float, float] | None:
    """In the values that the variable holds."""
    keys = [key for key in ("valid_range", "valid_min", "valid_max") if key in variable.attrs]
    if not keys:
        return None
    both = _numbers(name, variable, "valid_range") or [-math.inf, math.inf]
    low, high = (
        _numbers(name, variable, key) or [end] for key, end in (("valid_min", both[0]), ("valid_max", both[-1]))
    )
    ends = np.array([low[0], high[0]])
    if len(both) != 2 or ends[0] > ends[1]:
        raise InputError(f"The valid range of {name} is not a least and a greatest value.", "Correct or remove it.")
    encoding = variable.encoding
    packed_as = np.dtype(encoding.get("dtype", variable.dtype))
    # CF gives the range in packed values, but many files have it in real ones, and show that by its type.
    is_real = packed_as.kind in "iu" and np.asarray(variable.attrs[keys[0]]).dtype.kind == "f"
    margin = np.array([-0.01, 0.01]) * (packed_as.kind in "iu")  # Of one step, for the rounding in unpacking.
    if _is_unpacked(variable):
        step, start = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
        ends = ends + margin * abs(step) if is_real else (ends + 50 * margin) * step + start
    elif is_real and (scale, offset) != (1, 0):
        ends = np.sort((ends - offset) / scale) + margin
    elif variable.dtype == np.float32:
        with np.errstate(over="ignore"):
            ends = ends.astype(np.float32)
    return float(ends.min()), float(ends.max())


def _is_unpacked(variable: xarray.Variable) -> bool:
    """Whether xarray has applied a scale or an offset."""
    return bool({"scale_factor", "add_offset"} & variable.encoding.keys())


def _numbers(name: str, variable: xarray.Variable, key: str) -> list[float]:
    """An attribute may be one number, several, or text that spells them."""
    value = variable.attrs.get(key)
    if value is None:
        return []
    try:
        if isinstance(value, str):
            return [float(word.rstrip("fFdDsSbBlL")) for word in re.findall(r"[^{}\[\](),\s]+", value)]
        numbers = np.ravel(value)
        if key not in ("scale_factor", "add_offset") and numbers.dtype.kind in "iu" and "_Unsigned" in variable.attrs:
            numbers = numbers.astype(stored_type(variable))
        return [float(number) for number in numbers]
    except (ValueError, TypeError):
        raise InputError(f"The {key} of {name} is {value!r}, which is not a number.", "Correct or remove it.") from None


def _legend(codes: list[float], attributes: Mapping[str, Any]) -> Legend | None:
    """With masks, a cell has several meanings at once, which no legend can show."""
    names = str(attributes.get(CATEGORY_NAMES, "")).splitlines() or str(attributes.get("flag_meanings", "")).split()
    if not codes or len(names) != len(codes) or "flag_masks" in attributes or not all(map(float.is_integer, codes)):
        return None
    by_code = dict(zip(map(int, codes), names, strict=True))
    if min(by_code) >= 0 and max(by_code) < _MOST_NAMES:
        return Legend(tuple(by_code.get(code, "") for code in range(max(by_code) + 1)))
    columns = (Column("Value", INTEGER, VALUE), Column("Name", TEXT, GENERIC))
    return Legend(columns=columns, rows=tuple((str(code), name) for code, name in by_code.items()))
