"""A file may state its CRS in several places. Each one counts, and two that disagree are refused."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import combinations

from pyproj.exceptions import CRSError

from melrica.pipelines.config.input_output import Input
from melrica.transforms.crs.equivalence import same_coordinates
from melrica.transforms.crs.parse import brief
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference, crs_from
from melrica.transforms.errors import InputError

SETTLE = "Give the right one as input.crs, with `override_crs: true`."


def is_overridden(source: Input) -> bool:
    return bool(source.override_crs and source.crs and reference_of(source.crs))


def agreed_crs(source: Input, label: object, statements: Mapping[str, str | None]) -> str | None:
    """The fullest of the statements, or else the first. Each is keyed by where it is, such as "its .prj"."""
    stated = {place: text for place, text in statements.items() if text}
    if len(set(stated.values())) < 2:
        return next(iter(stated.values()), None)
    first, *others = stated.values()
    if all(_identical(first, other) for other in others):
        return first
    for (place, text), (other_place, other) in combinations(stated.items(), 2):
        if not agree(text, other) and not is_overridden(source):
            raise InputError(
                f"{label} states more than one CRS: {place} says {_name(text)}, and {other_place} says {_name(other)}.",
                SETTLE,
                ("input", "crs"),
            )
    return max(stated.values(), key=_fullness)


def agree(first: str, second: str) -> bool:
    """One that is silent on heights, or that names no known datum, does not contradict the other there."""
    one, other = reference_of(first), reference_of(second)
    if one and other:
        return _same(one, other) or _same_as_far_as_it_can_say(one, second) or _same_as_far_as_it_can_say(other, first)
    known, text = (one, second) if one else (other, first)
    return known is None or fits(known, text)


def _same(one: Reference, other: Reference) -> bool:
    heights = not (one.vertical and other.vertical) or one.vertical.same_as(other.vertical)
    return heights and one.horizontal.same_as(other.horizontal)


def _same_as_far_as_it_can_say(known: Reference, text: str) -> bool:
    """The first version of WKT loses some systems' axes and methods, such as Krovak's."""
    if not text.lstrip().upper().startswith(("PROJCS", "GEOGCS", "COMPD_CS")):
        return False
    for dialect in ("WKT1_GDAL", "WKT1_ESRI"):
        with suppress(CRSError):
            written, found = reference_of(crs_from(known.wkt).to_wkt(dialect)), reference_of(text)
            if written and found and _same(written, found):
                return True
    return False


def fits(known: Reference, text: str) -> bool:
    """Whether a definition has the projection and the units of a known CRS, whatever its datum."""
    try:
        crs = crs_from(text)
    except CRSError:
        return True
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    crs = (crs.source_crs if crs.is_bound else None) or crs
    return crs.ellipsoid is None or same_coordinates(crs, known.horizontal.crs)


def _identical(first: str, second: str) -> bool:
    """The usual case, a code and its own definition, needs no search of the register."""
    try:
        return crs_from(first).equals(crs_from(second), ignore_axis_order=True)
    except CRSError:
        return False


def _fullness(text: str) -> int:
    found = reference_of(text)
    return 0 if found is None else 1 + (found.vertical is not None)


def reference_of(text: str) -> Reference | None:
    try:
        return recognise(text).reference
    except InputError:
        return None


def _name(text: str) -> str:
    if (found := reference_of(text)) is None:
        return brief(text)
    return f"{found.label} ({found.name})" if found.horizontal.code else f"{found.name}, with parameters of its own"
