"""The catalogue as a graph of datums, and the shortest ways through it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from .. import catalogue
from ..area import Area
from ..crs.epsg import ETRS89
from ..methods.entry import HEIGHT_KINDS, CatalogueEntry, Kind, Leg
from .countries import place_of

WGS84 = "EPSG:4326"
_MOST_LEGS = 3
_EXACT = 0.1
"""Metres. A Helmert set this good may join a grid's datum to the one that is wanted."""

Path = tuple[str, ...]
Choices = list[list[Leg]]
"""The candidates for each hop of a route."""
Edges = dict[str, dict[str, list[Leg]]]


@dataclass(frozen=True)
class Search:
    """`pins` must all lie on the route. `at_home` leaves out other countries' operations."""

    starts: Collection[str]
    ends: Collection[str]
    kinds: tuple[Kind, ...]
    area: Area | None
    pins: tuple[CatalogueEntry, ...] = ()
    at_home: bool = True
    defaults_only: bool = False
    across_wgs84: bool = False
    """WGS 84 joins nearly every datum to every other, by metres, so it is crossed only on request."""

    def shortest(self) -> list[Choices]:
        edges = _edges(catalogue.entries(), self.kinds, self.pins, indirect=self.at_home or bool(self.pins))
        crossing = self.across_wgs84 or any(WGS84 in (pin.source, pin.target) for pin in self.pins)
        hops: dict[Path, list[Leg]] = {}
        paths: list[Path] = [(start,) for start in sorted(self.starts)]
        for _ in range(_MOST_LEGS):
            for start in {path[-1] for path in paths}:
                hops |= {(start, end): self._candidates(legs) for end, legs in edges.get(start, {}).items()}
            longer = ((*path, end) for path in paths for end in edges.get(path[-1], ()) if end not in path)
            routes = {path: [hops[hop] for hop in pairwise(path)] for path in longer if hops[path[-2:]]}
            routes = {path: route for path, route in routes.items() if _is_sensible(path, route)}
            if found := [route for path, route in routes.items() if path[-1] in self.ends and self._will_do(route)]:
                return found
            paths = [path for path in routes if path[-1] not in self.ends and (crossing or path[-1] != WGS84)]
        return []

    def _candidates(self, listed: list[Leg]) -> list[Leg]:
        """The candidates for one hop: a single one wherever there is a rule to choose by."""
        if pinned := [leg for leg in listed if leg.entry in self.pins]:
            return pinned
        near = [leg for leg in listed if reaches(leg.entry, self.area) and not leg.entry.on_request]
        near = [leg for leg in near if leg.entry.kind == "gridshift"] or near
        if self.at_home and near:
            own = place_of(self.area).own(leg.entry for leg in near)
            near = [leg for leg in near if leg.entry in own]
        defaults = [leg for leg in near if leg.entry.default]
        # A default that only touches the data must not displace an operation that lies under it.
        if defaults and (self._under_centre(defaults) or not self._under_centre(near)):
            heights = defaults[0].entry.kind in HEIGHT_KINDS
            return defaults if heights or len(defaults) == 1 else most_local(defaults, self.area)
        if self.defaults_only:
            return []
        current = [leg for leg in near if not leg.entry.superseded] or near
        current = [
            leg
            for at, leg in enumerate(current)
            if not any(catalogue.do_alike(leg.entry, o.entry) for o in current[:at])
        ]
        # Where a set is published once for each direction, each direction takes its own.
        forward = {(leg.entry.accuracy, leg.entry.area) for leg in current if not leg.inverse}
        return [leg for leg in current if not leg.inverse or (leg.entry.accuracy, leg.entry.area) not in forward]

    def _will_do(self, route: Choices) -> bool:
        entries = [choices[0].entry for choices in route]
        changes = [entry for entry in entries if not entry.null]
        own_kind = not changes or any(entry.kind in self.kinds for entry in changes)
        return own_kind and all(pin in entries for pin in self.pins)

    def _under_centre(self, legs: list[Leg]) -> bool:
        area = self.area
        return area is None or any(not leg.entry.area or leg.entry.area.depth_of(area) >= 0 for leg in legs)


