"""Finding the registered CRSs that give the same coordinates as a definition does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyproj import CRS

from ..area import scatter
from ..errors import PipelineError
from ..points import Points
from . import epsg
from .datums import Datum, registered_datum, systems_on
from .epsg import RegisterRow
from .equivalence import central_meridian, method_of, same_coordinates, same_meridian
from .projection import area_of_use, from_geographic
from .reference import Horizontal, crs_from

_SAME_PLACE = 0.002
_LONGITUDES = "8802, 8812, 8822, 8830, 8833"
_DEGREES_PER_UNIT = """coalesce(
    (SELECT conv_factor * 57.29578 FROM unit_of_measure WHERE auth_name = 'EPSG' AND code = {}), 1)"""
# Within a degree is enough to sift by, so EPSG's sexagesimal values (which have no factor) pass as degrees.
_NEAR_MERIDIAN = " OR ".join(
    f"""param{n}_code IN ({_LONGITUDES}) AND 1 > abs(180 - abs(180 - abs(
      param{n}_value * {_DEGREES_PER_UNIT.format(f"param{n}_uom_code")}
      + meridian.longitude * {_DEGREES_PER_UNIT.format("meridian.uom_code")} - ?3)))"""
    for n in (1, 2, 3)
)
_PROJECTED = f"""
    SELECT crs.auth_name || ':' || crs.code, crs.name, crs.deprecated FROM projected_crs crs
    CROSS JOIN geodetic_crs base ON (base.auth_name, base.code) = (geodetic_crs_auth_name, geodetic_crs_code)
    CROSS JOIN geodetic_datum datum ON (datum.auth_name, datum.code) = (datum_auth_name, datum_code)
    CROSS JOIN prime_meridian meridian
      ON (meridian.auth_name, meridian.code) = (prime_meridian_auth_name, prime_meridian_code)
    LEFT JOIN conversion_table conversion
      ON (conversion.auth_name, conversion.code) = (conversion_auth_name, conversion_code)
    WHERE crs.auth_name IN ('EPSG', 'ESRI')
      AND (?1 IS NULL OR instr(?1, ' ' || geodetic_crs_auth_name || ':' || geodetic_crs_code || ' '))
      AND (crs.text_definition LIKE '%PROJECTION["' || ?2 || '"%' OR ({_NEAR_MERIDIAN})
        AND method_code IN (SELECT code FROM conversion_method WHERE name LIKE ?2))
"""


def table_of(crs: CRS) -> str:
    return "projected_crs" if crs.is_projected else "geodetic_crs"


def claims_of(crs: CRS) -> tuple[RegisterRow | None, tuple[RegisterRow, ...]]:
    """What a definition says that it is: by its code, and by its name."""
    table = table_of(crs)
    return epsg.coded(table, epsg.identifier(crs.to_json_dict())), epsg.named(table, crs.name)


def best_match(crs: CRS, datum: Datum) -> str | None:
    """The code of the registered CRS on `datum` that a 2D or geocentric definition amounts to."""
    by_code, by_name = claims_of(crs)
    claimed = [entry for entry in (by_code, *by_name) if entry and agrees(entry, crs, datum)]
    for entry in claimed:
        if entry.code.startswith("EPSG:") and not entry.deprecated:
            return entry.code

    def rank(entry: RegisterRow) -> tuple[object, ...]:
        registered = crs_from(entry.code)
        return (
            entry.deprecated,
            not entry.code.startswith("EPSG:"),
            entry.code not in [claim.code for claim in claimed],
            not same_meridian(registered, crs),
            crs.is_projected and registered.axis_info[0].direction != crs.axis_info[0].direction,
            registered.axis_info[0].direction != "north",
            len(entry.code),
            entry.code,
        )

    return min([*claimed, *matches(crs, datum)], key=rank, default=RegisterRow("", "", False)).code or None


def matches(crs: CRS, datum: Datum | None) -> Iterator[RegisterRow]:
    """The registered CRSs with a definition's parameters: on one datum, or on any with its ellipsoid."""
    if crs.is_projected:
        bases = f" {' '.join(systems_on(datum))} " if datum else None
        rows = epsg.query(_PROJECTED, bases, method_of(crs).replace("_", " "), central_meridian(crs))
        entries = [RegisterRow(*row) for row in rows]
    else:
        codes = systems_on(datum) if datum else []
        entries = [entry for code in codes if (entry := epsg.coded("geodetic_crs", code))]
    for entry in entries:
        own = registered_datum(table_of(crs), entry.code)
        if own and own.has_ellipsoid_of(crs) and _has_parameters_of(crs_from(entry.code), crs):
            yield entry


def agrees(entry: RegisterRow, crs: CRS, datum: Datum) -> bool:
    """Whether a definition on `datum` bears out its claim to be a registered CRS."""
    if registered_datum(table_of(crs), entry.code) != datum:
        return False
    registered = crs_from(entry.code)
    return _has_parameters_of(registered, crs) or (crs.is_projected and _projects_alike(registered, crs))


def _has_parameters_of(registered: CRS, crs: CRS) -> bool:
    if len(registered.axis_info) != len(crs.axis_info) or not same_coordinates(registered, crs):
        return False
    # PROJ keeps in a remark, and obeys, those parts of a PROJ string that WKT has no words for.
    overruled = crs.is_projected and "PROJ CRS string" in (crs.remarks or "")
    return not overruled or _projects_alike(registered, crs)


def _projects_alike(registered: CRS, crs: CRS) -> bool:
    """Many a projection can be stated by two methods; trying both over the area of use tells."""
    first, second = Horizontal.of(registered), Horizontal.of(CRS.from_json_dict(without_code(crs)))
    area = area_of_use(first)
    if area is None or len(registered.axis_info) != 2:
        return False
    places = Points(*scatter((area.west, max(area.south, -85), area.west + area.width, min(area.north, 85)), 4))
    try:
        ours, theirs = from_geographic(first, places), from_geographic(second, places)
    except PipelineError:
        return False
    apart = np.hypot(ours.x - theirs.x, ours.y - theirs.y)[np.isfinite(ours.x)] * first.unit
    return bool(apart.size and (apart < _SAME_PLACE).all())


def without_code(crs: CRS) -> dict[str, Any]:
    """A definition as PROJJSON, less its claim to a code."""
    return {key: value for key, value in crs.to_json_dict().items() if key not in ("id", "ids")}
