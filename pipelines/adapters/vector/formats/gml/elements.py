"""Telling GML's elements apart, in any of its versions."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import TypeAlias

from lxml import etree

Element: TypeAlias = etree._Element

HREF = "{http://www.w3.org/1999/xlink}href"
_GML = "{http://www.opengis.net/gml"
_IDS = (f"{_GML}/3.2}}id", f"{_GML}}}id", "fid")
_GEOMETRIES = frozenset(
    {
        *("Point", "LineString", "LinearRing", "Ring", "Curve", "OrientableCurve", "CompositeCurve", "Polygon"),
        *("Surface", "OrientableSurface", "CompositeSurface", "PolyhedralSurface", "TriangulatedSurface", "Tin"),
        *("TIN", "Triangle", "Shell", "Solid", "CompositeSolid", "MultiPoint", "MultiLineString", "MultiCurve"),
        *("MultiPolygon", "MultiSurface", "MultiSolid", "MultiGeometry", "GeometryCollection", "GeometricComplex"),
        *("Envelope", "Box", "SimplePolygon", "SimpleRectangle", "SimpleTriangle", "SimpleMultiPoint"),
        *("Node", "Edge", "Face", "TopoPoint", "TopoCurve", "TopoSurface", "Grid", "RectifiedGrid"),
    }
)
# An application's own kind of geometry, such as AIXM's ElevatedPoint, is known by what it holds.
_BY_CONTENT = {
    "pos": "Point",
    "coordinates": "Point",
    "posList": "LineString",
    "segments": "Curve",
    "patches": "Surface",
    "exterior": "Polygon",
}
_STRUCTURE = re.compile(
    r"pos|posList|coord|coordinates|(ex|in)terior|(outer|inner)BoundaryIs|segments|\w*[pP]atches|base(Curve|Surface)"
    r"|(point|lineString|curve|polygon|surface|solid|geometry)Members?"
)


class Unreadable(Exception):
    """Why a geometry cannot be read, as a clause. With a `remedy` the file is sound, and the limit is ours."""

    def __init__(self, reason: str, remedy: str | None = None) -> None:
        self.reason, self.remedy = reason, remedy


@lru_cache(maxsize=4096)
def local(tag: str) -> str:
    return tag.rpartition("}")[2]


@lru_cache(maxsize=4096)
def gml_name(tag: str) -> str | None:
    """None for an element of any other namespace."""
    return local(tag) if tag.startswith(_GML) else None


@lru_cache(maxsize=4096)
def is_structure(tag: str) -> bool:
    """Whether a child of a geometry is GML's, and not a property that an application has added."""
    return bool(gml_name(tag) or _STRUCTURE.fullmatch(local(tag)))


def id_of(element: Element) -> str | None:
    return element.get(_IDS[0]) or element.get(_IDS[1]) or element.get(_IDS[2])


def is_id(attribute: str) -> bool:
    return attribute in _IDS


def geometry_type(element: Element) -> str | None:
    """The name in GML of the geometry that the element is, if it is one."""
    if name := gml_name(element.tag):
        return name if name in _GEOMETRIES else None
    if not len(element):
        return None
    if local(element.tag) in _GEOMETRIES and is_structure(element[0].tag) and not gml_name(element[0].tag):
        return local(element.tag)  # Some programs leave the namespace off.
    for child in element:
        if (name := gml_name(child.tag)) in _BY_CONTENT:
            return _BY_CONTENT[name]
    return None


def is_bounds(element: Element) -> bool:
    """CityGML has a boundedBy of its own, which holds walls and roofs."""
    return local(element.tag) == "boundedBy" and all(
        local(child.tag) in ("Envelope", "EnvelopeWithTimePeriod", "Box", "Null", "null") for child in element
    )
