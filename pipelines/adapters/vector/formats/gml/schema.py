"""What an .xsd or a .gfs beside a document declares. It names and types fields, and never hides one."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa
from lxml import etree

from ...geometry.shapes import ANY, kind_named
from ...model.layer import reading
from .elements import Element, local
from .files import UNPACKING_ERRORS, Document
from .stream import SAFELY

DATETIME = pa.timestamp("ms")
_XS = "{http://www.w3.org/2001/XMLSchema}"
_TYPES = {
    name: type
    for names, type in (
        ("string normalizedstring token anyuri character characterstring id ncname time codetype", pa.string()),
        ("short byte unsignedbyte", pa.int16()),
        ("int integer positiveinteger nonnegativeinteger negativeinteger nonpositiveinteger unsignedshort", pa.int32()),
        ("long unsignedlong unsignedint integer64", pa.int64()),
        ("float", pa.float32()),
        ("double decimal real", pa.float64()),
        ("boolean", pa.bool_()),
        ("date", pa.date32()),
        ("datetime", DATETIME),
    )
    for name in names.split()
}
_GEOMETRY_PROPERTY = re.compile(r"(Geometry|(?:Multi)?(?:Point|LineString|Curve|Polygon|Surface|Geometry))\w*Type")
_PLAINLY = {"Curve": "LineString", "Surface": "Polygon"}
_CONDITION = re.compile(r"@(?:\w+:)?([\w.-]+)\s*(!?=)\s*'([^']*)'")
# GDAL has its own descriptions of these, and users know the fields by the names in them.
_KNOWN_TO_GDAL = {
    "{urn:x-inspire:specification:gmlas:CadastralParcels:3.0": "inspire_cp_{}.gfs",
    "{http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema": "jpfgdgml_{}.gfs",
}


@dataclass(frozen=True)
class Declared:
    """A field. With a `condition` on its element's attributes, it takes only some of the values at `path`."""

    name: str
    path: str
    type: pa.DataType | None = None
    width: int | None = None
    is_list: bool = False
    is_guess: bool = False
    """A .gfs is usually what GDAL made of the values, so its numbers may be codes."""
    condition: str | None = None

    @property
    def key(self) -> str:
        return f"{self.path}[{self.condition}]" if self.condition else self.path

    def holds(self, attributes: Mapping[str, str | None]) -> bool:
        return any(
            all((attributes.get(name) == value) == (sign == "=") for name, sign, value in _CONDITION.findall(terms))
            for terms in (self.condition or "").split(" or ")
        )


@dataclass
class FeatureType:
    """`geometries` are paths, with the kind declared for each. `nested` is its path within a member."""

    name: str
    fields: list[Declared] = field(default_factory=list)
    geometries: dict[str, int] = field(default_factory=dict)
    srs_name: str | None = None
    nested: tuple[str, ...] = ()
    chooses: bool = False
    """Whether its first geometry is meant as the features' own."""


def declarations_of(document: Document) -> tuple[dict[str, FeatureType], list[Document]]:
    """By the name of the features' element; and the files that were read."""
    if gfs := document.sidecar(".gfs"):
        return dict(_classes(_parsed(gfs))), [gfs]
    files = [xsd] if (xsd := document.sidecar(".xsd")) else []
    roots = []
    for file in files:
        roots.append(_parsed(file))
        for include in roots[-1].iterchildren(f"{_XS}include"):
            name = include.get("schemaLocation", "")
            if re.fullmatch(r"[\w .-]+\.xsd", name) and (other := file.neighbour(name)) and other not in files:
                files.append(other)
    return {found.name: found for found in _Schema(roots).feature_types()}, files


def known_to_gdal(tag: str) -> FeatureType | None:
    namespace, _, name = tag.rpartition("}")
    if namespace not in _KNOWN_TO_GDAL:
        return None
    import pyogrio

    file = Path(pyogrio.get_gdal_data_path() or "", _KNOWN_TO_GDAL[namespace].format(name))
    return dict(_classes(_parsed(Document(file)))).get(name) if file.is_file() else None


