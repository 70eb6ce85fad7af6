"""The ways of writing a CRS down. PROJ is given only definitions and known codes: it would guess at names."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from pyproj import CRS
from pyproj.exceptions import CRSError

from ..errors import InputError
from . import epsg
from .datums import is_placeholder
from .horizontal import listed
from .near_names import near_names
from .portuguese import systems_called
from .reference import crs_from

_CODES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<authority>)(?P<code>[0-9]+)",
        r"(?:\+init=)?(?P<authority>EPSG|ESRI)[\s:_]*(?P<code>[0-9]+)(?:\s+\+(?:no_defs|type=crs|wktext))*",
        r"(?P<authority>[a-z]\w*)::?(?P<code>[\w.]+)",
        r"(?:urn:(?:x-)?(?:ogc|opengis):(?:def:)?)?crs:(?P<authority>\w+):(?:[\d.]*:)?(?P<code>[\w.]+)",
        r"https?://(?:www\.)?opengis\.net/def/crs/(?P<authority>\w+)/[\d.]+/(?P<code>[\w.]+)/?",
        r"https?://(?:www\.)?opengis\.net/gml/srs/(?P<authority>epsg)\.xml#(?P<code>[0-9]+)",
        r"https?://(?P<authority>epsg)\.io/(?P<code>[0-9]+)/?",
    )
]
_PAIRS = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        r"urn:ogc:def:crs,(crs:[^,]+),(crs:[^,]+)",
        r"https?://(?:www\.)?opengis\.net/def/crs-compound\?1=([^&]+)&(?:amp;)?2=([^&]+)",
        r"(.+\])\s*\+\s*([^\]]+)",
    )
]
_DEFINITION = re.compile(r"\{|([A-Z_]+\s*[\[(]\s*)+\"|(.*\s)?\+?(proj|init)=", re.IGNORECASE | re.DOTALL)
# Taken at its word, a degree of 0.017453293 radians would move Portugal by 12 cm.
_ROUNDED_DEGREE = re.compile(r'(UNIT\s*\[\s*"[^"]*"\s*,\s*)0?\.01745(?:329\d*|330*|30*)(?=\s*[,\]])', re.IGNORECASE)
_VERTICAL_SHIFT = re.compile(r'"Vertical_Shift"\s*,\s*([-+]?[0.]*[1-9][\d.]*)', re.IGNORECASE)
# PROJ would put these heights on the horizontal CRS's ellipsoid, whichever one they name.
_ESRI_ELLIPSOIDAL = re.compile(
    r'(.+\])\s*,\s*VERTCS\["[^"]*",\s*DATUM\["([^"]+)".*'
    r'"Direction",\s*1[.0]*\],\s*UNIT\["Meter",\s*1[.0]*\]\s*\]',
    re.DOTALL,
)
_COMMON_NAMES = {"crs84": "OGC:CRS84", "crs84h": "OGC:CRS84h"}
# Esri gives some vertical CRSs a geodetic one's name, such as WGS_1984, so the order matters.
_TABLES = ("projected_crs", "geodetic_crs", "compound_crs", "vertical_crs")


class CrsPart(NamedTuple):
    """A CRS as it was written. `said` is how to quote it: a bare code if it was written as one."""

    crs: CRS
    said: str


def read_parts(text: str, vertical: bool = False) -> tuple[CrsPart, str | None]:
    """The CRS that a text starts with and, if a second is joined to it, the text of that."""
    text = text.strip("\ufeff\0 \t\r\n")
    if not text:
        raise InputError("The CRS is empty.", "Give a code such as EPSG:3763.")
    if shift := _VERTICAL_SHIFT.search(text):
        raise InputError(
            f"The vertical CRS has a Vertical_Shift of {shift[1]}, which PROJ would leave out.",
            "Apply the shift to the heights, and declare the CRS without it.",
        )
    if esri := _ESRI_ELLIPSOIDAL.fullmatch(text):
        return _required(esri[1], vertical), f"Ellipsoidal height on {esri[2]}"
    for pattern in _PAIRS:
        if pair := pattern.fullmatch(text):
            return _required(pair[1], vertical), pair[2].strip()
    if part := _read(text):
        return part, None
    first, _, second = (piece.strip() for piece in text.rpartition("+"))
    if first and second:
        return _required(first, vertical=False), second
    raise _unknown_name(text, vertical)


def brief(text: str) -> str:
    """A text short enough to quote."""
    line = " ".join(text.split())
    return line if len(line) <= 70 else f"{line[:67]}..."


def _required(text: str, vertical: bool) -> CrsPart:
    part = _read(text)
    if part is None:
        raise _unknown_name(text, vertical)
    return part


def _read(text: str) -> CrsPart | None:
    if common := _COMMON_NAMES.get(epsg.plain(text)):
        return CrsPart(crs_from(common), f'"{text}"')
    for pattern in _CODES:
        if match := pattern.fullmatch(text):
            return _by_code(f"{match['authority'].upper() or 'EPSG'}:{match['code']}")
    if _DEFINITION.match(text):
        crs = _defined(text)
        name = crs.source_crs.name if crs.is_bound and crs.source_crs else crs.name
        return CrsPart(crs, f'"{brief(text) if is_placeholder(name) else name}"')
    return next(filter(None, (_by_name(table, text) for table in _TABLES)), None) or _in_portuguese(text)


def _by_code(code: str) -> CrsPart:
    for table in _TABLES:
        if (entry := epsg.coded(table, code)) and entry.code.upper() == code.upper():
            return CrsPart(crs_from(entry.code), entry.code)
    if entry := epsg.coded("crs_view", code):
        return CrsPart(crs_from(entry.code), code)
    raise InputError(
        f"{brief(code)} is not the code of any CRS in PROJ's register.",
        "Check the number: EPSG:3763 is PT-TM06, for instance, and EPSG:5621 is EVRF2007.",
    )


def _by_name(table: str, name: str) -> CrsPart | None:
    entries = epsg.foremost(epsg.named(table, name))
    entries = [entry for entry in entries if entry.name == name] or entries
    # A datum's 2D, 3D and geocentric CRSs share one name, by which people mean the first.
    entries = [entry for entry in entries if len(crs_from(entry.code).axis_info) == 2] or entries
    if len(entries) > 1:
        raise _several(name, (entry[:2] for entry in entries))
    return CrsPart(crs_from(entries[0].code), f'"{name}"') if entries else None


def _in_portuguese(name: str) -> CrsPart | None:
    systems = systems_called(name)
    if len(systems) > 1:
        raise _several(name, (system[:2] for system in systems))
    return CrsPart(crs_from(systems[0].code), f'"{name}"') if systems else None


def _several(name: str, meant: Iterable[tuple[str, str]]) -> InputError:
    cause = f'"{brief(name)}" can mean several CRSs: {listed(meant, most=12)}.'
    return InputError(cause, "Give the code of the one that you mean.")


def _defined(text: str) -> CRS:
    if "proj=pipeline" in text.partition("[")[0]:
        raise InputError(f"{brief(text)} is a PROJ pipeline, not a CRS.", "Give the CRS by its code.")
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            return CRS.from_user_input(_ROUNDED_DEGREE.sub(rf"\g<1>{math.radians(1)!r}", text))
    except (CRSError, UnicodeError) as error:
        reason = re.search(r"Internal Proj Error: (?:proj_create: )?(.*)\)", str(error), re.DOTALL)
        raise InputError(
            f"The CRS definition {brief(text)} cannot be read" + (f": {brief(reason[1])}." if reason else "."),
            "Check that it is complete, or give the CRS by its code.",
        ) from None


def _unknown_name(text: str, vertical: bool) -> InputError:
    cause = f'"{brief(text)}" is not the code, exact name or definition of a {"vertical " * vertical}CRS.'
    coded = (epsg.coded("crs_view", f"EPSG:{code}") for code in re.findall(r"EPSG\W*(\d{4,6})\b", text, re.IGNORECASE))
    if near := [entry[:2] for entry in coded if entry] or near_names(brief(text), vertical):
        nearest = f"The nearest {'names are' if near[1:] else 'name is'} {listed(near)}."
        return InputError(f"{cause} {nearest}", "Give the code of the CRS that you mean.")
    example = "EPSG:5780 for Cascais heights, or write `ellipsoidal`" if vertical else "EPSG:3763 for PT-TM06"
    return InputError(cause, f"Give a code, such as {example}.")
