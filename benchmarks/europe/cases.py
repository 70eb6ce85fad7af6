"""The systems to try, each at one place in each country that uses it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyproj import CRS
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from melrica.transforms.area import Area, scatter
from melrica.transforms.catalogue.countries import countries_named, place_of

EUROPE = countries_named(
    "Albania, Andorra, Austria, Belarus, Belgium, Bosnia and Herzegovina, Bulgaria, Channel Islands, Croatia, Cyprus,"
    " Czechia, Denmark, Estonia, Faroe Islands, Finland, France, Germany, Gibraltar, Greece, Hungary, Iceland, Ireland,"
    " Isle of Man, Italy, Kosovo, Latvia, Liechtenstein, Lithuania, Luxembourg, Malta, Moldova, Montenegro,"
    " Netherlands, North Macedonia, Norway, Poland, Portugal, Romania, Serbia, Slovakia, Slovenia, Spain, Sweden,"
    " Switzerland, Turkey, Ukraine, United Kingdom"
)
_MAP = Area(-32, 27, 45, 81)


@dataclass(frozen=True)
class Case:
    """`country` is empty for a system of the sea, or of an island that is off the map."""

    code: str
    vertical: bool
    country: str
    lon: float
    lat: float


def cases() -> Iterator[Case]:
    for info in query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.VERTICAL_CRS]):
        area, words = Area(*info.area_of_use.bounds), info.area_of_use.name
        if area.intersects(_MAP) and (countries_named(words) & EUROPE or words.startswith("Europe")):
            yield from cases_of(f"EPSG:{info.code}")


def cases_of(code: str) -> Iterator[Case]:
    """A system that names no country on the map is tried in the middle of its area."""
    crs = CRS(code)
    area = Area(*crs.area_of_use.bounds)
    places = _places(area)
    tried = {country: places[country] for country in sorted(countries_named(crs.area_of_use.name) & EUROPE & {*places})}
    for country, (lon, lat) in (tried or {"": area.centre}).items():
        yield Case(code, crs.is_vertical, country, lon, lat)


@cache
def _places(area: Area) -> dict[str, tuple[float, float]]:
    """In each country under the box, a point near the middle of its part: inland and off borders if it can be."""
    box = (area.west, area.south, area.west + area.width, area.north)
    found: dict[str, list[tuple[float, ...]]] = {}
    for lon, lat in np.transpose(scatter(box, 25)).tolist():
        place = place_of(Area(lon, lat, lon, lat))
        if place.shares and area.margin(np.array([lon]), np.array([lat]))[0] > 1e-6:
            found.setdefault(next(iter(place.shares)), []).append((len(place.shares) - place.inland / 2, lon, lat))
    places = {}
    for country, listed in found.items():
        points = np.array([point[1:] for point in listed if point[0] == min(listed)[0]])
        places[country] = tuple(points[np.argmin(np.hypot(*(points - np.median(points, axis=0)).T))].tolist())
    return places
