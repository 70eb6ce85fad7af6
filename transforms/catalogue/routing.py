"""Choosing the catalogue entries that lead from one datum to another, for data in a given place."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

from .. import catalogue
from ..area import Area
from ..errors import InputError, PipelineError
from ..methods.entry import HEIGHT_KINDS, CatalogueEntry, Kind, Leg

WGS84 = "EPSG:4326"
_MOST_LEGS = 3

Path = tuple[str, ...]
Choices = list[list[Leg]]
"""The candidates for each hop of a route."""
Edges = dict[str, dict[str, list[Leg]]]


def find_route(
    starts: Collection[str],
    ends: Collection[str],
    kinds: tuple[Kind, ...],
    area: Area | None,
    pinned: CatalogueEntry | None = None,
) -> tuple[Leg, ...] | None:
    """The route from any of `starts` to any of `ends`, or None when the catalogue has none anywhere.

    The shortest route of defaults wins, and among equals the most accurate. Failing that the shortest
    of all is taken if it is the only one, and otherwise the user is asked. A pinned entry must be on it.
    """
    everywhere = _edges(catalogue.entries(), kinds)
    if pinned and pinned.area and area and not pinned.area.intersects(area):
        raise _elsewhere([pinned], area)
    usual = _Search(everywhere, area, None, defaults_only=True).shortest(starts, ends)
    for defaults_only in (True, False):
        search = _Search(everywhere, area, pinned, defaults_only)
        routes = search.shortest(starts, ends) if pinned or not defaults_only else usual
        # A detour just to take in the pinned entry would hide a mistyped code.
        if routes and not (usual and _changes(routes[0]) > max(1, _changes(usual[0]))):
            routes = [min(routes, key=_variance)] if defaults_only else routes
            legs = tuple(leg for route in routes for choices in route for leg in choices)
            if len(legs) == len(routes[0]) and not any(_is_foreign(leg, area, pinned) for leg in legs):
                return legs
            raise _undecided(leg.entry for leg in legs)
    if pinned:
        raise PipelineError(
            f"{pinned} does not lie on a way between this step's two systems."
            if _serves(pinned, kinds)
            else f"{pinned} is an operation of the step `{pinned.step}`.",
            "`melrica operations` lists the operations that fit your data.",
        )
    for defaults_only in (True, False):
        routes = _Search(everywhere, None, None, defaults_only).shortest(starts, ends)
        # Some chain of operations on other continents joins almost any two datums: naming it would not help.
        if area and routes and (defaults_only or len(routes[0]) == 1):
            listed = [leg.entry for choices in routes[0] for leg in choices]
            raise _elsewhere([e for e in listed if e.area and not e.area.intersects(area)] or listed, area)
    return None


def legs_between(start: str, end: str, kinds: tuple[Kind, ...], area: Area | None = None) -> list[Leg]:
    """Every entry that joins two datums directly and reaches the area."""
    return [leg for leg in _edges(catalogue.entries(), kinds)[start].get(end, []) if reaches(leg.entry, area)]


def reaches(entry: CatalogueEntry, area: Area | None) -> bool:
    return entry.area is None or area is None or entry.area.intersects(area)


@lru_cache(maxsize=16)
def _edges(entries: tuple[CatalogueEntry, ...], kinds: tuple[Kind, ...]) -> Edges:
    edges: Edges = defaultdict(dict)
    for entry in entries:
        if _serves(entry, kinds):
            for leg in (Leg(entry), Leg(entry, inverse=True)):
                edges[leg.start].setdefault(leg.end, []).append(leg)
    return edges


def _serves(entry: CatalogueEntry, kinds: tuple[Kind, ...]) -> bool:
    """EPSG files WGS 84 taken as ETRS89 among the Helmert sets, but it is an assumption like any other."""
    return entry.kind in kinds or ("assumption" in kinds and entry.null and entry.default)


def _changes(route: Choices) -> int:
    return sum(not choices[0].entry.null for choices in route)


def _variance(route: Choices) -> float:
    accuracies = (choices[0].entry.accuracy for choices in route)
    return sum(math.inf if accuracy is None else accuracy**2 for accuracy in accuracies)


class _Search:
    def __init__(self, edges: Edges, area: Area | None, pinned: CatalogueEntry | None, defaults_only: bool) -> None:
        self.edges, self.area, self.pinned, self.defaults_only = edges, area, pinned, defaults_only

    def legs(self, start: str, end: str) -> list[Leg]:
        """The candidates for one hop: a single one wherever there is a rule to choose by."""
        listed = self.edges[start][end]
        if pinned := [leg for leg in listed if leg.entry is self.pinned]:
            return pinned
        near = [leg for leg in listed if reaches(leg.entry, self.area)]
        defaults = [leg for leg in near if leg.entry.default]
        # A default that only touches the data must not displace another country's own operation.
        if defaults and (self._under_centre(defaults) or not self._under_centre(near)):
            heights = defaults[0].entry.kind in HEIGHT_KINDS
            return defaults if heights or len(defaults) == 1 else _most_local(defaults, self.area)
        return [] if self.defaults_only else [leg for leg in near if not leg.entry.superseded] or near

    def shortest(self, starts: Collection[str], ends: Collection[str]) -> list[Choices]:
        paths: list[Path] = [(start,) for start in starts]
        for _ in range(_MOST_LEGS):
            paths = [(*path, end) for path in paths for end in self.edges[path[-1]] if self._may_add(path, end)]
            if found := [path for path in paths if path[-1] in ends and self._has_pin(path)]:
                return [[self.legs(*hop) for hop in pairwise(path)] for path in found]
            paths = [path for path in paths if path[-1] not in ends and self._may_cross(path)]
        return []

    def _may_add(self, path: Path, end: str) -> bool:
        if end in path or not (legs := self.legs(path[-1], end)):
            return False
        # Two datums that may each be taken for a third may not be taken for each other.
        return not (len(path) > 1 and legs[0].entry.null and self.legs(*path[-2:])[0].entry.null)

    def _may_cross(self, path: Path) -> bool:
        """WGS 84 joins nearly every datum to every other, by metres. It is crossed only on request."""
        return path[-1] != WGS84 or (self.pinned is not None and WGS84 in (self.pinned.source, self.pinned.target))

    def _has_pin(self, path: Path) -> bool:
        return self.pinned is None or any(self.legs(*hop)[0].entry is self.pinned for hop in pairwise(path))

    def _under_centre(self, legs: list[Leg]) -> bool:
        area = self.area
        return area is None or any(not leg.entry.area or leg.entry.area.depth_of(area) >= 0 for leg in legs)


def _is_foreign(leg: Leg, area: Area | None, pinned: CatalogueEntry | None) -> bool:
    """Areas are boxes, so Spain's grid for ED50 reaches Portugal, where there is a default of another kind."""
    if leg.entry.default or leg.entry is pinned or leg.entry.kind != "gridshift" or area is None:
        return False
    defaults = [e for e in catalogue.entries() if e.default and not e.null and e.source == leg.entry.source]
    return any(entry.area and entry.area.depth_of(area) >= 0 for entry in defaults)


