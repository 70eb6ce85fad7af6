"""Comparing what two CRSs make of longitude and latitude, whatever they are called."""

from __future__ import annotations

import math

from pyproj import CRS

from .epsg import plain

# Parameters count as equal when they differ by no more than rounding to seven decimals of a degree,
# to the millimetre, or to nine decimals of scale.
_ROUNDING = {"angular": math.radians(5.1e-8), "linear": 1e-3}
_SCALE_ROUNDING = 1e-9
_PARALLELS = ("latitudeof1ststandardparallel", "latitudeof2ndstandardparallel")


def same_coordinates(first: CRS, second: CRS) -> bool:
    """Whether two CRSs on one datum give a point the same x and y, east first.

    A projection counted from Lisbon's meridian can equal one counted from Greenwich.
    """
    if (first.is_projected, first.is_geocentric) != (second.is_projected, second.is_geocentric):
        return False
    units = (crs.axis_info[0].unit_conversion_factor for crs in (first, second))
    if not math.isclose(*units, rel_tol=1e-8) or directions(first) != directions(second):
        return False
    if not first.is_projected:
        return same_meridian(first, second)
    if plain(method_of(first)) != plain(method_of(second)):
        return False
    ours, theirs = _parameters(first), _parameters(second)
    if not any(name.startswith("longitude") for name in ours) and not same_meridian(first, second):
        return False
    for name, (_, kind) in (ours | theirs).items():
        default = (1.0 if kind == "scale" else 0.0, kind)
        if not _equal(ours.get(name, default)[0], theirs.get(name, default)[0], kind):
            return False
    return True


def same_meridian(first: CRS, second: CRS) -> bool:
    return _equal(_meridian(first), _meridian(second), "angular")


def method_of(crs: CRS) -> str:
    assert crs.coordinate_operation is not None
    return crs.coordinate_operation.method_name


def central_meridian(crs: CRS) -> float | None:
    """A projection's longitude of origin, in degrees from Greenwich."""
    longitudes = (value for name, (value, _) in _parameters(crs).items() if name.startswith("longitude"))
    return next(map(math.degrees, longitudes), None)


def directions(crs: CRS) -> tuple[str, ...]:
    """Where x and y point. Their order is no part of it if they are east and north, as x is always east."""
    x, y = (axis.direction for axis in crs.axis_info[:2])
    # Polar axes both point north, or both south. Esri's WKT has no axes, so there the method must tell.
    if x == y or {x, y} == {"east", "north"}:
        x, y = "east", "north"
    if crs.is_projected and plain(method_of(crs)) == "bonnesouthorientated":
        x, y = "west", "south"
    return x, y


def _equal(first: float, second: float, kind: str) -> bool:
    if kind != "angular":
        return abs(first - second) <= _ROUNDING.get(kind, _SCALE_ROUNDING)
    one, other = math.degrees(first), math.degrees(second)
    # Many programs write six decimals. That is up to 6 cm, so only the very rounding passes.
    six_decimals = min(abs(round(one, 6) - other), abs(round(other, 6) - one)) < 1e-10
    return six_decimals or abs(math.remainder(first - second, math.tau)) <= _ROUNDING[kind]


def _meridian(crs: CRS) -> float:
    meridian = crs.prime_meridian
    assert meridian is not None
    return meridian.longitude * float(meridian.unit_conversion_factor)


def _parameters(crs: CRS) -> dict[str, tuple[float, str]]:
    """Each parameter's value, in metres or in radians from Greenwich, and its kind."""
    assert crs.coordinate_operation is not None
    values = {}
    for parameter in crs.coordinate_operation.params:
        name, value = plain(parameter.name), float(parameter.value) * parameter.unit_conversion_factor
        values[name] = (value + (_meridian(crs) if name.startswith("longitude") else 0), parameter.unit_category)
    if all(name in values for name in _PARALLELS):
        values.update(zip(_PARALLELS, sorted(values[name] for name in _PARALLELS), strict=True))
    return values
