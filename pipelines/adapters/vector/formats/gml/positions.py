"""Coordinates out of GML's several spellings, east first, with their dimension established."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from .elements import Element, Unreadable, is_bounds, local
from .srs import Srs, srs_named

Numbers = list[float]

# Read in the wrong dimension, eastings, northings and heights are mixed, and a shape becomes vast.
_SCRAMBLED = 20
_VAST_IN_DEGREES, _VAST_IN_METRES = 5, 1000


class Box(NamedTuple):
    """A gml:boundedBy. Its corners are as written."""

    srs: Srs | None
    dimension: int | None
    corners: tuple[float, ...]


class Context(NamedTuple):
    """What an element inherits. A geometry is bound by `dimension`, and only likely to have that of its `box`."""

    srs: Srs | None = None
    dimension: int | None = None
    box: Box | None = None
    by_register: bool = False
    """As `srs_named` takes it."""

    def within(self, element: Element) -> Context:
        if not element.keys():
            return self
        name, dimension = element.get("srsName"), element.get("srsDimension") or element.get("dimension")
        if not name and not dimension:
            return self
        stated = int(dimension) if dimension and dimension.strip().isdecimal() else self.dimension
        return Context(srs_named(name, self.by_register) if name else self.srs, stated, self.box, self.by_register)

    def of_feature(self, feature: Element) -> Context:
        bounds = next(filter(is_bounds, feature.iterchildren("{*}boundedBy")), None)
        return self if bounds is None else self.bounded_by(bounds)

    def bounded_by(self, bounds: Element) -> Context:
        for envelope in bounds:
            own, corners = Context(by_register=self.by_register).within(envelope), []
            with suppress(Unreadable):
                corners = [positions_in(corner, Context(), Counter()) for corner in envelope[:2]]
            numbers = tuple(number for found, _ in corners for number in found)
            box = Box(own.srs, corners[0][1] if corners else own.dimension, numbers)
            return Context(own.srs or self.srs, self.dimension, box, self.by_register)
        return self


def positions_in(element: Element, context: Context, seen: Counter[str], ring: bool = False) -> tuple[Numbers, int]:
    """The numbers in a pos, posList, coordinates or coord, and how many make a position. `seen` counts doubts."""
    name, text = local(element.tag), element.text or ""
    if name == "coordinates":
        numbers, dimension = _tuples(element, text)
    else:
        numbers = _numbers([axis.text or "" for axis in element] if name == "coord" else text.split())
        dimension = None if name == "posList" else len(numbers)
    if not numbers:
        return [], 2
    if dimension is None:
        dimension = context.dimension or _counted(element, numbers) or _inferred(numbers, context, seen, ring)
    if dimension > 3 and context.dimension == dimension:
        raise Unreadable(f"its positions have {dimension} numbers", "Export it with x, y and z only.")
    if dimension not in (2, 3) or len(numbers) % dimension:
        wanted = f"positions of {dimension}" if dimension in (2, 3) else "a position"
        raise Unreadable(f"the {len(numbers)} numbers of a gml:{name} do not make {wanted}")
    if context.srs and context.srs.swapped:
        numbers[::dimension], numbers[1::dimension] = numbers[1::dimension], numbers[::dimension]
    return numbers, dimension


def _numbers(words: list[str]) -> Numbers:
    try:
        return list(map(float, words))
    except ValueError as error:
        raise Unreadable(f"{str(error).partition(': ')[2][:40]} is not a number") from None


def _tuples(element: Element, text: str) -> tuple[Numbers, int | None]:
    """GML 2's list, which may choose its own separators."""
    within, between, decimal = element.get("cs", ","), element.get("ts", " "), element.get("decimal", ".")
    readings = [(text, within, between)]
    if (within, between) == (",", " "):
        # Writers stray from it, with a blank after each comma, or with the two marks exchanged.
        readings += [(re.sub(r"\s*,\s*", ",", text), within, between), (text, between, within)]
    found = []
    for spelt, inner, outer in readings:
        items = (item.split(inner.strip() or None) for item in spelt.split(outer.strip() or None) if item.strip())
        tuples = [[word.replace(decimal, ".") for word in item if word.strip()] for item in items]
        words, sizes = [word for item in tuples for word in item], {*map(len, tuples)}
        if sizes in ({2}, {3}):
            return _numbers(words), sizes.pop()
        found.append((words, sizes))
    words, sizes = found[0]
    if len(sizes) > 1:
        raise partly_flat() if sizes == {2, 3} else Unreadable("the tuples of a gml:coordinates differ in length")
    return _numbers(words), None if sizes <= {1, len(words)} else max(sizes)


def partly_flat() -> Unreadable:
    return Unreadable("only some of its positions have Z", "Give Z to all of them, or to none.")


def _counted(element: Element, numbers: Numbers) -> int | None:
    count = element.get("count", "")
    return next((size for size in (2, 3) if count.isdecimal() and int(count) * size == len(numbers)), None)


def _inferred(numbers: Numbers, context: Context, seen: Counter[str], ring: bool) -> int:
    """With no srsDimension the CRS's own holds, or the envelope's; unless the numbers show otherwise."""
    usual = (context.box and context.box.dimension) or (context.srs.dimension if context.srs else 2)
    usual, other = (3, 2) if usual == 3 else (2, 3)
    possible = [size for size in (usual, other) if not len(numbers) % size]
    if ring and len(possible) == 2:
        possible = [size for size in possible if numbers[:size] == numbers[-size:]] or possible
    if len(possible) == 2:
        spans = [max(max(axis) - min(axis) for axis in (numbers[::size], numbers[1::size])) for size in possible]
        vast = _VAST_IN_METRES if context.srs and not context.srs.is_geographic else _VAST_IN_DEGREES
        if max(spans) > max(vast, _SCRAMBLED * min(spans)) and min(spans) > 0:
            possible = [possible[spans.index(min(spans))]]
        elif usual == 2:
            seen["either-dimension"] += 1
    seen["triples"] += possible == [other] == [3]
    return possible[0] if possible else usual
