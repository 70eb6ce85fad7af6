"""What `helmert` and `gridshift` share: finding the way to another datum."""

from __future__ import annotations

from collections.abc import Iterator

from melrica.transforms.catalogue.countries import place_of
from melrica.transforms.catalogue.islands import PTRA08, on_islands, utm_on_ptra08
from melrica.transforms.catalogue.routing import Legs
from melrica.transforms.crs.datums import Datum
from melrica.transforms.crs.epsg import ETRS89, successors
from melrica.transforms.crs.equivalence import same_coordinates
from melrica.transforms.crs.projection import area_of_use
from melrica.transforms.crs.reference import Horizontal, crs_from
from melrica.transforms.methods.entry import Leg
from melrica.transforms.operation import Remark

from .choosing import Wanted, choose_route
from .project import HorizontalStep
from .step import Situation


class DatumStep(HorizontalStep):
    def route(self, situation: Situation, operation: str | None, last_resort: str) -> tuple[Legs, tuple[Remark, ...]]:
        source, target = situation.reference.horizontal.datum, self.target_at(situation.area).horizontal.datum
        if source == target:
            return (), ()
        wanted = Wanted(
            step=self.name,
            starts=frozenset([source.code or ""]),
            ends=frozenset([target.code or ""]),
            area=situation.area,
            operation=operation,
            systems=(situation.chain.source.horizontal.code, source.code, target.code),
            failure=f"`{self.name}` knows no operation from {source.name} to {target.name}",
            last_resort=lambda: _other_crs(situation, target) or last_resort,
        )
        return choose_route(wanted)


def _other_crs(situation: Situation, target: Datum) -> str:
    """Where no operation exists because one of the two CRSs is not the one for the place."""
    source, area = situation.chain.source.horizontal, situation.area
    if area and target.code == ETRS89 and on_islands(area) and "Spain" not in place_of(area).shares:
        return (
            f"The Azores and Madeira use PTRA08 in place of ETRS89. Write `to: {utm_on_ptra08(area)}` for UTM, or"
            f" `to: {PTRA08}` for degrees."
        )
    for successor in successors(source.code):
        new = Horizontal.of(crs_from(successor.code))
        # Some successors are other projections, which the same numbers must not be given.
        relabels = new.datum != source.datum and same_coordinates(source.crs, new.crs)
        if relabels and area and (home := area_of_use(new)) and home.intersects(area):
            return (
                f"EPSG has replaced {source.code} by {new.name}. Give `{new.code}` in input.crs, and add"
                " `override_crs: true`."
            )
    home = area_of_use(Horizontal.of(crs_from(target.code))) if target.code else None
    if area and home and not home.intersects(area):
        return f"{target.name} is not used there. Give a CRS of that place in `to`."
    return ""


def stations_along(route: tuple[Leg, ...], target: Horizontal) -> Iterator[tuple[Leg, Horizontal]]:
    """Each leg, with the geographic CRS that it ends in."""
    for leg in route:
        if leg.end.startswith("EPSG:"):
            yield leg, Horizontal.of(crs_from(leg.end))
        else:
            assert target.crs.geodetic_crs is not None
            yield leg, Horizontal.of(target.crs.geodetic_crs)
