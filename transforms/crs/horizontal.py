"""Resolving a definition of a horizontal CRS: first its datum, then its place in the register."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

from pyproj import CRS

from ..errors import InputError
from ..operation import Remark
from . import epsg
from .datums import Datum, datum_by_code, datum_name, datums_named, is_national_etrs89, is_placeholder, registered_datum
from .equivalence import directions, method_of
from .matching import agrees, best_match, claims_of, matches, table_of, without_code
from .reference import Horizontal, crs_from

Shift = tuple[float, ...]
"""The translations of a TOWGS84 clause, in metres."""

GIVE_A_CODE = "Give the code of the true CRS. For a file, give it in input.crs, and add `override_crs: true`."
_USUAL_DATUMS = (4258, 4326, 5013, 4274, 4207, 4230, 4666)
_IRENET95 = "EPSG:4173"
_MOST_CANDIDATES = 6


def resolve_horizontal(crs: CRS, shift: Shift | None = None) -> tuple[Horizontal, list[Remark]]:
    """The true system of a 2D or geocentric definition, with warnings about what was not believed."""
    _check_usable(crs)
    datum, remarks = _identify_datum(crs, shift)
    by_code, by_name = claims_of(crs)
    belied = [f"its code, {by_code.code}"] if by_code and not _borne_out([by_code], crs, datum) else []
    misnamed = bool(by_name) and not _borne_out(by_name, crs, datum)
    if misnamed:
        belied.append(f'its name, "{crs.name}"')
    code = best_match(crs, datum)
    horizontal = registered_horizontal(code) if code else _own_definition(crs, datum, misnamed)
    if belied:
        message = f"The CRS's own parameters contradict {', and '.join(belied)}; the parameters were believed."
        remarks.append(Remark("crs-contradicted", message, warning=True))
    return horizontal, remarks


@lru_cache(maxsize=256)
def registered_horizontal(code: str) -> Horizontal:
    crs = crs_from(code)
    horizontal = Horizontal.of(crs)
    return replace(horizontal, datum=registered_datum(table_of(crs), code) or horizontal.datum)


def listed(entries: Iterable[tuple[str | None, str]], most: int = _MOST_CANDIDATES) -> str:
    """Codes and names for a message, the first few only."""
    texts = [f"{code} ({name})" if code else name for code, name in dict(entries).items()]
    rest = len(texts) - most
    return ", ".join(texts[:most]) + (f" and {rest} more" if rest > 0 else "")


def _check_usable(crs: CRS) -> None:
    if crs.is_engineering:
        namesakes = epsg.foremost(epsg.named("projected_crs", crs.name))
        hint = f" Its name is that of {listed(entry[:2] for entry in namesakes)}." if namesakes else ""
        raise InputError(f'"{crs.name}" is a local CRS, so its position on the Earth is unknown.{hint}', GIVE_A_CODE)
    kind = crs.to_json_dict()["type"]
    geographic = kind == "GeographicCRS" and directions(crs) == ("east", "north")
    if not (geographic or kind == "ProjectedCRS" or crs.is_geocentric):
        raise InputError(
            f'"{crs.name}" ({crs.type_name}) is not a projected, geocentric or ordinary geographic CRS.',
            "Convert the data to one of those first.",
        )
    if crs.is_geocentric and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f'The geocentric CRS "{crs.name}" is not in metres.', "Convert the data to metres.")


def _borne_out(entries: Iterable[epsg.RegisterRow], crs: CRS, datum: Datum) -> bool:
    # The 2D part of a 3D CRS keeps its name, so a geodetic CRS answers for its datum alone.
    return any(
        agrees(entry, crs, datum)
        or (len(crs_from(entry.code).axis_info) == 3 and registered_datum(table_of(crs), entry.code) == datum)
        for entry in entries
    )


def _identify_datum(crs: CRS, shift: Shift | None) -> tuple[Datum, list[Remark]]:
    """The first evidence that the ellipsoid bears out decides; later evidence settles a tie."""
    name = datum_name(crs)
    if _is_misread_etrs89(crs):
        message = f'The datum, given as "{name}", was taken to be ETRS89: GDAL reads ArcGIS\'s ETRS_1989 so.'
        return datum_by_code(epsg.ETRS89), [Remark("datum-alias", message)]
    possible: list[Datum] = []
    for evidence, datums in _evidence(crs, shift):
        fitting = [datum for datum in dict.fromkeys(datums) if datum and datum.has_ellipsoid_of(crs)]
        possible = [datum for datum in possible if datum in fitting] or possible or fitting
        if len(possible) == 1:
            datum = possible[0]
            if datum in datums_named(name):
                return datum, []
            message = f'The datum, given as "{name}", was taken to be {datum.name} from {evidence}.'
            return datum, [Remark("datum-inferred", message, warning=True)]
    raise _unknown_datum(crs, possible)


def _is_misread_etrs89(crs: CRS) -> bool:
    """GDAL looks a GeoTIFF's datum up by name, and for ArcGIS's ETRS_1989 finds Ireland's, which has that alias.

    A system that is truly Irish says so again: by a code, by its geographic CRS, or by a projection of its own.
    """
    irish, etrs89 = datum_by_code(_IRENET95), datum_by_code(epsg.ETRS89)
    assert crs.geodetic_crs is not None and crs.datum is not None
    if irish == etrs89 or datums_named(datum_name(crs)) != (irish,) or not etrs89.has_ellipsoid_of(crs):
        return False
    base = crs.geodetic_crs
    if datums_named(base.name) == (irish,) or epsg.identifier(base.to_json_dict()) == _IRENET95:
        return False
    as_etrs89, as_irish = best_match(crs, etrs89), best_match(crs, irish)
    # PROJ itself adds Ireland's code to a datum that is spelt ETRS_1989, so that code alone settles nothing.
    if epsg.identifier(crs.datum.to_json_dict()) and etrs89 not in datums_named(base.name):
        return bool(as_etrs89 and not as_irish)
    return bool(as_etrs89 or not as_irish)


def _evidence(crs: CRS, shift: Shift | None) -> Iterator[tuple[str, Iterable[Datum | None]]]:
    base, name = crs.geodetic_crs, datum_name(crs)
    assert base is not None and crs.datum is not None
    yield "its name", datums_named(name)
    yield "its code", [registered_datum("geodetic_datum", epsg.identifier(crs.datum.to_json_dict()))]
    yield "the CRS's code", [registered_datum("geodetic_crs", epsg.identifier(base.to_json_dict()))]
    by_code, by_name = claims_of(crs)
    yield "the CRS's code", _datums_claimed([by_code] if by_code else [], crs)
    # A datum with a strange name may be someone's own, in a definition copied from a registered one.
    if is_placeholder(name) or datums_named(name):
        yield "the CRS's name", datums_named(base.name)
        yield "the CRS's name", _datums_claimed(by_name, crs)
    if is_national_etrs89(base.name):
        yield "the CRS's name", [datum_by_code(epsg.ETRS89)]
    if shift is not None:
        shifted = _datums_shifted_by(shift)
        yield "its TOWGS84 clause", shifted if any(shift) else ()
        if not any(shift) and crs.ellipsoid == crs_from("EPSG:4326").ellipsoid:
            yield "its ellipsoid and TOWGS84 clause", [datum_by_code("EPSG:4326")]
        projected = [registered_datum("projected_crs", entry.code) for entry in matches(crs, None)]
        yield "its TOWGS84 clause and projection", [datum for datum in projected if datum in shifted]


def _datums_claimed(entries: Iterable[epsg.RegisterRow], crs: CRS) -> Iterator[Datum]:
    for entry in entries:
        datum = registered_datum(table_of(crs), entry.code)
        if datum and agrees(entry, crs, datum):
            yield datum


def _datums_shifted_by(shift: Shift) -> list[Datum | None]:
    """The datums for which the register has a Helmert with these translations, to WGS 84 or ETRS89."""
    rows = epsg.query(
        """
        SELECT DISTINCT source_crs_auth_name || ':' || source_crs_code FROM helmert_transformation_table
        WHERE target_crs_auth_name = 'EPSG' AND target_crs_code IN (4326, 4258)
          AND max(abs(tx - ?), abs(ty - ?), abs(tz - ?)) < 0.051
        """,
        *shift,
    )
    return [registered_datum("geodetic_crs", code) for (code,) in rows]


def _unknown_datum(crs: CRS, possible: list[Datum]) -> InputError:
    name = datum_name(crs)
    assert crs.ellipsoid is not None
    if possible:
        cause = f'The datum "{name}" may be any of {listed((datum.code, datum.name) for datum in possible)}.'
    elif datums_named(name):
        cause = f'The CRS names the datum "{name}", but has another ellipsoid, {crs.ellipsoid.name}.'
    else:
        cause = f'The datum "{name}" is not recognised, and many datums use its ellipsoid, {crs.ellipsoid.name}.'
    usual = [registered_datum("geodetic_crs", f"EPSG:{code}") for code in _USUAL_DATUMS]
    datums = possible or [datum for datum in usual if datum and datum.has_ellipsoid_of(crs)]

    def rank(entry: epsg.RegisterRow) -> tuple[bool, ...]:
        return registered_datum("projected_crs", entry.code) not in datums, not entry.code.startswith("EPSG:")

    alike = sorted((entry for entry in matches(crs, None) if not entry.deprecated), key=rank)
    if alike:
        cause += f" The likely candidates are {listed(entry[:2] for entry in alike)}."
    elif datums and not possible:
        cause += f" The likely datums are {listed((datum.code, datum.name) for datum in datums)}."
    return InputError(cause, GIVE_A_CODE)


def _own_definition(crs: CRS, datum: Datum, misnamed: bool) -> Horizontal:
    """An unregistered CRS, restated so that whoever reads it next finds the datum and no false claim."""
    described = without_code(crs)
    if misnamed or is_placeholder(crs.name):
        described["name"] = f"{datum.name} / custom {method_of(crs) if crs.is_projected else 'coordinates'}"
    base = crs.geodetic_crs
    assert base is not None
    if crs.is_projected and (code := best_match(base, datum)):
        # An older GDAL does not know the codes of the national datums that EPSG has split off ETRS89.
        described["base_crs"] = crs_from(epsg.ETRS89 if datum.code == epsg.ETRS89 else code).to_json_dict()
    elif datum not in datums_named(datum_name(crs)):
        geodetic = described.get("base_crs", described)
        (geodetic.get("datum") or geodetic["datum_ensemble"])["name"] = datum.name
    return replace(Horizontal.of(CRS.from_json_dict(described)), datum=datum)
