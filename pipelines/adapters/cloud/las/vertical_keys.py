"""The vertical GeoKeys, as files really use them. laspy passes them over, and GDAL lets a code overrule the unit."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from melrica.transforms.crs import epsg
from melrica.transforms.crs.datums import is_placeholder
from melrica.transforms.crs.reference import Reference, code_of, crs_from
from melrica.transforms.crs.vertical import own_vertical

from .geokeys import USER_DEFINED, VERTICAL, VERTICAL_CITATION, VERTICAL_DATUM, VERTICAL_UNIT, Keys, Value

_ELLIPSOIDS = range(5001, 5034)
"""GeoTIFF 1.0's codes for heights above an ellipsoid: its EPSG code, less 2000."""


class Unit(NamedTuple):
    name: str
    metres: float
    code: int | None = None

    def equals(self, metres: float) -> bool:
        return math.isclose(self.metres, abs(metres), rel_tol=1e-8)


class Heights(NamedTuple):
    """What a file says of Z. `crs` is text to put after a plus sign; `unknown` is what was said and not understood."""

    crs: str | None = None
    unit: Unit | None = None
    unknown: str | None = None


METRE = Unit("metre", 1.0, 9001)


def _units() -> list[Unit]:
    sql = "SELECT name, conv_factor, code FROM unit_of_measure WHERE auth_name = 'EPSG' AND type = 'length'"
    return [Unit(name, metres, int(code)) for name, metres, code in epsg.query(f"{sql} AND conv_factor ORDER BY code")]


def unit_of(metres: float) -> Unit:
    fitting = (unit for unit in (METRE, *_units()) if unit.equals(metres))
    return next(fitting, Unit(f"{abs(metres):.10g} m", abs(metres)))


def heights_in(keys: Keys, horizontal: str | None) -> Heights:
    code, datum, citation = keys.get(VERTICAL), keys.get(VERTICAL_DATUM), str(keys.get(VERTICAL_CITATION, ""))
    unit = next((unit for unit in _units() if unit.code == keys.get(VERTICAL_UNIT)), None)
    if unit is None and VERTICAL_UNIT in keys:
        return Heights(unknown=f"the unit {keys[VERTICAL_UNIT]}")
    if ellipsoidal := _ellipsoidal(code, horizontal):
        return Heights(ellipsoidal, unit)
    # A citation may go on after the name, as in "NAVD88 - Geoid12B (Feet)".
    name = re.split(r" - |\||,| via ", citation)[0]
    named = [entry.code for table in ("vertical_crs", "vertical_datum") for entry in _only(table, name)]
    # GeoTIFF 1.0 listed the codes of datums for this key, and some writers swap the two keys.
    # A name alone leaves the unit open.
    for candidate in (f"EPSG:{code}", f"EPSG:{datum}", *(named if unit else ())):
        if found := _registered(candidate, unit):
            flat = crs_from(horizontal) if horizontal and unit is None and found != candidate else None
            if flat and flat.is_projected and flat.axis_info[0].unit_conversion_factor != 1:
                return Heights(unknown=f"the datum {candidate} with no unit")  # Feet and metres are both usual.
            return Heights(found, unit)
    if own_vertical(citation):
        return Heights(citation, unit)
    said = [f"the code {number}" for number in (code, datum) if number not in (None, USER_DEFINED)]
    said += [] if is_placeholder(citation) else [f'"{citation}"']
    return Heights(None, unit, " and ".join(said) or None)


def _only(table: str, name: str) -> list[epsg.RegisterRow]:
    entries = epsg.foremost(epsg.named(table, name))
    return entries if len({entry.code for entry in entries}) == 1 and entries[0].code.startswith("EPSG:") else []


def _ellipsoidal(code: Value | None, horizontal: str | None) -> str | None:
    if isinstance(code, int) and code in _ELLIPSOIDS:
        axis = epsg.query("SELECT semi_major_axis FROM ellipsoid WHERE auth_name = 'EPSG' AND code = ?", code + 2000)
        own = crs_from(horizontal).ellipsoid if horizontal else None
        if axis and (own is None or abs(own.semi_major_metre - axis[0][0]) < 0.01):
            return "ellipsoidal"
    elif epsg.coded("geodetic_crs", f"EPSG:{code}") and (solid := Reference.of(crs_from(f"EPSG:{code}")).vertical):
        return solid.name
    return None


def _registered(code: str, unit: Unit | None) -> str | None:
    """The CRS with this code, or on the datum with this code, in the stated unit."""
    authority, _, number = code.partition(":")
    own = epsg.query("SELECT datum_code FROM vertical_crs WHERE auth_name = ? AND code = ?", authority, number)
    if own and (unit is None or unit.equals(crs_from(code).axis_info[0].unit_conversion_factor)):
        return code
    sql = (
        "SELECT 'EPSG:' || code FROM vertical_crs WHERE auth_name = 'EPSG' AND datum_code = ? ORDER BY deprecated, code"
    )
    direction = crs_from(code).axis_info[0].direction if own else "up"
    kin = [row[0] for row in epsg.query(sql, own[0][0] if own else number)]
    kin = [other for other in kin if crs_from(other).axis_info[0].direction == direction]
    fitting = [other for other in kin if (unit or METRE).equals(crs_from(other).axis_info[0].unit_conversion_factor)]
    # With no CRS in that unit, the heights are converted to the unit of one that there is.
    return next(iter(fitting or kin), None)


def vertical_keys(reference: Reference, unit: Unit | None) -> dict[int, Value]:
    """`unit` is that of heights which have no CRS."""
    vertical = reference.vertical
    if reference.horizontal.kind == "geocentric":
        return {}
    if vertical is None:
        return {VERTICAL_UNIT: unit.code} if unit and unit.code else {}
    code = code_of(reference.horizontal.crs.geodetic_crs.to_3d()) if reference.on_own_ellipsoid else vertical.code  # type: ignore[union-attr]
    number = int(code[5:]) if code and code.startswith("EPSG:") else USER_DEFINED
    keys: dict[int, Value] = {VERTICAL: min(number, USER_DEFINED), VERTICAL_CITATION: vertical.name}
    return keys | {VERTICAL_UNIT: unit_of(vertical.unit).code or USER_DEFINED}
