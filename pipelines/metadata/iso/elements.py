"""The few shapes that ISO 19139 is built from. A name without a prefix is in `gmd`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from melrica.pipelines.config.metadata import NOT_XML
from melrica.transforms.area import Area

if TYPE_CHECKING:
    from melrica.pipelines.model.lineage import SystemEntry

    from ..source_record import Contact

INSPIRE = "http://inspire.ec.europa.eu"
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
NAMESPACES = {
    "gmd": "http://www.isotc211.org/2005/gmd",
    "gco": "http://www.isotc211.org/2005/gco",
    "gmx": "http://www.isotc211.org/2005/gmx",
    "gml": "http://www.opengis.net/gml/3.2",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xs": "http://www.w3.org/2001/XMLSchema",
}
_CODE_LISTS = "http://standards.iso.org/iso/19139/resources/gmxCodelists.xml"
_LANGUAGES = "http://www.loc.gov/standards/iso639-2/"

Content = Element | str | Mapping[str, str] | Iterable[Element | None] | None


@cache
def qualified(path: str) -> tuple[str, ...]:
    return tuple(name if ":" in name else f"gmd:{name}" for name in path.split("/"))


def node(path: str, *contents: Content) -> Element:
    """Elements nested as in `path`. The innermost takes the contents: children, text, attributes."""
    first, *rest = qualified(path)
    outer = inner = Element(first)
    for name in rest:
        inner = SubElement(inner, name)
    for content in contents:
        if isinstance(content, Element):
            inner.append(content)
        elif isinstance(content, str):
            inner.text = _holdable(content)
        elif isinstance(content, Mapping):
            inner.attrib.update({name: _holdable(value) for name, value in content.items()})
        elif content is not None:
            inner.extend([child for child in content if child is not None])
    return outer


def _holdable(text: str) -> str:
    # File and layer names may hold characters that XML cannot.
    return NOT_XML.sub("\ufffd", text)


def write_document(path: Path, root: Element, namespaces: Mapping[str, str]) -> None:
    root.attrib = {f"xmlns:{prefix}": uri for prefix, uri in namespaces.items()} | root.attrib
    indent(root)
    path.write_bytes(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'.encode())


def nil(path: str, reason: str) -> Element:
    return node(path, {"gco:nilReason": reason})


def text(path: str, value: str | None) -> Element:
    return node(f"{path}/gco:CharacterString", value) if value else nil(path, "missing")


def anchor(path: str, uri: str, label: str) -> Element:
    return node(f"{path}/gmx:Anchor", {"xlink:href": uri}, label)


def code(path: str, value: str) -> Element:
    """A value from the code list that `path` ends in."""
    name = path.rpartition("/")[2]
    code_list = _LANGUAGES if name == "LanguageCode" else f"{_CODE_LISTS}#{name}"
    return node(path, {"codeList": code_list, "codeListValue": value}, value)


def timestamp(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def dated(day: date, event: str) -> Element:
    when = node("date/gco:Date", day.isoformat())
    return node("date/CI_Date", when, code("dateType/CI_DateTypeCode", event))


def party(path: str, contact: Contact, role: str) -> Element:
    return node(
        f"{path}/CI_ResponsibleParty",
        text("organisationName", contact.organisation),
        text("contactInfo/CI_Contact/address/CI_Address/electronicMailAddress", contact.email),
        code("role/CI_RoleCode", role),
    )


def reference_system(path: str, system: SystemEntry) -> Element:
    path += "/MD_ReferenceSystem/referenceSystemIdentifier/RS_Identifier/code"
    if system.code and system.code.startswith("EPSG:"):
        return anchor(path, EPSG + system.code.removeprefix("EPSG:"), system.code)
    return text(path, system.code or system.name)


def bounding_box(area: Area) -> Element:
    """Rounded outwards to a hundred-thousandth of a degree, about a metre."""
    sides = (
        ("westBoundLongitude", area.west, math.floor, 180),
        ("eastBoundLongitude", area.east, math.ceil, 180),
        ("southBoundLatitude", area.south, math.floor, 90),
        ("northBoundLatitude", area.north, math.ceil, 90),
    )
    return node(
        "geographicElement/EX_GeographicBoundingBox",
        [
            node(f"{side}/gco:Decimal", f"{min(max(outwards(round(value * 1e5, 3)) / 1e5, -limit), limit):.5f}")
            for side, value, outwards, limit in sides
        ],
    )
