"""The geometries of a batch as flat arrays: a table of their parts, and all their vertices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.points import Mask

Ints = NDArray[np.int64]

# A kind's number is its index here, as in ISO 13249-3.
KIND_NAMES = (
    *("Geometry", "Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"),
    *("GeometryCollection", "CircularString", "CompoundCurve", "CurvePolygon", "MultiCurve"),
    *("MultiSurface", "Curve", "Surface", "PolyhedralSurface", "TIN", "Triangle"),
)
ANY, POINT, LINE, POLYGON, MULTIPOINT, MULTILINE, MULTIPOLYGON, COLLECTION, ARCS = range(9)
TRIANGLE = 17
SOLIDS = (15, 16, TRIANGLE)
_SUBTYPES = {COLLECTION: (4, 5, 6, 11, 12), 10: (POLYGON,), 11: (5,), 12: (6,), 13: (LINE, 8, 9), 14: (POLYGON, 10)}
PLAIN_KINDS = {11: MULTILINE, 12: MULTIPOLYGON}
"""What a MultiCurve and a MultiSurface amount to when none of their members is of a curved type."""
RING = -POLYGON
"""A ring has no header of its own in WKB, and takes the negative of its parent's kind."""
Z, M = 1, 2


@dataclass(frozen=True)
class Shapes:
    """`size` features, as nodes in WKB order: a geometry, then each of its members or rings.

    A node's `count` is of its members, rings or vertices, and `dims` holds the bits `Z` and `M`.
    A NULL geometry has no node. `z` and `m` are NaN where a vertex has none, and None if none has.
    """

    size: int
    feature: Ints
    kind: Ints
    dims: Ints
    count: Ints
    x: Floats
    y: Floats
    z: Floats | None = None
    m: Floats | None = None

    @cached_property
    def vertices(self) -> Ints:
        """How many vertices each node holds itself."""
        return own_vertices(self.kind, self.count)

    @cached_property
    def node_starts(self) -> Ints:
        return offsets_of(self.vertices)

    @cached_property
    def first_nodes(self) -> Ints:
        return np.searchsorted(self.feature, np.arange(self.size + 1))

    @cached_property
    def starts(self) -> Ints:
        """Feature i has the vertices from `starts[i]` up to `starts[i + 1]`."""
        return self.node_starts[self.first_nodes]

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @property
    def types(self) -> frozenset[tuple[int, int]]:
        """The kind and dims of the features themselves, apart from their members."""
        tops = self.first_nodes[:-1][np.diff(self.first_nodes) > 0]
        codes = np.flatnonzero(np.bincount(self.kind[tops] * 4 + self.dims[tops]))
        return frozenset(divmod(code, 4) for code in codes.tolist())

    def extremes(self, values: Floats) -> tuple[Floats, Floats]:
        """Each feature's least and greatest of a value at its vertices; NaN where it has none."""
        least, greatest = np.full((2, self.size), np.nan)
        filled = self.lengths > 0
        least[filled] = np.fmin.reduceat(values, self.starts[:-1][filled])
        greatest[filled] = np.fmax.reduceat(values, self.starts[:-1][filled])
        return least, greatest

    def boxes(self) -> Floats:
        """A row of least x, least y, greatest x and greatest y for each feature; NaN for an empty one."""
        (west, east), (south, north) = self.extremes(self.x), self.extremes(self.y)
        boxes = np.column_stack([west, south, east, north])
        if (self.kind == ARCS).any():
            self._include_arcs(boxes)
        return boxes

    def only(self, kept: Mask) -> Shapes:
        if kept.all():
            return self
        nodes, vertices = kept[self.feature], np.repeat(kept, self.lengths)
        return Shapes(
            int(kept.sum()),
            (np.cumsum(kept) - 1)[self.feature[nodes]],
            self.kind[nodes],
            self.dims[nodes],
            self.count[nodes],
            self.x[vertices],
            self.y[vertices],
            None if self.z is None else self.z[vertices],
            None if self.m is None else self.m[vertices],
        )

    def with_plain_kinds(self) -> Shapes:
        return replace(
            self, kind=np.select([self.kind == old for old in PLAIN_KINDS], [*PLAIN_KINDS.values()], self.kind)
        )

    def with_ordinates(self, count: Ints, ordinates: list[Floats | None]) -> Shapes:
        x, y, z, m = ordinates
        assert x is not None and y is not None
        return replace(self, count=count, x=x, y=y, z=z, m=m)

    def _include_arcs(self, boxes: Floats) -> None:
        """An arc bulges beyond its three points wherever it passes a compass point of its circle."""
        arcs = np.where(self.kind == ARCS, np.maximum(self.count - 1, 0) // 2, 0)
        first = np.repeat(self.node_starts[:-1], arcs) + 2 * ranks(arcs)
        feature = np.repeat(self.feature, arcs)
        start, middle, end = (self.x[first + step] + 1j * self.y[first + step] for step in range(3))
        middle, end = middle - start, end - start
        with np.errstate(all="ignore"):
            turn = (middle.conj() * end).imag
            centre = (abs(middle) ** 2 * end - abs(end) ** 2 * middle) / (2j * turn)
            centre = np.where(end == 0, middle / 2, centre)
            for side, direction in enumerate((-1, -1j, 1, 1j)):
                tip = centre + direction * abs(centre)
                passed = (end == 0) | ((tip.conj() * end).imag * turn > 0)
                reach = (start + tip).imag if side % 2 else (start + tip).real
                widen = np.fmin if side < 2 else np.fmax
                widen.at(boxes[:, side], feature[passed], reach[passed])


def own_vertices(kind: Ints, count: Ints) -> Ints:
    return np.where((kind <= LINE) | (kind == ARCS), count, 0)


def offsets_of(lengths: Ints) -> Ints:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths, dtype=np.int64)])


def ranks(lengths: Ints) -> Ints:
    """0, 1, 2… afresh for each of a series of runs."""
    offsets = offsets_of(lengths)
    return np.arange(offsets[-1]) - np.repeat(offsets[:-1], lengths)


def admits(declared: int, kind: int) -> bool:
    return declared in (ANY, kind) or kind in _SUBTYPES.get(declared, ())


def type_name(kind: int, dims: int = 0) -> str:
    return KIND_NAMES[kind] + ("", " Z", " M", " ZM")[dims]


def kind_named(name: str) -> int:
    """The kind that a name such as `MULTIPOLYGON` or `Point Z` stands for; `ANY` for an unknown one."""
    word = name.partition(" ")[0].lower()
    return next((kind for kind, known in enumerate(KIND_NAMES) if known.lower() == word), ANY)
