"""From whatever a user or a file says to the reference system that is meant."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from pyproj import CRS
from pyproj.exceptions import CRSError

from .errors import InputError
from .operation import Remark
from .reference import Horizontal, Reference, Vertical


@dataclass(frozen=True)
class Recognised:
    reference: Reference
    remarks: tuple[Remark, ...] = ()


@lru_cache(maxsize=256)
def recognise(text: str) -> Recognised:
    if pair := re.fullmatch(r"([\w:]+)\+([\w:]+)", text.strip()):
        horizontal = recognise(pair[1]).reference.horizontal
        if pair[2] == "ellipsoidal":
            return Recognised(Reference(horizontal, Vertical.ellipsoidal(horizontal.datum.name)))
        return Recognised(Reference(horizontal, recognise_vertical(pair[2])))
    reference = Reference.of(_parse(text))
    return Recognised(Reference(Horizontal.of(_registered(reference.horizontal.crs)), reference.vertical))


def recognise_vertical(text: str) -> Vertical:
    return Vertical.of(_parse(text))


def _registered(crs: CRS) -> CRS:
    code = crs.to_epsg()
    return CRS.from_epsg(code) if code else crs


def _parse(text: str) -> CRS:
    try:
        crs = CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    except CRSError:
        raise InputError(f"{text} is not a known CRS.", "Give its EPSG code.") from None
    return crs.source_crs if crs.is_bound and crs.source_crs else crs