def legs_between(start: str, end: str, kinds: tuple[Kind, ...], area: Area | None = None) -> list[Leg]:
    """Every entry of these kinds that joins two datums directly and reaches the area."""
    listed = _edges(catalogue.entries(), kinds, (), indirect=True).get(start, {}).get(end, [])
    return [leg for leg in listed if leg.entry.kind in kinds and reaches(leg.entry, area)]


def reaches(entry: CatalogueEntry, area: Area | None) -> bool:
    return entry.area is None or area is None or entry.area.intersects(area)


def serves(entry: CatalogueEntry, kinds: tuple[Kind, ...]) -> bool:
    """EPSG files WGS 84 taken as ETRS89 among the Helmert sets, but it is an assumption like any other."""
    assumed = entry.kind == "helmert" and entry.null and (entry.default or entry.realises_etrs89)
    return entry.kind in kinds or ("assumption" in kinds and assumed)


def variance(legs: Iterable[Leg]) -> float:
    return sum(math.inf if leg.entry.rmse is None else leg.entry.rmse**2 for leg in legs)


def most_local(legs: list[Leg], area: Area | None) -> list[Leg]:
    """An island's own set where the data lies on one island, and otherwise its group's."""
    boxes = {leg: leg.entry.area or Area(-180, -90, 180, 90) for leg in legs}
    holding = {leg: box for leg, box in boxes.items() if area and box.contains(area)}
    if area is None or not holding:
        return [max(legs, key=lambda leg: boxes[leg].width * (boxes[leg].north - boxes[leg].south))]
    innermost = [
        leg
        for leg, box in holding.items()
        if not any(box.contains(other) and not other.contains(box) for other in holding.values())
    ]
    # Neighbouring islands' boxes overlap, but each is drawn with a margin around its own coast.
    return [max(innermost, key=lambda leg: holding[leg].depth_of(area))]


@lru_cache(maxsize=16)
def _edges(
    entries: tuple[CatalogueEntry, ...], kinds: tuple[Kind, ...], pins: tuple[CatalogueEntry, ...], indirect: bool
) -> Edges:
    edges: Edges = defaultdict(dict)
    for entry in entries:
        if entry in pins or (indirect if _is_indirect(entry, kinds) else serves(entry, kinds)):
            for leg in (Leg(entry), Leg(entry, inverse=True)):
                edges[leg.start].setdefault(leg.end, []).append(leg)
    return edges


def _is_indirect(entry: CatalogueEntry, kinds: tuple[Kind, ...]) -> bool:
    """A part of a country's own chain, which is never borrowed across a border.

    That is an exact Helmert set beside a grid, or a geoid that EPSG lists only to a compound CRS.
    """
    if entry.kind == "geoid":
        return entry.kind in kinds and entry.id.startswith("EPSG:") and " + " in entry.name
    exact = entry.accuracy is not None and entry.accuracy <= _EXACT and not entry.null and not entry.timed
    return "gridshift" in kinds and entry.kind == "helmert" and exact


def _is_sensible(path: Path, route: Choices) -> bool:
    """Whether the last hop may follow those before it."""
    if {WGS84, ETRS89} <= set(path) and abs(path.index(WGS84) - path.index(ETRS89)) > 1:
        return False
    last = [choices[0].entry for choices in route[-2:]]
    if len(last) < 2 or not all(entry.null for entry in last) or path[-2] == WGS84:
        return True
    # Two datums that may each be taken for a third may not be taken for each other, unless all are ETRS89.
    # Even then, two ETRFs, which are both defaults, have an exact way through the ITRF.
    return all(entry.realises_etrs89 for entry in last) and not all(entry.default for entry in last)
