"""Whether coordinates can be in the CRS that they are declared in.

Lying outside the CRS's area of use is no fault in itself. Data is refused when it is nowhere on Earth, or
when it is out of place as declared and in place once a common mistake is undone.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..area import Area, Bounds, Floats, scatter
from ..errors import InputError
from ..operation import Remark
from ..points import Points
from .equivalence import directions
from .horizontal import registered_horizontal
from .projection import area_of_use, to_geographic
from .reference import Horizontal, crs_from

_MAINLAND = Area(-9.56, 36.95, -6.19, 42.16)
_AZORES = Area(-31.34, 36.87, -24.62, 39.77)
_MADEIRA = Area(-17.31, 29.98, -15.79, 33.15)
_PORTUGAL = (_MAINLAND, _AZORES, _MADEIRA)
_CENTRAL = "values from the central point (EPSG:3763 on ETRS89, EPSG:27493 on Datum 73, EPSG:5018 on Datum Lisboa)"
# One CRS stands for each family of grids whose values look alike.
_GRIDS = (
    ("EPSG:20790", _MAINLAND, "military-grid values (EPSG:20790 on Datum Lisboa, ESRI:102160 on Datum 73)"),
    ("EPSG:3763", _MAINLAND, _CENTRAL),
    ("EPSG:25829", _MAINLAND, "UTM zone 29 values (EPSG:25829 on ETRS89, EPSG:23029 on ED50)"),
    ("EPSG:5015", _AZORES, "UTM zone 26 values of the Azores (EPSG:5015 on PTRA08)"),
    ("EPSG:5014", _AZORES, "UTM zone 25 values of the Azores (EPSG:5014 on PTRA08)"),
    ("EPSG:5016", _MADEIRA, "UTM zone 28 values of Madeira (EPSG:5016 on PTRA08)"),
)
_SWAPPED = "their axes look swapped"
EXCHANGE = "exchange the two coordinates."
_UNSWAP = f"x comes first, and must be east or longitude: {EXCHANGE}"
REDECLARE = "Give the true CRS in input.crs."

# In degrees: how far beyond an area's edge data is still in place, and how far it must be to be refused.
_EDGE = 0.1
_OFFSHORE = 1.0
_FAR = 1.4
_CONTINENT = 30.0
_HALF_COARSEST_CELL = 5.0
# In metres: more than any false origin, zone number included; and a cap around the Earth's axis.
_LARGEST_COORDINATE = 1e8
_POLAR_CAP = 5e5


class Mistake(NamedTuple):
    """An explanation of data that is out of place. It is `certain` enough to refuse, or only to warn."""

    cause: str
    remedy: str
    certain: bool = True


def check_plausible(horizontal: Horizontal, bounds: Bounds) -> tuple[Remark, ...]:
    """Refuse bounds that cannot be in the CRS, and warn of those that are merely suspicious."""
    if any(map(math.isnan, bounds)):
        return ()
    find = {"geographic": _in_degrees, "projected": _in_projection, "geocentric": _in_space}[horizontal.kind]
    mistakes = list(find(horizontal, bounds))
    if not mistakes:
        return ()
    cause, remedy, certain = max(mistakes, key=lambda mistake: mistake.certain)
    x0, y0, x1, y1 = bounds
    x, y = (" to ".join(dict.fromkeys(f"{end:.9g}" for end in ends)) for ends in ((x0, x1), (y0, y1)))
    data = f"The coordinates (x {x}, y {y})"
    system = f"{horizontal.name} ({horizontal.code})" if horizontal.code else horizontal.name
    if certain:
        raise InputError(f"{data} cannot be in {system}: {cause}.", remedy)
    return (Remark("coordinates-suspicious", f"{data} may not be in {system}: {cause}.", warning=True),)


def _in_degrees(horizontal: Horizontal, bounds: Bounds) -> Iterator[Mistake]:
    x0, y0, x1, y1 = (value * horizontal.unit for value in bounds)
    if not _on_globe((x0, y0, x1, y1)):
        if _on_globe((y0, x0, y1, x1)):
            yield Mistake(f"some latitudes are over 90°, so {_SWAPPED}", _UNSWAP)
        else:
            # Around Lisbon, military-grid values are also possible values from the central point.
            grids = " or ".join(list(_portuguese_grids(bounds))[:2])
            likely = grids and f", perhaps {grids}"
            yield Mistake(f"they look like metres, not degrees{likely}", REDECLARE)
        return
    area = _home(horizontal)
    if area is None or not _on_globe((y0, x0, y1, x1)):
        return
    swapped = _swapped(bounds)
    if _inside(horizontal, swapped, area).min() >= -_OFFSHORE and _inside(horizontal, bounds, area).max() < -_FAR:
        yield Mistake(f"{_SWAPPED}, with latitude first", _UNSWAP)
    elif _inside(horizontal, swapped, _MAINLAND).min() >= -_EDGE:
        yield Mistake(f"{_SWAPPED}, as they would then lie in Portugal", _UNSWAP, certain=False)


def _in_projection(horizontal: Horizontal, bounds: Bounds) -> Iterator[Mistake]:
    area = _home(horizontal) or Area(-180, -90, 180, 90)
    if max(map(abs, bounds)) * horizontal.unit > _LARGEST_COORDINATE:
        yield Mistake("they are larger than the Earth, perhaps because the decimal mark was lost", "Check their unit.")
        return
    inside = _inside(horizontal, bounds, area)
    yield from _degrees_as_metres(bounds, area, in_place=bool(inside.max() >= 0))
    if np.mean(inside >= -_EDGE) >= 0.5:
        return
    # A whole country's extent in the wrong grid still clips the area of use, at one corner.
    mostly_far = np.mean(inside >= 0) < 0.3 and inside.min() < -_FAR
    if any(area.intersects(region) for region in _PORTUGAL):
        for values in _portuguese_grids(bounds):
            yield Mistake(f"they look like {values}", REDECLARE, bool(inside.max() < -_EDGE or mostly_far))
    if _inside(horizontal, _swapped(bounds), area).min() >= -_EDGE:
        x, y = directions(horizontal.crs)
        remedy = _UNSWAP if x == "east" else f"In this CRS x is the {x}ing and y the {y}ing: {EXCHANGE}"
        yield Mistake(f"{_SWAPPED}, with {y}ing first", remedy, bool(inside.max() < -_OFFSHORE))
    if np.isinf(inside).all():
        yield Mistake("the projection puts them nowhere on Earth", REDECLARE)


def _degrees_as_metres(bounds: Bounds, area: Area, in_place: bool) -> Iterator[Mistake]:
    """Small numbers are honest beside a projection's origin, unless they spell out the CRS's own place."""
    x0, y0, x1, y1 = bounds
    if not _on_globe(bounds) or (x0 <= 0 <= x1 and y0 <= 0 <= y1):
        return

    def spells(place: Area) -> bool:
        return any(place.margin(*scatter(box, 2)).min() >= -_OFFSHORE for box in (bounds, _swapped(bounds)))

    cause = "they look like degrees, not metres"
    portuguese = any(map(spells, _PORTUGAL))
    if spells(area):
        national = max(area.width, area.north - area.south) < _CONTINENT
        yield Mistake(cause, REDECLARE, national or portuguese or not in_place)
    elif portuguese or not in_place:
        yield Mistake(cause, REDECLARE, portuguese and not in_place)
    elif max(x1 - x0, y1 - y0) < _CONTINENT and area.intersects(Area(*bounds)):
        yield Mistake(cause, REDECLARE, certain=False)


def _in_space(horizontal: Horizontal, bounds: Bounds) -> Iterator[Mistake]:
    farthest = float(np.hypot(*scatter(bounds, 2)).max()) if all(map(math.isfinite, bounds)) else math.inf
    if farthest > 2 * horizontal.datum.semi_major:
        yield Mistake("they lie far out in space", "Check that X, Y and Z are in metres.")
    elif farthest < _POLAR_CAP:
        area = _home(horizontal)
        polar = area is None or max(-area.south, area.north) > 85
        kind = "degrees" if _on_globe(bounds) else "projected coordinates"
        cause = f"they would lie at a pole, and look like {kind}"
        yield Mistake(cause, REDECLARE, kind == "degrees" or not polar)


def _portuguese_grids(bounds: Bounds) -> Iterator[str]:
    if max(map(abs, bounds)) < _LARGEST_COORDINATE and not _on_globe(bounds):
        for code, region, values in _GRIDS:
            if _inside(registered_horizontal(code), bounds, region).min() >= -3 * _EDGE:
                yield values


def _on_globe(bounds: Bounds) -> bool:
    """Longitudes may run to 360°, and a global grid's edge cells may overhang by half a cell."""
    x0, y0, x1, y1 = bounds
    overhang = min(_HALF_COARSEST_CELL, (y1 - y0) / 4) + 1e-6
    return max(-x0, x1) <= 360 + _HALF_COARSEST_CELL and max(-y0, y1) <= 90 + overhang


def _inside(horizontal: Horizontal, bounds: Bounds, area: Area) -> Floats:
    """How many degrees inside the area points across the bounds lie; -inf for those not on Earth."""
    places = to_geographic(horizontal, Points(*scatter(bounds, 11)))
    margin = area.margin(places.x, places.y)
    return np.where(np.isnan(margin), -np.inf, margin)


def _home(horizontal: Horizontal) -> Area | None:
    """The CRS's area of use or, failing that, its datum's."""
    area = area_of_use(horizontal)
    if area is None and horizontal.datum.code and (whole := crs_from(horizontal.datum.code).area_of_use):
        return Area(*whole.bounds)
    return area


def _swapped(bounds: Bounds) -> Bounds:
    return bounds[1], bounds[0], bounds[3], bounds[2]
