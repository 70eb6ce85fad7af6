"""Geodetic datums, told apart by EPSG's geographic CRS on each."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from pyproj import CRS

from . import epsg


@dataclass(frozen=True)
class Datum:
    """`code` is EPSG's 2D geographic CRS on the datum and on Greenwich, such as `EPSG:4258`."""

    name: str
    code: str | None
    semi_major: float
    semi_minor: float

    @property
    def ellipsoid(self) -> str:
        """The ellipsoid, in PROJ's words."""
        return f"+a={self.semi_major!r} +b={self.semi_minor!r}"


@lru_cache(maxsize=256)
def datum_by_code(code: str) -> Datum:
    return _datum(CRS.from_user_input(code), code)


def datum_of(crs: CRS) -> Datum:
    geodetic = crs.geodetic_crs
    assert geodetic is not None
    described = geodetic.to_json_dict()
    name = (described.get("datum") or described["datum_ensemble"])["name"]
    code = epsg.geographic_crs_on(name)
    return datum_by_code(code) if code else _datum(geodetic, None, name)


def _datum(crs: CRS, code: str | None, name: str | None = None) -> Datum:
    ellipsoid = crs.ellipsoid
    assert ellipsoid is not None
    return Datum(name or crs.name, code, ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre)
