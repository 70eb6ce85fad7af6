"""Which dimensions of a variable are x and y, and the regular grid that their coordinates stand for."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray
from affine import Affine

from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..geobox import GeoBox
from ..read.units import is_stated, metres_in

_NAMES = {
    "X": r"x\d?|r?lon|long|(grid_)?longitude|east(ing)?s?|projection_x_coordinate|degrees?_?(e(ast)?|w(est)?)",
    "Y": r"y\d?|r?lat|(grid_)?latitude|north(ing)?s?|projection_y_coordinate|degrees?(_?n(orth)?|_s(outh)?)",
    "other": r"[tz]|time|band|depth|lev(el)?|height|altitude|.* since .*",
}
_BACKWARDS = re.compile(r"degrees?(_?w(est)?|_s(outh)?)", re.IGNORECASE)
_REGRID = "Interpolate it onto one first."


class Plane(NamedTuple):
    """The dimensions along which the rows and the columns are counted."""

    y: str
    x: str


@dataclass(frozen=True)
class Placement:
    """`grid` is north-up unless it is rotated. `flipped` has the dimensions that are stored the other way."""

    grid: GeoBox
    flipped: tuple[str, ...] = ()
    remarks: tuple[Remark, ...] = ()


def role_of(name: Any, variable: xarray.Variable | None) -> str | None:
    """X, Y, "other" or None. Attributes count before the name does."""
    stated = [variable.attrs.get(key) for key in ("axis", "standard_name", "units")] if variable is not None else []
    for label in filter(None, map(str, (*stated, name))):
        for role, pattern in _NAMES.items():
            if re.fullmatch(pattern, label.strip(), re.IGNORECASE):
                return role
    return "other" if variable is not None and variable.dtype.kind not in "iuf" else None


def axis_of(dataset: xarray.Dataset, dimension: Any) -> xarray.Variable | None:
    """A dimension's coordinates, which may have another name, as lat(row) has."""
    own = dataset.variables.get(dimension)
    own = own if own is not None and own.dims == (dimension,) else None
    if own is not None and role_of(dimension, own):
        return own
    along = (one for name, one in dataset.variables.items() if one.dims == (dimension,) and name != dimension)
    names = {id(one): name for name, one in dataset.variables.items()}
    return next((one for one in along if role_of(names[id(one)], one) in ("X", "Y")), own)


def plane_of(dataset: xarray.Dataset, variable: xarray.Variable) -> Plane | None:
    """None for a variable that is no grid, such as the bounds of an axis."""
    if variable.ndim < 2 or variable.dtype.kind not in "iufbc":
        return None
    roles = {}
    for dimension in map(str, variable.dims):
        axis = axis_of(dataset, dimension)
        own = next((name for name, one in dataset.variables.items() if one is axis), dimension)
        roles[dimension] = role_of(own, axis)
    # Unlabelled dimensions are taken in CF's order, with x last.
    spare = [dimension for dimension, role in roles.items() if role is None]
    x, y = (next((one for one in roles if roles[one] == role), None) or (spare and spare.pop()) for role in "XY")
    return Plane(y, x) if x and y else None


