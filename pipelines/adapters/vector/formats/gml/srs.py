"""What an srsName means: a CRS and, by the form in which it is written, the order of the axes."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import CRSError

from melrica.transforms.crs.parse import read_parts
from melrica.transforms.crs.reference import code_of
from melrica.transforms.errors import InputError

# OGC's URNs and URIs promise the register's order. EPSG:4326 and epsg.xml#4326 are east first by custom.
_REGISTERS_ORDER = re.compile(r"urn:|https?://(www\.)?opengis\.net/def/", re.IGNORECASE)
_NATIONAL_NAMES = {"osgb:BNG": "EPSG:27700", "fguuid:jgd2011.bl": "urn:ogc:def:crs:EPSG::6668"}
_LOOSELY = re.compile(r"(?:https?://|urn:)[^,?]*\bEPSG\W(?:[a-z]+\W+)?(\d{4,5})/?", re.IGNORECASE)
_ADV = re.compile(r"urn:adv:crs:ETRS89_UTM(3[123])(?:\*DE_(DHHN92|DHHN2016)_NH)?")
_ADV_HEIGHTS = {None: "", "DHHN92": "+5783", "DHHN2016": "+7837"}


@dataclass(frozen=True)
class Srs:
    """`code` is None for a name that no register has."""

    name: str
    code: str | None = None
    crs: CRS | None = field(default=None, compare=False)
    dimension: int = 2
    north_first: bool = False
    """Whether the register puts north first."""
    swapped: bool = False
    """Whether the file does."""

    @property
    def is_geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic


@lru_cache(maxsize=256)
def srs_named(name: str, by_register: bool = False) -> Srs:
    """`by_register` is for a file whose writer keeps to the register's order under a name like EPSG:4326 too."""
    text = _NATIONAL_NAMES.get(name) or re.sub(r"^(EPSG:\d+)\s*,\s*EPSG:", r"\1+", name.strip())
    with suppress(InputError, CRSError):
        code, crs, dimension = _read(text)
        first, second = crs.axis_info[:2] if len(crs.axis_info) > 1 else crs.axis_info * 2
        polar = first.direction == second.direction and first.name.lower().startswith("north")
        north_first = polar or (first.direction, second.direction) == ("north", "east")
        in_order = bool(_REGISTERS_ORDER.match(text)) or (by_register and text.upper().startswith("EPSG:"))
        return Srs(name, code, crs, dimension, north_first, north_first and in_order)
    return Srs(name)


def _read(text: str) -> tuple[str, CRS, int]:
    if german := _ADV.fullmatch(text):
        text = f"EPSG:258{german[1]}{_ADV_HEIGHTS[german[2]]}"
    if loose := _LOOSELY.fullmatch(text):
        text = f"EPSG:{loose[1]}"
    first, heights = read_parts(text)
    code = text if first.said.startswith('"') else first.said
    if heights is None:
        return code, first.crs, len(first.crs.axis_info)
    with suppress(InputError):
        heights = code_of(read_parts(heights, vertical=True)[0].crs) or heights
    return text if code == text else f"{code}+{heights}", first.crs, 3
