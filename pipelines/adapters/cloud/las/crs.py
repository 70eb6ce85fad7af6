"""The CRS records of a LAS file: which one is believed, and what is written in their place."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from pyproj.exceptions import CRSError

from melrica.transforms.crs.datums import is_placeholder
from melrica.transforms.crs.parse import read_parts
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference, Vertical, crs_from
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from . import geokeys
from .geokeys import DIRECTORY, DOUBLES, TEXTS
from .header import WKT_RULES, Header, Record, text_of
from .vertical_keys import Heights, Unit, heights_in, unit_of, vertical_keys

PROJECTION = "LASF_Projection"
MATH_TRANSFORM, WKT = 2111, 2112
_WITH_EPOCH = re.compile(r"COORDINATEMETADATA\s*\[(.+),\s*EPOCH\s*\[\s*([\d.]+)\s*\]\s*\]", re.DOTALL)
# Older writers put it inside the PROJCS, where PROJ passes over it. Its unit there is often wrong.
_INNER_VERTICAL = re.compile(r'VERT_?CS\s*\[\s*"([^"]*)"')
# OGC 01-009 has a type of vertical datum for these. WKT1 has no 3D CRS.
_ELLIPSOIDAL = 'VERT_CS["Ellipsoid (metre)",VERT_DATUM["Ellipsoid",2002],UNIT["metre",1],AXIS["Ellipsoidal height",UP]]'


@dataclass(frozen=True)
class Stated:
    """What one record, or one set of keys, says."""

    horizontal: str | None = None
    heights: Heights = Heights()  # noqa: RUF009 (a tuple)
    epoch: float | None = None
    whole: str | None = None
    """The WKT, where it can be taken as it is."""

    @property
    def text(self) -> str | None:
        if self.whole or not (self.horizontal and self.heights.crs):
            return self.whole or self.horizontal
        return f"{self.horizontal} + {self.heights.crs}"

    @property
    def reference(self) -> Reference | None:
        with suppress(InputError):
            return recognise(self.text).reference if self.text else None
        return None


def is_crs(record: Record) -> bool:
    """libLAS and PDAL keep a copy of the WKT under a name of their own."""
    return record.user in (PROJECTION, "liblas") and record.number in (MATH_TRANSFORM, WKT, DIRECTORY, DOUBLES, TEXTS)


def read_crs(header: Header) -> tuple[Stated, list[Remark]]:
    """By the specification the WKT holds in LAS 1.4 if it is flagged, and in formats 6 to 10; otherwise the GeoKeys."""
    name = header.path.name
    texts = header.data_of((PROJECTION, WKT)) or header.data_of(("liblas", WKT))
    found = {
        number: data[-1] for number in (DIRECTORY, DOUBLES, TEXTS) if (data := header.data_of((PROJECTION, number)))
    }
    # A record that is appended later is the newer one.
    wkt = from_wkt(text_of(texts[-1]) if texts else "")
    sides = [("GeoKeys", _from_keys(found)), ("WKT", wkt)]
    by_wkt = header.point_format >= 6 or (header.minor >= 4 and header.flagged(WKT_RULES))
    (rule, ruling), (twin, other) = sides[::-1] if by_wkt else sides
    doubts = [f"The WKT record of {name} is empty or cannot be read."] if texts and not wkt.horizontal else []
    if len(set(texts)) > 1 or len(set(header.data_of((PROJECTION, DIRECTORY)))) > 1:
        doubts.append(f"{name} has several CRS records of one kind, and the last was read.")
    if ruling.horizontal is None and other.horizontal:
        doubts.append(f"{name} should state its CRS as {rule}, and does not. It was taken from the {twin}.")
        ruling, other = other, ruling
    elif ruling.horizontal and other.horizontal and not agree(ruling, other):
        first, second = (side.reference.label if side.reference else "an unknown CRS" for side in (ruling, other))
        doubts.append(
            f"The {rule} and the {twin} of {name} disagree: {first}{_in_unit(ruling)} and {second}{_in_unit(other)}."
            f" The {rule} decided, as LAS {header.version} prescribes for this file."
            " If the other is right, give it in input.crs, with `override_crs: true`."
        )
        other = Stated()
    if ruling.heights.crs is None and (other.heights.crs or (other.heights.unit and not ruling.heights.unit)):
        ruling = replace(ruling, heights=other.heights, whole=None)
        if other.heights.crs or (other.heights.unit and other.heights.unit.metres != 1):
            doubts.append(f"Only one of the two CRS records of {name} describes the heights. It was believed.")
    if any(text_of(data) for data in header.data_of((PROJECTION, MATH_TRANSFORM))):
        doubts.append(f"{name} has a math transform beside its CRS, which was neither applied nor carried over.")
    return ruling, [Remark("crs-records", doubt, warning=True) for doubt in doubts]


def _in_unit(stated: Stated) -> str:
    return f" (Z in {stated.heights.unit.name})" if stated.heights.unit and not stated.heights.crs else ""


def agree(one: Stated, other: Stated) -> bool:
    first, second = one.reference, other.reference
    if first is None or second is None:
        return first is second
    if one.heights.unit and other.heights.unit and not one.heights.unit.equals(other.heights.unit.metres):
        return False
    both = first.vertical and second.vertical and not first.vertical.same_as(second.vertical)
    return first.horizontal.same_as(second.horizontal) and not both


def _from_keys(records: Mapping[int, bytes]) -> Stated:
    keys = geokeys.unpack(*(records.get(number, b"") for number in (DIRECTORY, DOUBLES, TEXTS)))
    horizontal = geokeys.horizontal_in(keys)
    if horizontal and len(crs_from(horizontal).axis_info) == 3:
        return Stated(horizontal, Heights("ellipsoidal", heights_in(keys, None).unit), whole=horizontal)
    return Stated(horizontal, heights_in(keys, horizontal))


def from_wkt(text: str) -> Stated:
    epoch = None
    if dated := _WITH_EPOCH.fullmatch(text):
        text, epoch = dated[1], float(dated[2])
    try:
        crs = read_parts(text)[0].crs
    except InputError:
        return Stated()
    if len(crs.axis_info) < 3 or crs.is_geocentric:
        inner = _INNER_VERTICAL.search(text)
        return Stated(text, Heights(unknown=f'"{inner[1]}" inside the horizontal WKT' if inner else None), epoch)
    unit = unit_of(crs.axis_info[2].unit_conversion_factor)
    if not crs.is_compound:
        return Stated(crs.to_2d().to_wkt(), Heights("ellipsoidal", unit), epoch, text if unit.metres == 1 else None)
    flat, heights = crs.sub_crs_list[:2]
    heights = heights.source_crs if heights.is_bound and heights.source_crs else heights
    vertical = Vertical.of(heights) if heights.is_vertical else None
    if vertical and vertical.unit > 0 and is_placeholder(vertical.name) and is_placeholder(vertical.datum):
        return Stated(flat.to_wkt(), Heights(None, unit), epoch)
    return Stated(flat.to_wkt(), Heights(heights.to_wkt(), unit), epoch, text)


def crs_records(reference: Reference, unit: Unit | None, minor: int) -> dict[int, bytes] | None:
    """The data of each record by its number, or None if it would not read back as this CRS.

    `unit` is that of heights which have no CRS.
    """
    try:
        if minor >= 4:
            text = _wkt1(reference, unit)
            records, found = {WKT: text.encode() + b"\0"}, from_wkt(text)
        else:
            records = geokeys.pack({**geokeys.horizontal_keys(reference.horizontal), **vertical_keys(reference, unit)})
            found = _from_keys(records)
    except CRSError:
        return None
    back, vertical = found.reference, reference.vertical
    if back is None or not back.horizontal.same_as(reference.horizontal):
        return None
    return (
        records
        if back.vertical == vertical or (back.vertical and vertical and back.vertical.same_as(vertical))
        else None
    )


def _wkt1(reference: Reference, unit: Unit | None) -> str:
    flat = reference.horizontal.crs.to_wkt("WKT1_GDAL")
    if reference.horizontal.kind == "geocentric" or not (reference.vertical or unit):
        return flat
    if reference.vertical:
        heights = _ELLIPSOIDAL if reference.on_own_ellipsoid else crs_from(reference.vertical.wkt).to_wkt("WKT1_GDAL")
    else:
        assert unit is not None
        heights = f'VERT_CS["unknown",VERT_DATUM["unknown",2005],UNIT["{unit.name}",{unit.metres!r}],AXIS["Up",UP]]'
    name = reference.name.replace('"', '""')
    return f'COMPD_CS["{name}",{flat},{heights}]'
