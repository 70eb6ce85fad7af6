"""One geometry as a tree of parts, which ends as WKB."""

from __future__ import annotations

import math
import struct
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...geometry.shapes import ARCS, COLLECTION, LINE, MULTILINE, MULTIPOINT, MULTIPOLYGON, POINT, POLYGON, TRIANGLE
from .elements import Unreadable
from .positions import Numbers, partly_flat

COMPOUND, CURVE_POLYGON, MULTICURVE, MULTISURFACE, POLYHEDRON, TIN = 9, 10, 11, 12, 15, 16
CURVES, SURFACES = (LINE, ARCS, COMPOUND), (POLYGON, CURVE_POLYGON)
_CONTAINERS = (
    (MULTIPOINT, {POINT}),
    (MULTILINE, {LINE}),
    (MULTIPOLYGON, {POLYGON}),
    (MULTICURVE, {*CURVES}),
    (MULTISURFACE, {*SURFACES}),
)
_MULTIPLES = {kind for kind, _ in _CONTAINERS}


class Part(NamedTuple):
    """A point, line or string of arcs has `numbers`, and any other kind `members`. An empty one has no dimension."""

    kind: int
    dimension: int = 0
    numbers: Sequence[float] = ()
    members: Sequence[Part] = ()

    @property
    def start(self) -> Sequence[float]:
        return self.members[0].start if self.members else self.numbers[: self.dimension]

    @property
    def end(self) -> Sequence[float]:
        return self.members[-1].end if self.members else self.numbers[-self.dimension :]

    def reversed(self) -> Part:
        members = [member.reversed() for member in self.members]
        size, numbers = self.dimension or 1, self.numbers
        backwards = [number for at in range(len(numbers) - size, -1, -size) for number in numbers[at : at + size]]
        return Part(self.kind, self.dimension, backwards, members[::-1] if self.kind == COMPOUND else members)

    def wkb(self, dimension: int = 0) -> bytes:
        kind, dimension = self.kind, dimension or self.dimension or 2
        head = struct.pack("<BI", 1, kind + 1000 * (dimension == 3))
        if kind == POINT:
            return head + struct.pack(f"<{dimension}d", *(self.numbers or [math.nan] * dimension))
        if kind in (LINE, ARCS):
            return head + self._vertices(dimension)
        write = Part._vertices if kind in (POLYGON, TRIANGLE) else Part.wkb
        return b"".join([head, struct.pack("<I", len(self.members)), *[write(m, dimension) for m in self.members]])

    def _vertices(self, dimension: int) -> bytes:
        return struct.pack(f"<I{len(self.numbers)}d", len(self.numbers) // dimension, *self.numbers)


def whole(kind: int, members: Sequence[Part]) -> Part:
    return Part(kind, members[0].dimension if len(members) == 1 else dimension_of(members), (), members)


def dimension_of(parts: Sequence[Part]) -> int:
    dimensions = {part.dimension for part in parts} - {0}
    if len(dimensions) > 1:
        raise partly_flat()
    return max(dimensions, default=0)


def gathered(parts: Sequence[Part], if_empty: int = COLLECTION) -> Part:
    """The parts in the plainest container that can hold them."""
    flat = [member for part in parts for member in (part.members if part.kind in _MULTIPLES else [part])]
    kinds = {part.kind for part in flat}
    for kind, allowed in _CONTAINERS:
        if kinds <= allowed:
            return whole(kind if flat else if_empty, flat)
    return whole(COLLECTION, parts)


def polygon(rings: Sequence[Part]) -> Part:
    kinds = {ring.kind for ring in rings}
    if not kinds <= {*CURVES}:
        raise Unreadable("a ring is not a curve")
    return whole(POLYGON if kinds <= {LINE} else CURVE_POLYGON, [ring for ring in rings if ring.dimension])


def joined(curves: Sequence[Part], seen: Counter[str]) -> Part:
    """Curves end to end, as one."""
    if not {curve.kind for curve in curves} <= {*CURVES}:
        raise Unreadable("a member of a curve is not a curve")
    size = dimension_of(curves)
    runs: list[tuple[int, Numbers]] = []

    def add(kind: int, numbers: Sequence[float]) -> None:
        if runs and runs[-1][0] == kind == LINE:
            runs[-1][1].extend(numbers[size:])
        else:
            runs.append((kind, [*(runs[-1][1][-size:] if runs else numbers[:size]), *numbers[size:]]))

    for curve in (curve for curve in curves if curve.dimension):
        if runs and not _meet(end := runs[-1][1][-size:], curve.start):
            if _meet(end, curve.end):
                curve = curve.reversed()
            else:
                seen["gaps"] += 1
                add(LINE, [*end, *curve.start])
        for piece in curve.members or [curve]:
            add(piece.kind, piece.numbers)
    pieces = [Part(kind, size, numbers) for kind, numbers in runs] or [Part(LINE)]
    return pieces[0] if len(pieces) == 1 else whole(COMPOUND, pieces)


def closed(ring: Part, seen: Counter[str]) -> Part:
    if ring.start == ring.end or ring.kind not in CURVES:
        return ring
    last = ring.members[-1] if ring.members else ring
    if _meet(ring.start, ring.end):
        last = last._replace(numbers=[*last.numbers[: -ring.dimension], *ring.start])
        return ring._replace(members=[*ring.members[:-1], last]) if ring.members else last
    seen["gaps"] += 1
    return joined([ring, Part(LINE, ring.dimension, [*ring.end, *ring.start])], seen)


def _meet(here: Sequence[float], there: Sequence[float]) -> bool:
    """But for rounding, as where an arc's end was computed from its centre."""
    return all(math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-11) for a, b in zip(here, there, strict=True))
