"""The `heights` step."""

from __future__ import annotations

from typing import ClassVar

from melrica.transforms import catalogue
from melrica.transforms.area import Area
from melrica.transforms.catalogue.countries import place_of
from melrica.transforms.catalogue.height_route import ELLIPSOIDAL, is_evrf, links_along
from melrica.transforms.catalogue.routing import Legs
from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.chain import Link
from melrica.transforms.crs.reference import Vertical
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.entry import HEIGHT_KINDS
from melrica.transforms.operation import Remark

from ..config.base import VerticalCode
from ..grids.reading import StoredGrid
from .choosing import Wanted, choose_route
from .own_grid import OwnGrid
from .own_height_grid import ISLANDS, own_leg
from .project import onto
from .step import Resolution, Situation, Step

_ISLAND_HEIGHTS = {f"EPSG:{code}" for code in (*range(6178, 6188), *range(10370, 10380))}
_FRAMES = {
    f"EPSG:{code}": f"European Vertical Reference Frame {year}"
    for code, year in ((5730, 2000), (5621, 2007), (9389, 2019))
}


class Heights(OwnGrid, Step):
    """Changes the vertical reference."""

    name: ClassVar[str] = "heights"
    needs_heights: ClassVar[bool] = True

    to: VerticalCode
    """A vertical CRS, or `ellipsoidal`."""

    def resolve(self, situation: Situation) -> Resolution:
        from melrica.transforms.crs.horizontal import registered_horizontal
        from melrica.transforms.crs.recognition import recognise_vertical

        reference = situation.reference
        source = reference.vertical
        if source is None:
            raise InputError(
                f"The heights have no vertical CRS: {reference.label} is horizontal only.",
                f"Say what they are in input.crs, such as {reference.horizontal.code or 'EPSG:3763'}+5780 for Cascais.",
            )
        datum = reference.horizontal.datum
        target = Vertical.ellipsoidal(datum.name) if self.to == ELLIPSOIDAL else recognise_vertical(self.to)
        if source.same_as(target):
            message = f"The heights are already {target.name}, and were left as they are."
            # A `helmert` just before has already taken ellipsoidal heights to the new ellipsoid.
            return Resolution(remarks=(Remark("nothing-to-do", message, warning=target.kind != "ellipsoidal"),))
        _refuse_the_impossible(source, target, situation)
        own = StoredGrid.at(self.grid) if self.grid else None
        route: Legs
        doubts: tuple[Remark, ...] = ()
        if own:
            route = (own_leg(self, own, source, target, situation),)
        else:
            route, doubts = self._route(source, target, situation.area)
        grids = {leg.entry.grid: own or StoredGrid.named(leg.entry.grid) for leg in route if leg.entry.grid}
        before: tuple[Link, ...] = ()
        if reference.horizontal.kind == "geocentric":
            # X, Y and Z hold no height of another kind, so they become longitude and latitude.
            before = (onto(reference, registered_horizontal(datum.code or "")),)
            reference = before[0].target
        return Resolution((*before, *links_along(self.name, route, grids, reference, target, situation.area)), doubts)

    def _route(self, source: Vertical, target: Vertical, area: Area | None) -> tuple[Legs, tuple[Remark, ...]]:
        if source.kind == target.kind and (source.kind == "ellipsoidal" or source.datum == target.datum):
            return (), ()
        wanted = Wanted(
            step=self.name,
            starts=_ends(source),
            ends=_ends(target),
            area=area,
            operation=self.operation,
            systems=(source.code, target.code),
            failure=f"No known operation takes {source.name} to {target.name}",
            last_resort="Give your own geoid with `grid:` and `accuracy:`."
            if "ellipsoidal" in (source.kind, target.kind)
            else "Give your own offsets with `grid:` and `accuracy:` or, with a geoid for each, go through"
            f" `heights: {{to: ellipsoidal}}`.{_other_frames(source, target, area)}",
        )
        return choose_route(wanted)


def _other_frames(source: Vertical, target: Vertical, area: Area | None) -> str:
    """A country that EPSG does not join to one EVRF is often joined to another."""
    legs = (leg for frame in _FRAMES.values() for leg in legs_between(source.datum, frame, HEIGHT_KINDS, area))
    ends = {leg.end for leg in legs if not place_of(area).is_foreign(leg.entry)} if is_evrf(target) else ()
    named = [f"`to: {code}` (EVRF{frame[-4:]})" for code, frame in _FRAMES.items() if frame in ends]
    return f" The catalogue does have {' and '.join(named)}." if named else ""


def _ends(vertical: Vertical) -> frozenset[str]:
    """Ellipsoidal heights can be taken to any geoid's own ellipsoid, so each of those is an end."""
    if vertical.kind != "ellipsoidal":
        return frozenset([vertical.datum])
    return frozenset(entry.source for entry in catalogue.entries() if entry.kind == "geoid")


def _refuse_the_impossible(source: Vertical, target: Vertical, situation: Situation) -> None:
    on_islands = source.code in _ISLAND_HEIGHTS or bool(situation.area and ISLANDS.contains(situation.area))
    if is_evrf(target) and on_islands:
        raise PipelineError(
            f"The Azores and Madeira lie outside the European Vertical Reference System: no levelling joins"
            f" them to the continent, and no published operation takes their heights to {target.name}.",
            "Keep the island's own heights, which INSPIRE accepts there.",
        )
    if target.kind == "normal" or (source.kind == "normal" and not is_evrf(target)):
        raise PipelineError(
            f"`heights` cannot take {source.name} to {target.name}.",
            "Normal heights come from the step `normal_heights`, and lead on only to an EVRF.",
        )
    if situation.reference.horizontal.kind == "geocentric" and not situation.reference.horizontal.datum.code:
        raise PipelineError(
            "Geocentric coordinates have no height to change.", "Put `project` to a geographic or projected CRS first."
        )
