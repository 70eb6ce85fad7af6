"""The `heights` step."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from ...transforms import catalogue, register
from ...transforms.area import Area
from ...transforms.chain import Link
from ...transforms.datums import Datum
from ...transforms.entry import HEIGHT_KINDS, Entry, Leg
from ...transforms.errors import InputError, PipelineError
from ...transforms.height_route import ELLIPSOIDAL, is_evrf, links_along
from ...transforms.operation import Remark
from ...transforms.reference import Vertical
from ...transforms.routing import find_route, legs_between
from ..grids.reading import StoredGrid
from ..spec.base import VerticalCode
from .own_grid import OwnGrid
from .project import onto
from .step import Resolution, Situation, Step

ISLANDS = Area(-35.58, 29.24, -12.48, 43.07, "the Azores and Madeira")
_LARGEST_OFFSET = 15
"""Metres: more than any two levellings, or a levelling and a chart datum, differ by."""
_ISLAND_HEIGHTS = {f"EPSG:{code}" for code in (*range(6178, 6188), *range(10370, 10380))}


class Heights(OwnGrid, Step):
    """Changes the vertical reference."""

    name: ClassVar[str] = "heights"
    needs_heights: ClassVar[bool] = True

    to: VerticalCode
    """A vertical CRS, or `ellipsoidal`."""

    def resolve(self, situation: Situation) -> Resolution:
        from ...transforms.horizontals import registered_horizontal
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
            # A `helmert` just before has already taken ellipsoidal heights to the new ellipsoid.
            return Resolution(remarks=(Remark("nothing-to-do", message, warning=target.kind != "ellipsoidal"),))
        _refuse_the_impossible(source, target, situation)
        own = StoredGrid.at(self.grid) if self.grid else None
        route = (self._own_leg(own, source, target, situation),) if own else self._route(source, target, situation)
        grids = {leg.entry.grid: own or StoredGrid.named(leg.entry.grid) for leg in route if leg.entry.grid}
        before: tuple[Link, ...] = ()
        if reference.horizontal.kind == "geocentric":
            # X, Y and Z hold no height of another kind, so they become longitude and latitude.
            before = (onto(reference, registered_horizontal(datum.code or "")),)
            reference = before[0].target
        return Resolution((*before, *links_along(self.name, route, grids, reference, target, situation.area)))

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
                "Give your own geoid with `grid:` and `accuracy:`."
                if "ellipsoidal" in (source.kind, target.kind)
                else "Give your own offsets with `grid:` and `accuracy:` or, with a geoid for each, go through"
                " `heights: {to: ellipsoidal}`.",
            )
        return route

    def _own_leg(self, grid: StoredGrid, source: Vertical, target: Vertical, situation: Situation) -> Leg:
        geoid = "ellipsoidal" in (source.kind, target.kind)
        _check_grid_kind(grid, geoid, source, target)
        inverse = target.kind == "ellipsoidal" if geoid else self._stated_direction(grid, source, target)
        if geoid and self.inverse and not inverse:
            raise PipelineError(
                "A geoid has no direction to choose: it holds N, and H = h − N either way.", "Remove `inverse`."
            )
        note = None
        if inverse is None:
            _refuse_a_geoid(grid, source, target)
            inverse = _usually_backwards(source, target)
            note = (
                f"The file does not say which way it leads, so its values were {'subtracted' if inverse else 'added'}."
                f" For the opposite, give `inverse: {str(not inverse).lower()}`."
            )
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
            note=note,
        )
        return Leg(entry, inverse)

    def _stated_direction(self, grid: StoredGrid, source: Vertical, target: Vertical) -> bool | None:
        """Whether the grid runs backwards, by the user's word or else the file's."""
        stated = _stated_target(grid)
        return self.inverse if self.inverse is not None or stated is None else stated == source.datum


def _usually_backwards(source: Vertical, target: Vertical) -> bool:
    """As the catalogue has the pair; else a grid leads towards an EVRF, and to the later of two."""
    if known := legs_between(source.datum, target.datum, HEIGHT_KINDS):
        return known[0].inverse
    return is_evrf(source) and (not is_evrf(target) or source.datum > target.datum)


def _refuse_a_geoid(grid: StoredGrid, source: Vertical, target: Vertical) -> None:
    values = np.abs(grid.nodes().values)
    if np.count_nonzero(values > _LARGEST_OFFSET) > np.count_nonzero(values <= _LARGEST_OFFSET):
        raise PipelineError(
            f"Most values in {grid.name} pass {_LARGEST_OFFSET} m, so it looks like a geoid, and not like the"
            f" offsets from {source.name} to {target.name}.",
            "Use a geoid with `heights: {to: ellipsoidal}`. If these are offsets to add, give `inverse: false`.",
        )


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
    if situation.reference.horizontal.kind == "geocentric" and not situation.reference.horizontal.datum.code:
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
    cause = f"By its own header, {grid.name} does not join {source.name} and {target.name}"
    if stated == "HORIZONTAL_OFFSET" or (stated is None and header.bands > 1):
        raise PipelineError(f"{cause}: it has several bands.", "A grid of horizontal offsets is for `gridshift`.")
    if (end := _stated_target(grid)) not in (None, source.datum, target.datum):
        raise PipelineError(f"{cause}: it leads to {end}.", "Go to or from those heights in a step of their own.")
    if stated not in (None, wanted) or source.kind == target.kind == "ellipsoidal":
        raise PipelineError(
            f"{cause}.", "A geoid joins ellipsoidal heights to a vertical CRS, and offsets join two vertical CRSs."
        )


def _lookup_datum(grid: StoredGrid, data: Datum, area: Area | None) -> str:
    """The grid's own datum. One that states none is taken to be on a modern, Earth-centred datum."""
    from ...transforms.recognition import recognise

    if (crs := grid.header().crs) and (code := recognise(crs).reference.horizontal.datum.code):
        return code
    if data.code and data.is_modern:
        return data.code
    return "EPSG:5013" if area and ISLANDS.contains(area) else register.ETRS89
