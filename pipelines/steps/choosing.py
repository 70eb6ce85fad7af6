"""What the steps that use the catalogue share: a route with its warnings and its grids, or a refusal that helps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from melrica.transforms import catalogue
from melrica.transforms.area import Area
from melrica.transforms.catalogue import advice
from melrica.transforms.catalogue.countries import countries_named, countries_of, place_of
from melrica.transforms.catalogue.routing import Legs, find_route
from melrica.transforms.catalogue.search import Search, reaches
from melrica.transforms.crs.reference import crs_from
from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.methods.entry import STEP_KINDS, CatalogueEntry
from melrica.transforms.operation import Remark

from ..grids.store import has_grid


@dataclass(frozen=True)
class Wanted:
    """A step's task. `failure` says that it cannot be done, and `last_resort` what is then left to try."""

    step: str
    starts: frozenset[str]
    ends: frozenset[str]
    area: Area | None
    operation: str | None
    systems: tuple[str | None, ...]
    """The codes of the data's own systems, and last the code of the one that is wanted."""
    failure: str
    last_resort: Callable[[], str]


def choose_route(wanted: Wanted) -> tuple[Legs, tuple[Remark, ...]]:
    pins = catalogue.entries_named(wanted.operation) if wanted.operation else ()
    search = Search(wanted.starts, wanted.ends, STEP_KINDS[wanted.step], wanted.area, pins)
    if pins and not advice.suits_step(search):
        raise advice.unfit_pin(search)
    found = find_route(search)
    if found.rivals:
        raise advice.undecided(found.rivals)
    if not found.legs or not all(reaches(pin, wanted.area) for pin in pins):
        raise advice.unfit_pin(search) if pins else _no_route(wanted, search)
    place = place_of(wanted.area)
    for entry in (leg.entry for leg in found.legs if leg.entry not in pins):
        # Nobody is sent to fetch another country's grid, for a system that their own country uses too.
        if entry.grid and place.is_foreign(entry) and not has_grid(entry.grid) and not _is_its_own(entry, wanted):
            raise InputError(*_refusal(wanted, search))
    return found.legs, advice.doubts_about(found, search, wanted.last_resort)


def _no_route(wanted: Wanted, search: Search) -> MelricaError:
    entry, area = advice.only_elsewhere(search), wanted.area
    abroad = find_route(replace(search, at_home=False))
    if abroad.rivals and all(_is_its_own(rival, wanted) for rival in abroad.rivals):
        return advice.undecided(abroad.rivals)
    if entry is None or area is None or replace(search, at_home=False).shortest():
        return PipelineError(*_refusal(wanted, search))
    # Data that lies where its own system is in use is not to blame.
    homes = _areas(wanted.systems[:-1])
    if not homes or any(home.intersects(area) for home in homes):
        return InputError(*_refusal(wanted, search))
    return advice.elsewhere(entry, area)


def _refusal(wanted: Wanted, search: Search) -> tuple[str, str]:
    place = place_of(wanted.area)
    where = f" where this data lies, {place.where}" if place.shares else " where this data lies"
    ways, cause = advice.alternatives(search), f"{wanted.failure}{where}."
    if f"`{wanted.step}` with" in ways:  # The step does know a way, but takes it only on request.
        cause = cause.replace("knows no operation", "has no default operation")
    return cause, ways or wanted.last_resort()


def _is_its_own(entry: CatalogueEntry, wanted: Wanted) -> bool:
    """Whether the operation belongs to one of the step's systems, and it is the data that has strayed abroad."""
    place = place_of(wanted.area)
    homes = [countries_named(use.name) for code in wanted.systems if code and (use := crs_from(code).area_of_use)]
    return any(home & countries_of(entry) and next(iter(place.shares), None) not in home for home in homes)


def _areas(codes: tuple[str | None, ...]) -> list[Area]:
    return [Area(*area.bounds) for code in codes if code and (area := crs_from(code).area_of_use)]