def place(
    name: str, dataset: xarray.Dataset, plane: Plane, stated: Affine | None, crs: Horizontal | None, override: bool
) -> Placement:
    """`stated` is the grid mapping's GeoTransform. It goes stale when an array is cut, so coordinates come first."""
    height, width = (dataset.sizes[dimension] for dimension in plane)
    if not height * width:
        raise InputError(f"{name} has no cells.", "Check the selection that made it.")
    y, x = (axis_of(dataset, dimension) for dimension in plane)
    if x is None or y is None or (stated and (stated.b or stated.d)):
        return Placement(GeoBox(_without_axes(name, dataset, plane, stated), width, height))
    if all(not unit_of(axis) and _only_counts(axis.values) for axis in (x, y)):
        raise _no_place(name, dataset, plane)
    terms, flipped, remarks = [], [], []
    for dimension, axis, own, sign in ((plane.x, x, (2, 0), 1), (plane.y, y, (5, 4), -1)):
        label, values = f"{dimension} in {name}", _values(axis)
        hint = (stated[own[0]], stated[own[1]]) if stated else None
        if (bounds := dataset.variables.get(axis.attrs.get("bounds"))) is not None and values.size == 1:
            hint = hint or (float(bounds.values.min()), float(np.ptp(bounds.values)))
        edge, step, rounding = _spacing(label, values, hint)
        if bounds is not None and np.abs(bounds.values.mean() - axis.values.mean()) > abs(step) / 4:
            message = f"The values of {label} are not midway between its bounds. They were taken as the cells' centres."
            remarks.append(Remark("axis-off-centre", message, warning=True))
        if rounding > abs(step) / 10:
            message = (
                f"The values of {label} are 32-bit floats, which are rounded by up to {rounding / abs(step):.2g} of a"
                " cell. A regular grid was fitted to them. Store them as 64-bit floats to place it exactly."
            )
            remarks.append(Remark("axis-rounded", message, warning=True))
        if step * sign < 0:
            edge, step = edge + step * values.size, -step
            flipped.append(dimension)
        factor, said = _unit_ratio(label, axis, crs, override)
        remarks += said
        if factor != 1:
            edge, step = (float(f"{term * factor:.15g}") for term in (edge, step))
        terms.append((edge, step))
    (west, across), (north, down) = terms
    if crs and crs.kind == "geographic" and west + across / 2 > 180 / crs.unit:
        west -= 360 / crs.unit
    grid = GeoBox(Affine(across, 0, west, 0, down, north), width, height)
    return Placement(grid, tuple(flipped), tuple(dict.fromkeys(remarks)))


def unit_of(axis: xarray.Variable) -> str:
    """Files that were not written to CF's rules also have `Units` and `unit`."""
    attributes = {str(key).lower(): value for key, value in axis.attrs.items()}
    return str(attributes.get("units", attributes.get("unit", ""))).strip()


def _unit_ratio(
    label: str, axis: xarray.Variable, crs: Horizontal | None, override: bool
) -> tuple[float, list[Remark]]:
    """What takes an axis to the unit of its CRS."""
    unit, in_degrees = unit_of(axis), bool(crs and crs.kind == "geographic")
    size = _degrees_in(unit) if in_degrees else length_of(unit)
    if size is None and crs and is_stated(unit) and not override:
        misfit = f"The axis {label} is in {unit!r}, which does not fit the CRS {crs.name}."
        # Programs that reproject a raster often leave the old unit on the new axes. The values then show it.
        looks_like_degrees = np.abs(_values(axis)).max() <= 360
        if looks_like_degrees != in_degrees or not (length_of(unit) or _degrees_in(unit)):
            raise InputError(
                misfit, "If the numbers are in that CRS's own unit, give it in input.crs, with `override_crs: true`."
            )
        return 1.0, [Remark("axis-unit-ignored", f"{misfit} Its values do, and were taken as they are.", warning=True)]
    # A plain "foot" may be either of the two, which differ by 2 ppm.
    if size is None or math.isclose(size, wanted := crs.unit if crs else 1.0, rel_tol=1e-5):
        return 1.0, []
    message = f"The axes are in {unit}, and were converted to the unit of the CRS."
    return size / wanted, [Remark("axis-unit-converted", message)]


def length_of(unit: str) -> float | None:
    """In metres."""
    found = re.fullmatch(r"(\d[\d.]*)?\s*(km|kilomet(er|re)s?)", unit, re.IGNORECASE)
    return 1000 * float(found[1] or 1) if found else metres_in(unit)


def _degrees_in(unit: str) -> float | None:
    if found := re.fullmatch(r"(\d[\d.]*)?\s*(decimal.?|arc.?)?(deg|°).*", unit, re.IGNORECASE):
        return float(found[1] or 1)
    return {"radian": math.degrees(1), "rad": math.degrees(1), "grad": 0.9}.get(unit.lower().removesuffix("s"))


def _values(axis: xarray.Variable) -> Floats:
    values = axis.values * np.float64(axis.attrs.get("scale_factor", 1)) + np.float64(axis.attrs.get("add_offset", 0))
    values = -values if _BACKWARDS.fullmatch(unit_of(axis)) else values
    is_longitude = re.search("lon|degrees?_?[ew]", f"{getattr(axis, 'name', '')} {axis.attrs}", re.IGNORECASE)
    return np.unwrap(values, period=360) if is_longitude and np.abs(values).max() <= 360 else values


