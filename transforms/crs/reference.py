"""Reference systems as plain values: a horizontal CRS and, apart from it, what the heights mean."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from pyproj import CRS
from pyproj.crs import CompoundCRS

from .datums import Datum, datum_of
from .equivalence import same_coordinates

UNNAMED_DATUM = "unnamed datum"
_OWN_VERTICAL = re.compile(r"(Normal|Ellipsoidal)[ _]heights?[ _]on[ _](.+)")


@dataclass(frozen=True)
class Horizontal:
    """A 2D geographic or projected CRS, or a geocentric one. `unit` is metres or degrees per unit."""

    name: str
    code: str | None
    wkt: str
    kind: Literal["geographic", "projected", "geocentric"]
    datum: Datum
    unit: float

    @classmethod
    def of(cls, crs: CRS) -> Horizontal:
        unit = crs.axis_info[0].unit_conversion_factor
        if crs.is_geographic:
            return cls(crs.name, code_of(crs), crs.to_wkt(), "geographic", datum_of(crs), _degrees(unit))
        kind: Literal["projected", "geocentric"] = "geocentric" if crs.is_geocentric else "projected"
        return cls(crs.name, code_of(crs), crs.to_wkt(), kind, datum_of(crs), unit)

    @property
    def crs(self) -> CRS:
        return crs_from(self.wkt)

    def same_as(self, other: Horizontal) -> bool:
        if self.code and other.code and self.code == other.code:
            return True
        return self.datum == other.datum and same_coordinates(self.crs, other.crs)


@dataclass(frozen=True)
class Vertical:
    """What Z means. `unit` is metres upward per unit, so it is negative for depths.

    `datum` names the zero surface: the vertical datum's name or, for ellipsoidal heights, the geodetic
    datum's. `normal` marks normal heights computed from gravity, which no register has a code for.
    """

    name: str
    code: str | None
    wkt: str
    kind: Literal["gravity", "ellipsoidal", "normal"]
    datum: str
    unit: float = 1.0

    @classmethod
    def of(cls, crs: CRS) -> Vertical:
        if own := _OWN_VERTICAL.fullmatch(crs.name):
            datum = own[2].replace("_", " ")
            return cls.normal(datum) if own[1] == "Normal" else cls.ellipsoidal(datum)
        axis = crs.axis_info[0]
        unit = axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)
        described = crs.to_json_dict()
        datum = (described.get("datum") or described["datum_ensemble"])["name"]
        return cls(crs.name, code_of(crs), crs.to_wkt(), "gravity", datum, unit)

    @classmethod
    def ellipsoidal(cls, datum: str) -> Vertical:
        name = f"Ellipsoidal height on {datum}"
        return cls(name, None, _vertical_wkt(name), "ellipsoidal", datum)

    @classmethod
    def normal(cls, datum: str = UNNAMED_DATUM) -> Vertical:
        name = f"Normal height on {datum}"
        return cls(name, None, _vertical_wkt(name), "normal", datum)

    def same_as(self, other: Vertical) -> bool:
        return (self.kind, self.datum) == (other.kind, other.datum) and abs(self.unit - other.unit) < 1e-9


@dataclass(frozen=True)
class Reference:
    """A horizontal CRS with the meaning of its heights, where that is known."""

    horizontal: Horizontal
    vertical: Vertical | None = None

    @classmethod
    def of(cls, crs: CRS) -> Reference:
        """Split a CRS as it stands. Text from users and files goes through `recognition` instead."""
        if crs.is_compound:
            horizontal, vertical = crs.sub_crs_list[:2]
            return cls(Horizontal.of(horizontal), Vertical.of(vertical))
        if len(crs.axis_info) == 2:
            return cls(Horizontal.of(crs))
        flat = Horizontal.of(crs if crs.is_geocentric else crs.to_2d())
        return cls(flat, Vertical.ellipsoidal(flat.datum.name))

    @property
    def on_own_ellipsoid(self) -> bool:
        """Whether heights are ellipsoidal, and on the ellipsoid of the horizontal datum."""
        vertical = self.vertical
        return bool(vertical and vertical.kind == "ellipsoidal" and vertical.datum == self.horizontal.datum.name)

    @property
    def name(self) -> str:
        if self.vertical is None or self.horizontal.kind == "geocentric":
            return self.horizontal.name
        return f"{self.horizontal.name} + {self.vertical.name}"

    @property
    def label(self) -> str:
        """The shortest way to say it, such as `EPSG:3763+5621`."""
        horizontal = self.horizontal.code or self.horizontal.name
        if self.vertical is None or self.horizontal.kind == "geocentric":
            return horizontal
        if self.on_own_ellipsoid:
            return f"{horizontal}+ellipsoidal"
        if self.vertical.code and horizontal.startswith("EPSG:"):
            return f"{horizontal}+{self.vertical.code.removeprefix('EPSG:')}"
        return f"{horizontal} + {self.vertical.code or self.vertical.name}"

    @property
    def wkt(self) -> str:
        """The CRS to write into a file, as WKT2: compound whenever the heights' meaning is known."""
        return _joined_wkt(self)


@lru_cache(maxsize=256)
def crs_from(definition: str) -> CRS:
    return CRS.from_user_input(definition)


def code_of(crs: CRS) -> str | None:
    """The code that a CRS itself carries; never one that PROJ guesses for it."""
    identifier = crs.to_json_dict().get("id")
    return f"{identifier['authority']}:{identifier['code']}" if identifier else None


@lru_cache(maxsize=64)
def _joined_wkt(reference: Reference) -> str:
    horizontal, vertical = reference.horizontal, reference.vertical
    if vertical is None or horizontal.kind == "geocentric":
        return horizontal.wkt
    if reference.on_own_ellipsoid and code_of(solid := horizontal.crs.to_3d()):
        return solid.to_wkt()
    # Few formats can hold a 3D CRS that has no code, so other ellipsoidal heights are named instead.
    return CompoundCRS(reference.name, [horizontal.crs, crs_from(vertical.wkt)]).to_wkt()


def _vertical_wkt(name: str) -> str:
    quoted = name.replace('"', '""')
    return f'VERTCRS["{quoted}",VDATUM["{quoted}"],CS[vertical,1],AXIS["height (H)",up,LENGTHUNIT["metre",1]]]'


def _degrees(radians: float) -> float:
    return round(radians * 57.29577951308232, 12)
