"""Telling the user what is doubtful about a route, why there is none, and what would work instead."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..area import Area
from ..errors import InputError, MelricaError, PipelineError
from ..methods.entry import HEIGHT_KINDS, STEP_KINDS, CatalogueEntry, Leg
from ..operation import Remark
from .countries import countries_of, place_of
from .routing import Found, Legs, find_route, is_doubtful, joins_countries, passes_over_a_default
from .search import Search, legs_between, serves, variance

_MOST_NAMED = 3
_LISTING = "`melrica operations FILE` lists the operations that fit your data."


def doubts_about(found: Found, search: Search, last_resort: Callable[[], str] = str) -> tuple[Remark, ...]:
    """A warning where nothing but a box says that the route suits the data."""
    place, legs = place_of(search.area), found.legs
    if foreign := [leg for leg in legs if place.is_foreign(leg.entry)]:
        code = "foreign-operation"
        cause = (
            f"The data lies {place.where}, but {_listed(foreign)} {'were' if foreign[1:] else 'was'} made for another"
            " area. Only the bounding box of that area reaches the data."
        )
    elif joins_countries(legs):
        code, cause = "foreign-operation", f"The route leads through another country's system: {_listed(legs)}."
    elif found.picked:
        code = "operation-picked"
        cause = f"There is no default operation for {place.name}, so the most accurate was used: {_listed(legs)}."
        if not search.pins:
            cause += f" To confirm it, give `operation: {min(legs, key=lambda leg: leg.entry.null).entry.id}`."
    elif shared := [leg for leg in legs if leg.entry not in search.pins and _has_a_neighbour(leg, search)]:
        code = "border-operation"
        cause = f"The data lies in or near {place.name}, and {_listed(shared)} was used for all of it."
    else:
        return ()
    remedy = alternatives(search, besides=legs)
    if not remedy:
        instead = last_resort() if code == "foreign-operation" else ""
        remedy = f"The catalogue has no other way between these two systems there. {instead}".strip()
    return (Remark(code, f"{cause} {remedy}", warning=True),)


def alternatives(search: Search, besides: Legs = ()) -> str:
    """The steps that lead between the same datums by the place's own operations. Each has been tried."""
    ways: dict[Legs, str] = {}
    for step in ("heights",) if search.kinds[0] in HEIGHT_KINDS else ("gridshift", "helmert"):
        plain = replace(search, kinds=STEP_KINDS[step], pins=())
        routes = plain.shortest() or replace(plain, across_wgs84=True).shortest()
        hops = [(choices[0].start, choices[0].end) for route in routes for choices in route]
        listed = (leg.entry for hop in hops for leg in legs_between(*hop, plain.kinds, plain.area))
        entries = [entry for entry in dict.fromkeys(listed) if not entry.on_request]
        pins = sorted((entry for entry in entries if entry.step == step), key=lambda entry: entry.null)
        for pin in (None, *pins):
            legs = find_route(replace(plain, pins=(pin,) if pin else ())).legs
            if legs and legs != besides and not is_doubtful(legs, search) and not passes_over_a_default(legs, plain):
                ways.setdefault(legs, f"`{step}`" + (f" with `operation: {pin.id}`" if pin else ""))
    named = [f"{ways[legs]} ({_summary(legs)})" for legs in sorted(ways, key=_merit)[:_MOST_NAMED]]
    return f"For this place there is {'also ' * bool(besides)}{'; or '.join(named)}." if named else ""


def undecided(rivals: tuple[CatalogueEntry, ...]) -> PipelineError:
    lines = "".join(f"\n  {entry}" for entry in rivals)
    return PipelineError(
        f"There is no default operation for this data. These operations cover its place:{lines}\n",
        "Choose one with `operation:`.",
    )


def suits_step(search: Search) -> bool:
    return any(serves(pin, search.kinds) for pin in search.pins)


def unfit_pin(search: Search) -> MelricaError:
    pin, remedy = search.pins[0], alternatives(search) or _LISTING
    if not suits_step(search):
        return PipelineError(f"{pin} is an operation of the step `{pin.step}`.", remedy)
    for entry in search.pins:
        if entry.area and search.area and not entry.area.intersects(search.area):
            return elsewhere(entry, search.area, alternatives(search))
    return PipelineError(f"{pin} does not lead from the data's CRS to the one in `to`.", remedy)


def only_elsewhere(search: Search) -> CatalogueEntry | None:
    """An operation that would join the datums if the data lay somewhere else."""
    area = search.area
    for defaults_only in (True, False):
        routes = replace(search, area=None, defaults_only=defaults_only).shortest()
        # Some chain of operations on other continents joins almost any two datums: naming it would not help.
        if area and routes and (defaults_only or len(routes[0]) == 1):
            listed = (leg.entry for choices in routes[0] for leg in choices)
            return next((entry for entry in listed if entry.area and not entry.area.intersects(area)), None)
    return None


def elsewhere(entry: CatalogueEntry, area: Area, remedy: str = "") -> InputError:
    return InputError(
        f"The data ({area}) lies wholly outside the area of use of {entry.name}: {entry.area}.",
        remedy or "Check input.crs. `melrica operations FILE` lists the operations that reach the data.",
    )


def _has_a_neighbour(leg: Leg, search: Search) -> bool:
    """Whether another country's operation for the same hop has as good a claim."""
    place, ours = place_of(search.area), countries_of(leg.entry)
    # A neighbour may have only a Helmert set where this country has a grid.
    kinds = (*search.kinds, "helmert") if leg.entry.kind == "gridshift" else search.kinds
    rivals = place.own(other.entry for other in legs_between(leg.start, leg.end, kinds, search.area))
    return bool(ours and place.shares) and any(ours.isdisjoint(countries_of(rival) or ours) for rival in rivals)


def _merit(legs: Legs) -> tuple[bool, float]:
    return any(leg.entry.superseded and not leg.entry.default for leg in legs), variance(legs)


def _listed(legs: Legs | list[Leg]) -> str:
    return " and ".join(str(leg.entry) for leg in legs)


def _summary(legs: Legs) -> str:
    error = math.sqrt(variance(legs))
    names = " and ".join(leg.entry.name for leg in legs if not leg.entry.null or len(legs) == 1)
    grids = " and ".join(leg.entry.grid for leg in legs if leg.entry.grid)
    accuracy = f"{error:.2g} m" if math.isfinite(error) else "accuracy unknown"
    return ", ".join(filter(None, (names, accuracy, grids and f"needs {grids}")))
