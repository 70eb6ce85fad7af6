"""Resolving a definition of a vertical CRS by its datum, unit and direction."""

from __future__ import annotations

import math
import re
from functools import lru_cache

from pyproj import CRS

from ..operation import Remark
from . import epsg
from .datums import datums_named, is_placeholder
from .matching import without_code
from .reference import Vertical, crs_from

_OWN_NAME = re.compile(r"(normal|ellipsoidal)[ _]heights?[ _]on[ _](.+)", re.IGNORECASE)


def own_vertical(name: str) -> Vertical | None:
    """The heights that Melrica names itself, with the datum's name mended after Esri's spelling."""
    own = _OWN_NAME.fullmatch(name)
    if own is None:
        return None
    spelt = own[2].replace("_", " ")
    if own[1].lower() == "ellipsoidal":
        datums = datums_named(own[2])
        return Vertical.ellipsoidal(datums[0].name if len(datums) == 1 else spelt)
    entries = [entry for entry in epsg.foremost(epsg.named("vertical_datum", own[2])) if not entry.alias]
    return Vertical.normal(entries[0].name if len(entries) == 1 else spelt)


@lru_cache(maxsize=256)
def registered_vertical(code: str) -> Vertical:
    return Vertical.of(crs_from(code))


def resolve_vertical(crs: CRS) -> tuple[Vertical | None, list[Remark]]:
    """The true system of a definition; None if all that it says is that heights are metres."""
    if own := own_vertical(crs.name):
        return own, []
    given = Vertical.of(CRS.from_json_dict(without_code(crs)))
    # Esri registers ellipsoidal heights as vertical CRSs, each named after its geodetic datum.
    ellipsoids = datums_named(given.datum) if crs.axis_info[0].name.lower() == "ellipsoidal height" else ()
    if len(ellipsoids) == 1 and given.unit == 1:
        return Vertical.ellipsoidal(ellipsoids[0].name), []
    by_code = epsg.coded("vertical_crs", epsg.identifier(crs.to_json_dict()))
    claims = [*filter(None, [by_code]), *epsg.foremost(epsg.named("vertical_crs", crs.name))]
    kin = _systems_on_datum(crs, claims)
    if not kin:
        if is_placeholder(given.datum) and is_placeholder(given.name) and given.unit == 1:
            message = "The CRS has a vertical part that names no datum, so the heights' meaning is unknown."
            return None, [Remark("vertical-unknown", message, warning=True)]
        message = f'The vertical CRS "{crs.name}" is in no register; it was kept as it is defined.'
        return given, [Remark("vertical-unregistered", message, warning=True)]
    fitting = [code for code in kin if math.isclose(registered_vertical(code).unit, given.unit, rel_tol=1e-8)]
    claimed = [claim.code for claim in claims if claim.code in fitting]
    remarks = []
    if claims and not claimed:
        message = (
            f"The vertical CRS claims to be {claims[0].code} ({claims[0].name}), but its datum, unit or "
            "direction contradicts that; the claim was not believed."
        )
        remarks.append(Remark("crs-contradicted", message, warning=True))
    if fitting:
        current = [code for code in claimed if code.startswith("EPSG:")]
        return registered_vertical((current or fitting)[0]), remarks
    return _in_own_unit(crs, registered_vertical(kin[0])), remarks


def _systems_on_datum(crs: CRS, claims: list[epsg.RegisterRow]) -> list[str]:
    """The registered CRSs on a definition's datum, best first."""
    described = crs.to_json_dict()
    datum = described.get("datum") or described["datum_ensemble"]
    name = datum["name"]
    datums = [entry.code for entry in epsg.foremost(epsg.named("vertical_datum", name))]
    if len(datums) != 1:
        by_code = epsg.coded("vertical_datum", epsg.identifier(datum))
        # Some writers give the datum its CRS's name.
        namesakes = epsg.foremost(epsg.named("vertical_crs", name))
        trusted = [claim for claim in claims if is_placeholder(name) or datums or claim.code == _code(crs)]
        others = [by_code.code] if by_code else [_datum_under(entry) for entry in (*trusted, *namesakes)]
        datums = [code for code in others if code in datums or not datums][:1]
    rows = epsg.query(
        "SELECT auth_name || ':' || code FROM vertical_crs WHERE datum_auth_name || ':' || datum_code = ?"
        " ORDER BY deprecated, auth_name, code",
        datums[0] if datums else None,
    )
    return [row[0] for row in rows]


def _code(crs: CRS) -> str | None:
    return epsg.identifier(crs.to_json_dict())


def _datum_under(entry: epsg.RegisterRow) -> str:
    sql = "SELECT datum_auth_name || ':' || datum_code FROM vertical_crs WHERE auth_name = ? AND code = ?"
    return epsg.query(sql, *entry.code.split(":"))[0][0]


def _in_own_unit(crs: CRS, sibling: Vertical) -> Vertical:
    """A registered datum, with a unit or a direction that no registered CRS on it has."""
    axis = crs.axis_info[0]
    described = without_code(crs_from(sibling.wkt))
    described["coordinate_system"] = crs.to_json_dict()["coordinate_system"]
    sense = "depth" if axis.direction == "down" else "height"
    described["name"] = f"{sibling.datum.strip()} {sense} ({axis.unit_name})"
    return Vertical.of(CRS.from_json_dict(described))
