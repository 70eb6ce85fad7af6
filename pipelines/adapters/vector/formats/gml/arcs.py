"""GML's other ways to give an arc (ISO 19136, 10.4.7), as the three points that WKB wants.

Angles and bulges turn from the file's first axis towards its second.
"""

from __future__ import annotations

import cmath
import math
from collections import Counter

from ...geometry.shapes import ARCS, LINE
from .elements import Element, Unreadable, local
from .parts import Part
from .srs import Srs

_METRES = {"m": 1, "9001": 1, "km": 1000, "ft": 0.3048, "[ft_i]": 0.3048, "nm": 1852, "[nmi_i]": 1852, "mi": 1609.344}
_DEGREES = {"deg": 1, "degree": 1, "9102": 1, "rad": 180 / math.pi, "9101": 180 / math.pi, "gon": 0.9, "grad": 0.9}
_STROKE = "Export it with its arcs as lines."


def circle(points: Part) -> Part:
    """The whole circle through three points."""
    size = points.dimension
    if len(points.numbers) != 3 * size or not size:
        raise Unreadable("a gml:Circle does not have three points")
    start, middle, end = (complex(*points.numbers[at : at + 2]) for at in (0, size, 2 * size))
    middle, end = middle - start, end - start
    if not (turn := (middle.conjugate() * end).imag):
        raise Unreadable("the three points of a gml:Circle lie on one line")
    centre = (abs(middle) ** 2 * end - abs(end) ** 2 * middle) / (2j * turn)
    # Half way along the rest of the circle, which lies across the chord from the middle point.
    back = start + centre + abs(centre) * 1j * end / abs(end) * math.copysign(1, turn)
    height = [(points.start[2] + points.end[2]) / 2] if size == 3 else []
    return Part(ARCS, size, [*points.numbers, back.real, back.imag, *height, *points.start])


def by_centre(element: Element, centre: Part, srs: Srs | None, seen: Counter[str]) -> Part:
    if len(centre.numbers) != centre.dimension or not centre.dimension:
        raise Unreadable("an arc does not have one centre")
    crs, (x, y, *z) = srs and srs.crs, centre.numbers
    unit = crs.axis_info[0].unit_conversion_factor if crs and not crs.is_geographic else 1
    radius = _measure(element, "radius", _METRES, unit)
    first, last = 0.0, 360.0
    if local(element.tag) == "ArcByCenterPoint":
        first, last = (_measure(element, name, _DEGREES, 1) for name in ("startAngle", "endAngle"))
    if not abs(last - first) <= 720:
        raise Unreadable("the angles of an arc are not angles")
    geod = crs.get_geod() if crs and crs.is_geographic else None
    steps = max(math.ceil(abs(last - first)), 1) if geod else 4 if abs(last - first) >= 360 else 2
    numbers = []
    for step in range(steps + 1):
        angle = (first + (last - first) * step / steps) % 360
        angle = 90 - angle if srs and srs.swapped else angle
        place = complex(x, y) + cmath.rect(radius / unit, math.radians(angle))
        numbers += [*(geod.fwd(x, y, 90 - angle, radius)[:2] if geod else (place.real, place.imag)), *z]
    # A circle on the ground is none in longitude and latitude.
    seen["stroked"] += geod is not None
    return Part(LINE if geod else ARCS, centre.dimension, numbers)


def by_bulge(element: Element, points: Part, srs: Srs | None) -> Part:
    """Each arc's middle lies `bulge` from the middle of its chord, on the side that `normal` gives."""
    size = points.dimension or 2
    ends = [points.numbers[at : at + size] for at in range(0, len(points.numbers), size)]
    bulges, normals = ([_words(e) for e in element.iterchildren(f"{{*}}{name}")] for name in ("bulge", "normal"))
    if not len(bulges) == len(normals) == len(ends) - 1:
        raise Unreadable("an arc lacks its bulge or its normal")
    if any(len(normal) > 1 for normal in normals):
        raise Unreadable("it has an arc whose bulge is given in space", _STROKE)
    numbers = [*ends[0]]
    for start, end, bulge, normal in zip(ends, ends[1:], bulges, normals, strict=False):
        chord = complex(*end[:2]) - complex(*start[:2])
        side = math.copysign(1, normal[0]) * (-1 if srs and srs.swapped else 1)
        middle = complex(*start[:2]) + chord / 2 + cmath.rect(bulge[0] * side, cmath.phase(chord) + math.pi / 2)
        numbers += [middle.real, middle.imag, *([(start[2] + end[2]) / 2] if size == 3 else []), *end]
    return Part(ARCS, size, numbers)


def _measure(element: Element, name: str, units: dict[str, float], usual: float) -> float:
    if (found := element.find(f"{{*}}{name}")) is None:
        raise Unreadable(f"an arc has no {name}")
    unit = found.get("uom", "").replace("/", ":").replace("#", ":").rpartition(":")[2].lower()
    if unit and unit not in units:
        raise Unreadable(f"the {name} of an arc is in {found.get('uom')}, a unit that is not known", _STROKE)
    return _words(found)[0] * units.get(unit, usual)


def _words(element: Element) -> list[float]:
    try:
        return [float(word) for word in (element.text or "").split() or [""]]
    except ValueError:
        raise Unreadable(f"the {local(element.tag)} of an arc is not a number") from None
