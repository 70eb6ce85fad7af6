"""Which route to take from one datum to another, for data in a given place."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .. import catalogue
from ..methods.entry import CatalogueEntry, Leg
from .countries import countries_of, place_of
from .search import Choices, Search, most_local, variance

Legs = tuple[Leg, ...]


@dataclass(frozen=True)
class Found:
    """A route or, where no rule chooses one, the operations that the user must choose among."""

    legs: Legs = ()
    rivals: tuple[CatalogueEntry, ...] = ()
    picked: bool = False
    """No rule chose the route: it is the most accurate of several."""


def find_route(search: Search) -> Found:
    """The route of the data's own country; failing that, one whose boxes reach the data.

    The shortest route of defaults wins, and among equals the most accurate. Failing that the shortest
    of all is taken if it is the only one, and otherwise the user is asked.
    """
    own = _by_rule(search)
    if own.legs and (search.pins or (len(own.legs) == 1 and not _needs_grids(own.legs))):
        return own
    boxed = _by_rule(replace(search, at_home=False))
    if not boxed.legs or passes_over_a_default(boxed.legs, search):
        return own
    if own.legs:
        return boxed if _is_no_gain(own.legs, boxed.legs, search) else own
    if search.pins or not is_doubtful(boxed.legs, search):
        return boxed
    best = most_accurate(search)
    if not best or _needs_grids(best) > _needs_grids(boxed.legs):
        return boxed
    return Found(best, picked=True) if own.rivals or variance(best) <= variance(boxed.legs) else boxed


def most_accurate(search: Search) -> Legs:
    """The best of the shortest routes, across WGS 84 if there is no other."""
    routes = _sound(search) or _sound(replace(search, across_wgs84=True))
    return min((_best(route, search) for route in routes), key=variance, default=())


def is_doubtful(legs: Legs, search: Search) -> bool:
    return any(place_of(search.area).is_foreign(leg.entry) for leg in legs) or joins_countries(legs)


def joins_countries(legs: Legs) -> bool:
    """Whether no one country has all the operations, so that the route leads through another's system."""
    national = [countries for leg in legs if (countries := countries_of(leg.entry))]
    return bool(national) and not frozenset.intersection(*national)


def _is_no_gain(own: Legs, boxed: Legs, search: Search) -> bool:
    """The country's own route may be a mere detour, or need grids or an epoch that a run has so far done without."""
    place = place_of(search.area)
    own_share, boxed_share = (max(place.share_of(leg.entry) for leg in legs) for legs in (own, boxed))
    detour = len(own) > len(boxed) and own_share <= boxed_share and not is_doubtful(boxed, search)
    nobodys = not own_share and len(own) > len(boxed)
    timed = any(leg.entry.timed for leg in own) > any(leg.entry.timed for leg in boxed)
    return detour or nobodys or timed or (_needs_grids(own) and not _needs_grids(boxed) and is_doubtful(boxed, search))


def _by_rule(search: Search) -> Found:
    usual = _sound(replace(search, pins=(), defaults_only=True))
    for defaults_only in (True, False):
        routes = usual if defaults_only and not search.pins else _sound(replace(search, defaults_only=defaults_only))
        # A detour just to take in a pinned entry would hide a mistyped code.
        if not routes or (usual and _changes(routes[0]) > max(1, len(search.pins), _changes(usual[0]))):
            continue
        if defaults_only:
            routes = [min(routes, key=lambda route: variance(choices[0] for choices in route))]
        legs = tuple(leg for route in routes for choices in route for leg in choices)
        if len(legs) == len(routes[0]):
            return Found(legs)
        # `operation:` names one operation, so it cannot settle a second choice.
        if search.pins:
            return Found(min((_best(route, search) for route in routes), key=variance), picked=True)
        entries = dict.fromkeys(leg.entry for leg in legs if not (leg.entry.null and len(routes[0]) > 1))
        return Found(rivals=tuple(entry for entry in entries if not entry.default) or tuple(entries))
    return Found()


def _sound(search: Search) -> list[Choices]:
    """The shortest routes. At home, each must lie within one country."""
    routes = search.shortest()
    if not search.at_home:
        return routes
    best = ((route, _best(route, search)) for route in routes)
    return [route for route, legs in best if not joins_countries(legs) and not passes_over_a_default(legs, search)]


def _best(route: Choices, search: Search) -> Legs:
    def best_of(choices: list[Leg]) -> Leg:
        least = min(variance([leg]) for leg in choices)
        return most_local([leg for leg in choices if variance([leg]) == least], search.area)[0]

    return tuple(choices[0] if len(choices) == 1 else best_of(choices) for choices in route)


def passes_over_a_default(legs: Legs, search: Search) -> bool:
    """Spain's grid for ED50 reaches Portugal, whose own default is a Helmert set."""
    place, area = place_of(search.area), search.area
    grids = [leg.entry for leg in legs if leg.entry.kind == "gridshift"]
    return any(
        place.share_of(other) > place.share_of(grid)
        for grid in grids
        if grid not in search.pins and countries_of(grid)
        for other in catalogue.entries()
        if other.default and not other.null and other.source == grid.source
        if other.area and area and other.area.depth_of(area) >= 0
    )


def _needs_grids(legs: Legs) -> bool:
    return any(leg.entry.grid for leg in legs)


def _changes(route: Choices) -> int:
    return sum(not choices[0].entry.null for choices in route)
