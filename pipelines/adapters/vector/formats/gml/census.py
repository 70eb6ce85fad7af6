"""What the text of a GML file holds, to set against what GDAL reads: it passes over much without a word."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from lxml import etree

from ...model.layer import reading

_GML = "{http://www.opengis.net/gml"
_GEOMETRY = re.compile(
    r"(Multi|Composite|Orientable|Polyhedral|Triangulated)?(Point|LineString|Curve|Polygon|Surface|Solid|Geometry|Tin)"
)
_COORDINATES = ("pos", "posList", "coordinates", "coord")


@dataclass
class Census:
    """Of one type of feature. Empty geometries are not counted."""

    geometries: int = 0
    features_with_geometry: int = 0
    srs_names: set[str] = field(default_factory=set)
    has_flat_box: bool = False
    """Whether some feature's own envelope has two dimensions."""


def census_of(path: Path) -> Mapping[str, Census]:
    """By the name of each type of feature. A file that is not well formed is an error."""
    counter = _Counter()
    parser = etree.XMLParser(target=counter, resolve_entities=False, no_network=True, huge_tree=True)
    with reading(path, etree.XMLSyntaxError), path.open("rb") as file:
        while block := file.read(1 << 20):
            parser.feed(block)
        parser.close()
    return counter.found


@dataclass
class _Feature:
    name: str
    geometries: int = 0


class _Counter:
    """A target for lxml's parser. `open` has the role of each open element, and the feature that it lies in."""

    def __init__(self) -> None:
        self.found = defaultdict[str, Census](Census)
        self.open: list[tuple[str, _Feature | None]] = [("other", None)]
        self.counted = False
        self.corner: str | None = None

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        (outer, feature), (name, role) = self.open[-1], _role_of(tag)
        if outer == "geometry":
            if role == "coordinates" and feature and not self.counted:
                self.found[feature.name].geometries += 1
                self.found[feature.name].features_with_geometry += not feature.geometries
                feature.geometries, self.counted = feature.geometries + 1, True
            role = outer
        elif role == "geometry":
            self.counted = False
        elif outer == "member":
            feature = _Feature(name)
        elif name == "lowerCorner" and feature:
            self.corner = ""
        if role == "geometry" and feature and attributes and "srsName" in attributes:
            self.found[feature.name].srs_names.add(attributes["srsName"])
        self.open.append((role, feature))

    def end(self, tag: str) -> None:
        _, feature = self.open.pop()
        if self.corner is not None and feature:
            self.found[feature.name].has_flat_box |= len(self.corner.split()) == 2
            self.corner = None

    def data(self, text: str) -> None:
        if self.corner is not None:
            self.corner += text

    def close(self) -> None:
        return None


@cache
def _role_of(tag: str) -> tuple[str, str]:
    name = tag.rpartition("}")[2]
    if tag.startswith(_GML) and _GEOMETRY.fullmatch(name):
        return name, "geometry"
    if name in _COORDINATES:
        return name, "coordinates"
    return name, "member" if name.lower().endswith(("member", "members")) else "other"
