"""The text of a GeoJSON file, a feature at a time, and its geometries as WKB."""

from __future__ import annotations

import json
import math
import re
import struct
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from melrica.transforms.errors import InputError

from ...geometry.shapes import COLLECTION, KIND_NAMES, LINE, MULTIPOINT, POINT, POLYGON
from ...model.layer import damaged, reading

_BLOCK = 1 << 20
_MARK = re.compile(r"\S")
_KINDS = {KIND_NAMES[kind].lower(): kind for kind in range(POINT, COLLECTION + 1)}
_HEAD = struct.Struct("<BII")
"""Byte order, type, and the count of what follows."""


def features_of(path: Path, members: dict[str, Any], repeated: set[str] | None = None) -> Iterator[dict[str, Any]]:
    """Each feature. `members` gathers the collection's other members, and `repeated` the keys that hide a value."""
    with reading(path), path.open(encoding="utf-8-sig") as file:
        try:
            for feature in _features(_Text(file, repeated), members):
                if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
                    raise damaged(path, "some of its features are not GeoJSON features")
                if "attributes" in feature and "type" not in feature:
                    raise _other_format(path, "Esri JSON")
                yield _as_feature(feature)
        except UnicodeError:
            raise
        except (ValueError, RecursionError):
            if members.get("type") == "Topology":
                raise _other_format(path, "TopoJSON") from None
            raise damaged(path, "it is cut short, or is not one GeoJSON object") from None


def _other_format(path: Path, name: str) -> InputError:
    return InputError(f"{path} is {name}, and not GeoJSON.", "Convert it to a GeoPackage, with ogr2ogr or QGIS.")


def wkb_of(geometry: dict[str, Any], sizes: set[int]) -> bytes:
    """`sizes` gains the lengths of the positions. Raises ValueError, TypeError and the like for no geometry."""
    kind = _KINDS[geometry["type"].lower()]
    own: set[int] = set()
    if kind == COLLECTION:
        members = [wkb_of(member, own) for member in geometry["geometries"]]
        wkb = _HEAD.pack(1, kind + 1000 * (max(own, default=2) > 2), len(members)) + b"".join(members)
    else:
        wkb = _packed(kind, geometry["coordinates"], own)
        if len(own) > 1 and 2 in own:
            raise ValueError("only some of its positions have Z")
    sizes |= own
    return wkb


def _packed(kind: int, coordinates: list[Any], sizes: set[int]) -> bytes:
    if kind == POINT:
        body = _positions([coordinates], sizes) if coordinates else struct.pack("<2d", math.nan, math.nan)
        return struct.pack("<BI", 1, kind + 1000 * (len(coordinates) > 2)) + body
    if kind == LINE:
        body = _positions(coordinates, sizes)
    elif kind == POLYGON:
        body = b"".join(struct.pack("<I", len(ring)) + _positions(ring, sizes) for ring in coordinates)
    else:
        body = b"".join(_packed(kind - MULTIPOINT + POINT, part, sizes) for part in coordinates)
    return _HEAD.pack(1, kind + 1000 * (max(sizes, default=2) > 2), len(coordinates)) + body


def _positions(positions: list[Any], sizes: set[int]) -> bytes:
    own = set(map(len, positions))
    if min(own, default=2) < 2:
        raise ValueError("a position has fewer than two numbers")
    sizes |= own
    if max(own, default=2) > 3:
        positions = [position[:3] for position in positions]
    numbers = list(chain.from_iterable(positions))
    return struct.pack(f"<{len(numbers)}d", *numbers)


def _as_feature(found: dict[str, Any]) -> dict[str, Any]:
    return {"geometry": found} if str(found.get("type")).lower() in _KINDS else found


def _features(text: _Text, members: dict[str, Any]) -> Iterator[Any]:
    collection = False
    for _ in text.items("{", "}"):
        key = str(text.value())
        text.expect(":")
        if key == "features":
            collection = True
            yield from (text.value() for _ in text.items("[", "]"))
        else:
            members[key] = text.value()
    if collection:
        if text.peek():
            raise ValueError
        return
    # One feature, or a sequence of them as in RFC 8142, whose separator counts as a blank here.
    found = dict(members)
    while True:
        if not isinstance(found, dict) or str(found.get("type")).lower() not in ("feature", *_KINDS):
            raise ValueError
        members.clear()
        yield found
        if not text.peek():
            return
        found = text.value()


class _Text:
    """JSON read a block at a time. What is not JSON raises ValueError."""

    def __init__(self, file: TextIO, repeated: set[str] | None = None) -> None:
        def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            if len(found := dict(pairs)) < len(pairs) and repeated is not None:
                repeated.update(key for key, value in pairs if value != found[key])
            return found

        self.file, self.text, self.at = file, "", 0
        self.decoder = json.JSONDecoder(strict=False, object_pairs_hook=None if repeated is None else as_object)

    def peek(self) -> str:
        """The next character that is not blank; nothing at the end of the file."""
        while not (mark := _MARK.search(self.text, self.at)):
            if not self._extend():
                return ""
        self.at = mark.start()
        return mark[0]

    def expect(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            raise ValueError
        self.at += 1
        return mark

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item of an object or an array, for the caller to read it."""
        self.expect(opening)
        while self.peek() != closing:
            yield
            if self.expect("," + closing) == closing:
                return
        self.at += 1

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self.decoder.raw_decode(self.text, self.at)
            except ValueError:
                if not self._extend():
                    raise
                continue
            # A number may go on in the next block, even after its point or the start of its exponent.
            if end + 2 < len(self.text) or not self._extend():
                self.at = end
                return value

    def _extend(self) -> bool:
        if more := self.file.read(max(_BLOCK, len(self.text) - self.at)):
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)