def _parsed(document: Document) -> Element:
    with reading(document.path, *UNPACKING_ERRORS), document.open() as file:
        try:
            return etree.fromstring(file.read(), etree.XMLParser(**SAFELY))
        except etree.XMLSyntaxError:
            # GDAL passes over such a file too; a server's error page is often saved as the schema.
            return etree.Element("unreadable")


def _classes(root: Element) -> Iterator[tuple[str, FeatureType]]:
    for entry in root.iterchildren("GMLFeatureClass"):
        path = (entry.findtext("ElementPath") or entry.findtext("Name") or "").split("|")
        found = FeatureType(entry.findtext("Name") or path[-1], srs_name=entry.findtext("SRSName"), chooses=True)
        found.nested = tuple(path[1:]) if len(path) > 2 else ()
        for own in entry.xpath("GeometryElementPath | GeomPropertyDefn/ElementPath"):
            found.geometries[own.text or ""] = ANY
        for item in entry.iterchildren("PropertyDefn"):
            name, word = item.findtext("Name") or "", (item.findtext("Type") or "").lower()
            type = _TYPES.get((item.findtext("Subtype") or word.removesuffix("list")).lower())
            source = re.sub(r"@\w+:", "@", item.findtext("ElementPath") or name)
            source = re.sub(r"_(href|uom)$", r"@\1", source) if "|" in source or source != name else source
            width, condition = _number(item.findtext("Width")), item.findtext("Condition")
            found.fields.append(Declared(name, source, type, width, word.endswith("list"), True, condition))
        yield path[-1], found


class _Schema:
    """The simple properties of an XML schema's feature types. Any other is left to its values."""

    def __init__(self, roots: list[Element]) -> None:
        self.elements = [element for root in roots for element in root.iterchildren(f"{_XS}element")]
        self.types = {
            kind.get("name"): kind
            for root in roots
            for kind in root.iterchildren(f"{_XS}complexType", f"{_XS}simpleType")
        }

    def feature_types(self) -> Iterator[FeatureType]:
        for element in self.elements:
            name, group = element.get("name", ""), _plain(element.get("substitutionGroup"))
            if group not in ("_Feature", "AbstractFeature") or name.endswith("FeatureCollection"):
                continue
            found = FeatureType(name)
            for item in self._properties(self.types.get(_plain(element.get("type")), element), ()):
                own, word = item.get("name") or _plain(item.get("ref")), _plain(item.get("type"))
                if geometry := _GEOMETRY_PROPERTY.fullmatch(word):
                    kind = re.sub("Curve|Surface", lambda match: _PLAINLY[match[0]], geometry[1])
                    found.geometries[own] = kind_named(kind)
                elif (simple := self._simple(item))[0] is not None:
                    found.fields.append(Declared(own, own, *simple, item.get("maxOccurs", "1") not in ("0", "1")))
            yield found

    def _properties(self, parent: Element, bases: tuple[str, ...]) -> Iterator[Element]:
        if (base := _plain(parent.get("base"))) in self.types and base not in bases:
            yield from self._properties(self.types[base], (*bases, base))
        for child in parent.iterchildren(f"{_XS}*"):
            yield from [child] if local(child.tag) == "element" else self._properties(child, bases)

    def _simple(self, item: Element) -> tuple[pa.DataType | None, int | None]:
        word, width = _plain(item.get("type")), None
        definition = self.types.get(word, None if word else item.find(f"{_XS}simpleType"))
        for _ in self.types or [None]:
            if definition is None or (limits := definition.find(f"{_XS}restriction")) is None:
                break
            if (longest := limits.find(f"{_XS}maxLength")) is not None:
                width = width or _number(longest.get("value"))
            definition = self.types.get(word := _plain(limits.get("base")))
        return _TYPES.get(word.lower()), width


def _plain(name: str | None) -> str:
    return (name or "").rpartition(":")[2]


def _number(text: str | None) -> int | None:
    return int(text) or None if text and text.isdecimal() else None