def _only_counts(values: Floats) -> bool:
    """As the rows of a picture are numbered."""
    return values.size > 1 and values[0] in (0, 0.5) and bool((np.diff(values) == 1).all())


def _spacing(label: str, values: Floats, hint: tuple[float, float] | None) -> tuple[float, float, float]:
    """The first cell's outer edge, the step, and how far the stored values may be rounded."""
    if not np.isfinite(values).all():
        raise InputError(f"Some values of {label} are missing, so it is not a regular grid.", _REGRID)
    counts, largest = np.arange(values.size), np.abs(values).max()
    exact = 4 * float(np.spacing(largest))
    if hint and np.abs(hint[0] + hint[1] * (counts + 0.5) - values).max() <= exact:
        return *hint, 0.0
    if values.size == 1:
        if not hint:
            raise InputError(
                f"There is one value of {label}, so the size of its cells is not known.",
                "Give at least two rows and two columns.",
            )
        return float(values[0]) - hint[1] / 2, hint[1], 0.0
    step, first = (float(term) for term in np.polyfit(counts, values - values[0], 1))
    first += float(values[0])
    single = float(np.spacing(np.float32(largest))) if (values.astype(np.float32) == values).all() else 0.0
    misfit = np.abs(first + step * counts - values).max()
    backwards = (np.diff(values) * step < 0).any()
    if not step or backwards or misfit > abs(step) / 50 + single:
        raise InputError(f"The values of {label} are not evenly spaced, so it is not a regular grid.", _REGRID)
    # The grid that was meant is the one with the roundest numbers that would have been stored as these.
    for slack in (exact, single / 2 + exact):
        for simple in _simple_steps(step, hint):
            starts = values - simple * counts
            low, high = starts.max() - slack, starts.min() + slack
            if low <= high:
                middle = float(low + high) / 2 - simple / 2
                edges = (round(middle / simple * 2) * simple / 2, *(round(middle, places) for places in range(13)))
                edge = next((edge for edge in edges if low <= edge + simple / 2 <= high), middle)
                return edge, simple, min(slack, float(high - low))
    return first - step / 2, step, min(single, float(misfit))


def _simple_steps(step: float, hint: tuple[float, float] | None) -> Iterator[float]:
    """Such as 2.5, or 1/3600."""
    yield from (math.copysign(hint[1], step),) if hint else ()
    for figures in range(1, 16):
        yield float(f"{step:.{figures}g}")
        yield 1 / float(f"{1 / step:.{figures}g}")


def _without_axes(name: str, dataset: xarray.Dataset, plane: Plane, stated: Affine | None) -> Affine:
    """rioxarray gives a rotated grid a GeoTransform, and the centres of its cells as xc and yc."""
    if stated is None or stated.is_identity or not stated.determinant:
        raise _no_place(name, dataset, plane)
    with suppress(KeyError, ValueError):
        x, y = (dataset.variables[centres].transpose(*plane)[:2, :2].values for centres in ("xc", "yc"))
        if x.shape == (2, 2) and not np.allclose((x[0, 1], y[0, 1]), stated * (1.5, 0.5), rtol=1e-13, atol=0):
            (a, d), (b, e) = ((x[at] - x[0, 0], y[at] - y[0, 0]) for at in ((0, 1), (1, 0)))
            return Affine(a, b, x[0, 0] - (a + b) / 2, d, e, y[0, 0] - (d + e) / 2)
    return stated


def _no_place(name: str, dataset: xarray.Dataset, plane: Plane) -> InputError:
    for key, variable in dataset.variables.items():
        if {*plane} <= {*variable.dims} and role_of(key, variable) in ("X", "Y"):
            return InputError(
                f"{name} is placed by a position for each cell, in {key}, and is not on a regular grid.",
                f"If it is regular in some CRS, give {plane.x} and {plane.y} those coordinates. {_REGRID}",
            )
    return InputError(
        f"{name} has no place: {plane.x} and {plane.y} have no coordinates, or ones that only count the cells.",
        "Give them the coordinates of the cells' centres, and their units.",
    )
