"""The `heights` step."""

from __future__ import annotations

from typing import ClassVar

from melrica.transforms.area import Area
from melrica.transforms.catalogue.height_hints import ends_of, other_ways
from melrica.transforms.catalogue.height_route import ELLIPSOIDAL, is_evrf, links_along
from melrica.transforms.catalogue.islands import on_islands
from melrica.transforms.catalogue.routing import Legs
from melrica.transforms.chain import Link
from melrica.transforms.crs.reference import Vertical
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..config.base import VerticalCode
from ..grids.reading import StoredGrid
from .choosing import Wanted, choose_route
from .own_grid import OwnGrid
from .own_height_grid import own_leg
from .project import onto
from .step import Resolution, Situation, Step

_ISLAND_HEIGHTS = {f"EPSG:{code}" for code in (*range(6178, 6188), *range(10370, 10380))}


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
        datum = reference.horizontal.datum
        target = Vertical.ellipsoidal(datum.name) if self.to == ELLIPSOIDAL else recognise_vertical(self.to)
        if source is None:
            _refuse_an_evrf_on_the_islands(None, target, situation.area)
            raise InputError(
                f"The heights have no vertical CRS: {situation.chain.source.label} is horizontal only.",
                situation.how_to_declare(target),
                ("input", "crs"),
            )
        if source.same_as(target):
            message = f"The heights are already {target.name}, and were left as they are."
            if target.kind != "ellipsoidal":
                message += " If they should change, input.crs must say what they are before the conversion."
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
            starts=ends_of(source),
            ends=ends_of(target),
            area=area,
            operation=self.operation,
            systems=(source.code, target.code),
            failure=f"No known operation takes {source.name} to {target.name}",
            last_resort=lambda: other_ways(source, target, area),
        )
        return choose_route(wanted)


def _refuse_an_evrf_on_the_islands(source_code: str | None, target: Vertical, area: Area | None) -> None:
    if is_evrf(target) and (source_code in _ISLAND_HEIGHTS or on_islands(area)):
        raise PipelineError(
            f"The Azores and Madeira lie outside the European Vertical Reference System: no levelling joins"
            f" them to the continent, and no published operation takes their heights to {target.name}.",
            "Convert the positions only, and keep the island's own heights. INSPIRE accepts them there.",
        )


def _refuse_the_impossible(source: Vertical, target: Vertical, situation: Situation) -> None:
    _refuse_an_evrf_on_the_islands(source.code, target, situation.area)
    if target.kind == "normal" or (source.kind == "normal" and not is_evrf(target)):
        raise PipelineError(
            f"`heights` cannot take {source.name} to {target.name}.",
            "Use the step `normal_heights` to compute normal heights."
            if target.kind == "normal"
            else "Normal heights can be converted only to an EVRF, as with `to: EPSG:5621`.",
        )
    if situation.reference.horizontal.kind == "geocentric" and not situation.reference.horizontal.datum.code:
        raise PipelineError(
            "Geocentric coordinates have no height to change.", "Put `project` to a geographic or projected CRS first."
        )
