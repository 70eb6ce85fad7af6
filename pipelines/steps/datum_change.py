"""What `helmert` and `gridshift` share: finding the way to another datum."""

from __future__ import annotations

from collections.abc import Iterator

from melrica.transforms.catalogue.routing import Legs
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
            last_resort=last_resort,
        )
        return choose_route(wanted)


def stations_along(route: tuple[Leg, ...], target: Horizontal) -> Iterator[tuple[Leg, Horizontal]]:
    """Each leg, with the geographic CRS that it ends in."""
    for leg in route:
        if leg.end.startswith("EPSG:"):
            yield leg, Horizontal.of(crs_from(leg.end))
        else:
            assert target.crs.geodetic_crs is not None
            yield leg, Horizontal.of(target.crs.geodetic_crs)
