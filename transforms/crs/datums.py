"""Geodetic datums, told apart by EPSG's geographic CRS on each."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from pyproj import CRS
from pyproj.crs import Datum as RegisteredDatum

from . import epsg

# Names that the register lacks, files under datums of Esri's own, or gives to two datums at once.
OTHER_NAMES = {
    "EPSG:4207": ("Datum Lisboa Hayford", "Lisboa Hayford", "Datum Lisboa", "Lisboa", "Lisboa 1937", "Datum Lx", "DLx"),
    "EPSG:4666": ("Datum Lisboa Bessel", "Lisboa Bessel", "Datum Lisboa 1890", "Lisboa 1890"),
    "EPSG:4173": ("ETRS89-IRE [ETRF2000]",),
    "EPSG:4274": ("Datum 1973",),
    "EPSG:4182": ("Observ Meteorologico 1939", "Observatorio Meteorologico 1939"),
    "EPSG:4183": ("Graciosa Base SW 1948",),
    "EPSG:4184": ("Sao Braz",),
}
_BY_OTHER_NAME = {epsg.plain(name): code for code, names in OTHER_NAMES.items() for name in names}
_PLACEHOLDER = re.compile(r"$|unknown|unnamed|undefined|unspecified|notspecified|userdefined|none$|custom$")
# Admits a flattening rounded to 298.257, and parts every two ellipsoids that differ on the ground.
_SAME_AXIS = 0.02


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

    @property
    def is_modern(self) -> bool:
        """Whether it is on GRS80 or WGS 84's ellipsoid, as the Earth-centred datums are."""
        return self.semi_major == 6378137

    @property
    def is_dynamic(self) -> bool:
        """Whether the ground moves in it, as in an ITRF or WGS 84, so that a position needs an epoch."""
        return self.code is not None and epsg.is_dynamic(self.code)

    def has_ellipsoid_of(self, crs: CRS) -> bool:
        semi_major, semi_minor = _axes(crs)
        return max(abs(semi_major - self.semi_major), abs(semi_minor - self.semi_minor)) < _SAME_AXIS


@lru_cache(maxsize=256)
def datum_by_code(code: str) -> Datum:
    crs = CRS.from_user_input(code)
    return Datum(crs.name, code, *_axes(crs))


def datum_of(crs: CRS) -> Datum:
    """The datum that a CRS names. It has no code if it is not EPSG's, or if the ellipsoid belies the name."""
    name = datum_name(crs)
    datums = [datum for datum in datums_named(name) if datum.has_ellipsoid_of(crs)]
    return datums[0] if len(datums) == 1 else Datum(name, None, *_axes(crs))


def datum_name(crs: CRS) -> str:
    assert crs.datum is not None
    return crs.datum.name


def is_placeholder(name: str) -> bool:
    """Whether a name, such as `D_unknown`, says only that there is none."""
    return bool(_PLACEHOLDER.match(epsg.plain(name)))


def is_national_etrs89(name: str) -> bool:
    """Whether a name is like ETRS89-PRT [1995], as a file has it that was written with a newer register than ours."""
    return bool(re.match(r"(D_|GCS_)?ETRS_?(19)?89[-_][A-Z]{3}([ _]|$)", name))


@lru_cache(maxsize=256)
def datums_named(name: str) -> tuple[Datum, ...]:
    """The datums that go by a name, their own or that of a geographic CRS on them."""
    if code := _BY_OTHER_NAME.get(epsg.plain(name)):
        return (datum_by_code(code),)
    found: tuple[Datum, ...] = ()
    for table in ("geodetic_datum", "geodetic_crs"):
        datums = [registered_datum(table, entry.code) for entry in epsg.foremost(epsg.named(table, name))]
        distinct = tuple(dict.fromkeys(filter(None, datums)))
        if any(datum.code for datum in distinct):
            return distinct
        found = found or distinct
    if not found and is_national_etrs89(name):
        return (datum_by_code(epsg.ETRS89),)
    return found


@lru_cache(maxsize=1024)
def registered_datum(table: str, code: str | None) -> Datum | None:
    """The datum of a row of `geodetic_datum`, `geodetic_crs` or `projected_crs`."""
    entry = epsg.coded(table, code)
    if entry is None:
        return None
    authority, number = entry.code.split(":")
    if table != "geodetic_datum":
        link, parent = ("datum", "geodetic_datum") if table == "geodetic_crs" else ("geodetic_crs",) * 2
        sql = f"SELECT {link}_auth_name || ':' || {link}_code FROM {table} WHERE auth_name = ? AND code = ?"
        return registered_datum(parent, epsg.query(sql, authority, number)[0][0])
    if is_placeholder(entry.name):
        return None
    geographic = epsg.geographic_crs_on(entry.name) if authority == "EPSG" else _epsg_twin(entry)
    if geographic:
        return datum_by_code(geographic)
    return Datum(entry.name, None, *_axes(RegisteredDatum.from_authority(authority, number)))


def systems_on(datum: Datum) -> list[str]:
    """The codes of the geodetic CRSs on a datum, on whichever meridian and under whichever authority."""
    codes = [code for code, standing in epsg.geodetic_datums().items() if standing == datum.code]
    rows = epsg.query(
        f"""
        SELECT auth_name || ':' || code FROM geodetic_crs WHERE (datum_auth_name, datum_code) IN (
          SELECT datum_auth_name, datum_code FROM geodetic_crs
          WHERE auth_name = 'EPSG' AND code IN ({", ".join("?" * len(codes))})
          UNION SELECT auth_name, code FROM geodetic_datum WHERE name = ?)
        """,
        *codes,
        None if datum.code else datum.name,
    )
    others = OTHER_NAMES.get(datum.code or "", ())[:1]
    esri = [entry.code for name in others for entry in epsg.named("geodetic_crs", name) if not entry.alias]
    return [row[0] for row in rows] + esri


def _epsg_twin(entry: epsg.RegisterRow) -> str | None:
    """EPSG's code for another authority's datum, where it is known to be the same."""
    if code := _BY_OTHER_NAME.get(epsg.plain(entry.name)):
        return code
    rows = epsg.query(
        """
        SELECT 'EPSG:' || replacement_code FROM deprecation
        JOIN geodetic_crs ON auth_name = deprecated_auth_name AND code = deprecated_code
        WHERE table_name = 'geodetic_crs' AND replacement_auth_name = 'EPSG'
          AND datum_auth_name = ? AND datum_code = ?
        """,
        *entry.code.split(":"),
    )
    successor = registered_datum("geodetic_crs", rows[0][0]) if rows else None
    return successor.code if successor else None


def _axes(owner: Any) -> tuple[float, float]:
    return owner.ellipsoid.semi_major_metre, owner.ellipsoid.semi_minor_metre