def _most_local(legs: list[Leg], area: Area | None) -> list[Leg]:
    """An island's own set where the data lies on one island, and otherwise its group's."""
    boxes = {leg: leg.entry.area or Area(-180, -90, 180, 90) for leg in legs}
    holding = {leg: box for leg, box in boxes.items() if area and box.contains(area)}
    if area is None or not holding:
        return [max(legs, key=lambda leg: boxes[leg].width * (boxes[leg].north - boxes[leg].south))]
    innermost = [
        leg
        for leg, box in holding.items()
        if not any(box != other and box.contains(other) for other in holding.values())
    ]
    # Neighbouring islands' boxes overlap, but each is drawn with a margin around its own coast.
    return [max(innermost, key=lambda leg: holding[leg].depth_of(area))]


def _undecided(entries: Iterable[CatalogueEntry]) -> PipelineError:
    listed = list(dict.fromkeys(entries))
    lines = "".join(f"\n  {entry}" for entry in [entry for entry in listed if not entry.default] or listed)
    return PipelineError(
        f"There is no default operation for this data. The areas of these reach it:{lines}\n",
        "Choose one with `operation:`.",
    )


def _elsewhere(entries: Sequence[CatalogueEntry], area: Area) -> InputError:
    first = entries[0]
    return InputError(
        f"The data ({area}) lies wholly outside the area of use of {first.name}: {first.area}.",
        "Check input.crs. `melrica operations FILE` lists the operations that reach the data.",
    )
