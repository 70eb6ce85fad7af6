"""GML's geometries, of versions 2 to 3.3, as the kinds that WKB has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ...geometry.shapes import ARCS, COLLECTION, LINE, MULTILINE, MULTIPOINT, MULTIPOLYGON, POINT, POLYGON, TRIANGLE
from . import arcs
from .elements import HREF, Element, Unreadable, geometry_type, gml_name, is_structure, local
from .links import Links
from .parts import POLYHEDRON, TIN, Part, closed, dimension_of, gathered, joined, polygon, whole
from .positions import Context, positions_in
from .srs import Srs

_POSITIONS = ("pos", "posList", "coordinates", "coord", "lowerCorner", "upperCorner")
_POINTS = ("pointProperty", "pointRep")
_ABOUT = ("name", "description", "descriptionReference", "identifier", "metaDataProperty", "boundedBy")
_OUTER = ("exterior", "outerBoundaryIs")
_MOST_LINKS = 1_000_000


class GeometryReader:
    """It counts what is doubtful in `seen`, and enters in `systems` each CRS with the dimension of its positions."""

    def __init__(self, links: Links, seen: Counter[str], systems: dict[tuple[Srs | None, int], None]) -> None:
        self.links, self.seen, self.systems = links, seen, systems
        self.followed = 0
        self.missing: str | None = None

    def read(self, elements: Sequence[tuple[Element, Context]]) -> Part:
        """One property's geometry. Where the property is repeated, all of them together."""
        self.followed, self.missing = 0, None
        try:
            parts = [self._part(element, context) for element, context in elements]
        except RecursionError:
            raise Unreadable("it is a part of itself") from None
        if self.missing:
            raise Unreadable(f"a part of it is a link to {self.missing}, which is no geometry in the file")
        return parts[0] if len(parts) == 1 else gathered(parts)

    def _part(self, element: Element, context: Context) -> Part:
        name = gml_name(element.tag) or geometry_type(element) or local(element.tag)
        if name not in _READERS:
            if name.endswith("Grid"):
                raise Unreadable("it is the grid of a coverage", "Convert the raster file that it describes.")
            raise Unreadable(
                f"it has a gml:{name}, which Melrica does not read", "Export it with lines and arcs in its place."
            )
        return _READERS[name](self, element, context.within(element))

    def _held(self, holder: Element, context: Context) -> list[Part]:
        """What a property such as surfaceMember holds, or points to."""
        context = context.within(holder)
        if len(holder) or (href := holder.get(HREF)) is None:
            parts = [self._part(child, context) for child in holder]
        elif (target := self.links.target(href)) is not None:
            self.followed += 1
            if self.followed > _MOST_LINKS:
                raise Unreadable("its links multiply without end")
            parts = [self._part(target, context._replace(dimension=None))]
        elif href.startswith("#"):
            # The others are still asked for, so that one search finds them all.
            self.missing = self.missing or href
            parts = []
        else:
            raise Unreadable(
                f"a part of it is a link to {href}, and Melrica follows no link out of a file",
                "Export it with its links resolved; a WFS does that for resolve=all.",
            )
        return [part.reversed() for part in parts] if holder.get("orientation") == "-" else parts

    def _members(self, element: Element, context: Context, only: str | None = None) -> list[Part]:
        return [part for holder in _holders(element, only) for part in self._held(holder, context)]

    def _line(self, element: Element, context: Context, ring: bool = False) -> Part:
        pieces = []
        for child in element:
            name = local(child.tag)
            if name in _POSITIONS:
                own = context.within(child)
                numbers, dimension = positions_in(child, own, self.seen, ring)
                if numbers:
                    self.systems[own.srs, dimension] = None
                    pieces.append(Part(LINE, dimension, numbers))
            elif name in _POINTS:
                pieces += self._held(child, context)
        if len(pieces) == 1 and pieces[0].kind == LINE:
            return pieces[0]
        return Part(LINE, dimension_of(pieces), [number for piece in pieces for number in piece.numbers])

    def _point(self, element: Element, context: Context) -> Part:
        _, dimension, numbers, _ = self._line(element, context)
        if len(numbers) > dimension and not gml_name(element.tag):
            return self._simple_points(element, context)
        if len(numbers) > dimension:
            raise Unreadable("a point has several positions")
        return Part(POINT, dimension, numbers)

    def _linear_ring(self, element: Element, context: Context) -> Part:
        return self._line(element, context, ring=True)

    def _arcs(self, element: Element, context: Context) -> Part:
        _, dimension, numbers, _ = self._line(element, context)
        if numbers and (len(numbers) // dimension % 2 == 0 or len(numbers) == dimension):
            raise Unreadable(f"an arc has {len(numbers) // dimension} points")
        return Part(ARCS, dimension, numbers)

    def _geodesics(self, element: Element, context: Context) -> Part:
        self.seen["geodesics"] += 1
        return self._line(element, context)

    def _circle(self, element: Element, context: Context) -> Part:
        return arcs.circle(self._line(element, context))

    def _by_centre(self, element: Element, context: Context) -> Part:
        return arcs.by_centre(element, self._line(element, context), context.srs, self.seen)

    def _by_bulge(self, element: Element, context: Context) -> Part:
        return arcs.by_bulge(element, self._line(element, context), context.srs)

    def _curve(self, element: Element, context: Context) -> Part:
        return joined(self._members(element, context), self.seen)

    def _oriented(self, element: Element, context: Context) -> Part:
        part = self._one_or_more(element, context)
        return part.reversed() if element.get("orientation") == "-" else part

    def _polygon(self, element: Element, context: Context) -> Part:
        holders = sorted(_holders(element), key=lambda holder: local(holder.tag) not in _OUTER)
        if holders and local(holders[0].tag) not in _OUTER:
            raise Unreadable("a polygon has no exterior")
        return polygon([closed(ring, self.seen) for holder in holders for ring in self._held(holder, context)])

    def _simple_polygon(self, element: Element, context: Context) -> Part:
        """GML 3.3's, whose last position is left unsaid."""
        return polygon([closed(self._line(element, context), Counter())])

    def _simple_points(self, element: Element, context: Context) -> Part:
        _, size, numbers, _ = self._line(element, context)
        points = [Part(POINT, size, numbers[at : at + size]) for at in range(0, len(numbers), size or 1)]
        return whole(MULTIPOINT, points)

    def _envelope(self, element: Element, context: Context) -> Part:
        corners = self._line(element, context)
        if not corners.dimension or len(corners.numbers) != 2 * corners.dimension:
            raise Unreadable("an envelope does not have two corners")
        (west, south, *low), (east, north, *high) = corners.start, corners.end
        ring = [west, south, *low, east, south, *low, east, north, *high, west, north, *high, west, south, *low]
        return polygon([Part(LINE, corners.dimension, ring)])

    def _one_or_more(self, element: Element, context: Context, only: str | None = None) -> Part:
        parts = self._members(element, context, only)
        return parts[0] if len(parts) == 1 else gathered(parts)

    def _multiple(self, element: Element, context: Context, kind: int) -> Part:
        parts = self._members(element, context)
        return whole(COLLECTION, parts) if kind == COLLECTION else gathered(parts, kind)

    def _faces(self, element: Element, context: Context, kind: int) -> Part:
        """A solid is its faces. A TIN's break lines and control points are already in its triangles."""
        holders = [holder for holder in _holders(element) if kind != TIN or "atches" in holder.tag]
        self.seen["voids"] += sum(local(holder.tag) == "interior" for holder in holders)
        parts = [part for holder in holders for part in self._held(holder, context)]
        found = gathered([face for part in parts for face in _faces_of(part)], MULTIPOLYGON)
        if found.kind != MULTIPOLYGON:
            return found
        return whole(kind, [face._replace(kind=TRIANGLE) for face in found.members] if kind == TIN else found.members)

    def _face(self, element: Element, context: Context) -> Part:
        """A face of a topology: its edges make rings, of which the widest is the outer one."""
        rings, edges = [], self._members(element, context, "directedEdge")
        while edges and not self.missing:
            ring = edges.pop(0)
            while ring.start != ring.end:
                if (edge := next((edge for edge in edges if ring.end in (edge.start, edge.end)), None)) is None:
                    raise Unreadable("the edges of a face do not make rings")
                edges.remove(edge)
                ring = joined([ring, edge], self.seen)
            rings.append(ring)
        return polygon(sorted(rings, key=_width, reverse=True))


def _holders(element: Element, only: str | None = None) -> Iterator[Element]:
    for child in element:
        name = local(child.tag)
        if is_structure(child.tag) and name not in _ABOUT and only in (None, name):
            yield child


def _faces_of(part: Part) -> Sequence[Part]:
    return [face._replace(kind=POLYGON) for face in part.members] if part.kind in (POLYHEDRON, TIN) else [part]


def _width(ring: Part) -> float:
    eastings = [x for piece in ring.members or [ring] for x in piece.numbers[:: piece.dimension or 1]]
    return max(eastings, default=0) - min(eastings, default=0)


_R = GeometryReader
_READERS: dict[str, Callable[[GeometryReader, Element, Context], Part]] = {
    name: reader
    for names, reader in (
        ("Point", _R._point),
        ("LineString LineStringSegment", _R._line),
        ("LinearRing", _R._linear_ring),
        ("Geodesic GeodesicString", _R._geodesics),
        ("Arc ArcString", _R._arcs),
        ("Circle", _R._circle),
        ("ArcByCenterPoint CircleByCenterPoint", _R._by_centre),
        ("ArcByBulge ArcStringByBulge", _R._by_bulge),
        ("Curve CompositeCurve Ring", _R._curve),
        ("OrientableCurve OrientableSurface", _R._oriented),
        ("Polygon PolygonPatch Triangle Rectangle", _R._polygon),
        ("SimplePolygon SimpleRectangle SimpleTriangle", _R._simple_polygon),
        ("SimpleMultiPoint", _R._simple_points),
        ("Envelope Box", _R._envelope),
        ("Surface TopoPoint TopoSurface", _R._one_or_more),
        ("MultiPoint", partial(_R._multiple, kind=MULTIPOINT)),
        ("MultiLineString MultiCurve TopoCurve", partial(_R._multiple, kind=MULTILINE)),
        ("MultiPolygon MultiSurface CompositeSurface Shell", partial(_R._multiple, kind=MULTIPOLYGON)),
        ("MultiGeometry GeometryCollection GeometricComplex", partial(_R._multiple, kind=COLLECTION)),
        ("MultiSolid CompositeSolid", partial(_R._multiple, kind=COLLECTION)),
        ("PolyhedralSurface Solid", partial(_R._faces, kind=POLYHEDRON)),
        ("TriangulatedSurface Tin TIN", partial(_R._faces, kind=TIN)),
        ("Node", partial(_R._one_or_more, only="pointProperty")),
        ("Edge", partial(_R._one_or_more, only="curveProperty")),
        ("Face", _R._face),
    )
    for name in names.split()
}
