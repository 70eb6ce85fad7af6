"""The `heights` step."""

from __future__ import annotations

from typing import ClassVar

from ...transforms import catalogue, register
from ...transforms.area import Area
from ...transforms.datums import Datum
from ...transforms.entry import HEIGHT_KINDS, Entry, Leg
from ...transforms.errors import InputError, PipelineError
from ...transforms.height_route import ELLIPSOIDAL, is_evrf, links_along
from ...transforms.operation import Remark
from ...transforms.reference import Vertical
from ...transforms.routing import find_route, legs_between
from ..gridfiles import StoredGrid
from ..spec.base import VerticalCode
from .own_grid import OwnGrid
from .step import Resolution, Situation, Step

ISLANDS = Area(-35.58, 29.24, -12.48, 43.07, "the Azores and Madeira")
_ISLAND_HEIGHTS = {f"EPSG:{code}" for code in (*range(6178, 6188), *range(10370, 10380))}


class Heights(OwnGrid, Step):
    """Changes the vertical reference."""

    name: ClassVar[str] = "heights"
    needs_heights: ClassVar[bool] = True

    to: VerticalCode
    """A vertical CRS, or `ellipsoidal`."""

    def resolve(self, situation: Situation) -> Resolution:
        from ...transforms.recognition import recognise_vertical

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
            return Resolution(remarks=(Remark("nothing-to-do", message, warning=True),))
        _refuse_the_impossible(source, target, situation)
        own = StoredGrid.at(self.grid) if self.grid else None
        route = (self._own_leg(own, source, target, situation),) if own else self._route(source, target, situation)
        grids = {leg.entry.grid: own or StoredGrid.named(leg.entry.grid) for leg in route if leg.entry.grid}
        return Resolution(links_along(self.name, route, grids, reference, target, situation.area))

    def _route(self, source: Vertical, target: Vertical, situation: Situation) -> tuple[Leg, ...]:
        if source.kind == target.kind and (source.kind == "ellipsoidal" or source.datum == target.datum):
            return ()
        pinned = catalogue.entry_named(self.operation) if self.operation else None
        try:
            route = find_route(_ends(source), _ends(target), HEIGHT_KINDS, situation.area, pinned)
        except InputError:
            # Some geoid somewhere leads on to almost any height: naming it would not help.
            if "ellipsoidal" not in (source.kind, target.kind) and not legs_between(
                source.datum, target.datum, HEIGHT_KINDS
            ):
                route = None
            else:
                raise
        if route is None:
            raise PipelineError(
                f"No known operation takes {source.name} to {target.name} where this data lies.",
                "Give your own offset or geoid with `grid:` and `accuracy:`.",
            )
        return route

    def _own_leg(self, grid: StoredGrid, source: Vertical, target: Vertical, situation: Situation) -> Leg:
        geoid = "ellipsoidal" in (source.kind, target.kind)
        _check_grid_kind(grid, geoid, source, target)
        inverse = target.kind == "ellipsoidal" if geoid else self._runs_backwards(grid, source, target)
        first, second = (target, source) if inverse else (source, target)
        lookup = _lookup_datum(grid, situation.reference.horizontal.datum, situation.area)
        entry = Entry(
            id="",
            name=f"{first.name} to {second.name} by {grid.name}",
            kind="geoid" if geoid else "offset_grid",
            source=lookup if geoid else first.datum,
            target=second.datum,
            publisher="user",
            accuracy=self.accuracy,
            grid=grid.name,
            lookup=lookup,
        )
        return Leg(entry, inverse)

    def _runs_backwards(self, grid: StoredGrid, source: Vertical, target: Vertical) -> bool:
        """As stated; else as the file says; else as the catalogue has the pair; else towards EVRF."""
        if self.inverse is not None:
            return self.inverse
        if (stated := _stated_target(grid)) in (source.datum, target.datum):
            return stated == source.datum
        if known := legs_between(source.datum, target.datum, HEIGHT_KINDS):
            return known[0].inverse
        return is_evrf(source) and not is_evrf(target)


def _ends(vertical: Vertical) -> set[str]:
    """Ellipsoidal heights can be taken to any geoid's own ellipsoid, so each of those is an end."""
    if vertical.kind != "ellipsoidal":
        return {vertical.datum}
    return {entry.source for entry in catalogue.entries() if entry.kind == "geoid"}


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
    if situation.reference.horizontal.kind == "geocentric":
        raise PipelineError(
            "Geocentric coordinates have no height to change.",
            "Put `project` to a geographic or projected CRS first.",
        )


def _stated_target(grid: StoredGrid) -> str | None:
    code = grid.header().tags.get("target_crs_epsg_code", "")
    return register.vertical_datums().get(int(code)) if code.isdigit() else None


def _check_grid_kind(grid: StoredGrid, geoid: bool, source: Vertical, target: Vertical) -> None:
    header = grid.header()
    stated = header.tags.get("TYPE")
    wanted = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL" if geoid else "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"
    misfit = stated not in (None, wanted) or "MAJOR_F" in header.tags
    if (
        misfit
        or source.kind == target.kind == "ellipsoidal"
        or _stated_target(grid) not in (None, source.datum, target.datum)
    ):
        raise PipelineError(
            f"By its own header, {grid.name} does not join {source.name} and {target.name}.",
            "A geoid joins ellipsoidal heights to its own vertical CRS: go through `heights: {to: ellipsoidal}`.",
        )


def _lookup_datum(grid: StoredGrid, data: Datum, area: Area | None) -> str:
    """The grid's own datum. One that states none is taken to be on a modern, Earth-centred datum."""
    from ...transforms.recognition import recognise

    if (crs := grid.header().crs) and (code := recognise(crs).reference.horizontal.datum.code):
        return code
    if data.code and data.semi_major == 6378137:
        return data.code
    return "EPSG:5013" if area and ISLANDS.contains(area) else register.ETRS89
