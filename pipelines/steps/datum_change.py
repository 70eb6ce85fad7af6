"""What `helmert` and `gridshift` share: finding the way to another datum."""

from __future__ import annotations

from collections.abc import Iterator

from melrica.transforms.catalogue.routing import find_route
from melrica.transforms.crs.reference import Horizontal, crs_from
from melrica.transforms.errors import PipelineError
from melrica.transforms.methods.entry import CatalogueEntry, Kind, Leg

from .project import HorizontalStep
from .step import Situation


class DatumStep(HorizontalStep):
    def route(
        self, situation: Situation, kinds: tuple[Kind, ...], pinned: CatalogueEntry | None, remedy: str
    ) -> tuple[Leg, ...]:
        source, target = situation.reference.horizontal.datum, self.target.horizontal.datum
        if source == target:
            return ()
        route = find_route([source.code or ""], [target.code or ""], kinds, situation.area, pinned)
        if route is None:
            raise PipelineError(
                f"`{self.name}` knows no operation from {source.name} to {target.name} where this data lies.",
                f"{remedy} `melrica operations {source.code}` lists what there is." if source.code else remedy,
            )
        return route


def stations_along(route: tuple[Leg, ...], target: Horizontal) -> Iterator[tuple[Leg, Horizontal]]:
    """Each leg, with the geographic CRS that it ends in."""
    for leg in route:
        if leg.end.startswith("EPSG:"):
            yield leg, Horizontal.of(crs_from(leg.end))
        else:
            assert target.crs.geodetic_crs is not None
            yield leg, Horizontal.of(target.crs.geodetic_crs)
