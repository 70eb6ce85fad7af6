"""The `helmert` step."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Self

from pydantic import Field, model_validator

from melrica.transforms.area import Area
from melrica.transforms.catalogue.countries import countries_of, place_of
from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.chain import Link
from melrica.transforms.crs.datums import Datum
from melrica.transforms.crs.reference import Reference, Vertical
from melrica.transforms.errors import PipelineError
from melrica.transforms.methods import helmert
from melrica.transforms.methods.entry import CatalogueEntry, Leg
from melrica.transforms.operation import Accuracy, Remark, Resource

from ..config.base import Code, FilePath, Number
from ..config.document import load_block
from ..config.helmert_parameters import Parameters
from ..files.checksums import sha256
from .datum_change import DatumStep, stations_along
from .epochs import EARLIEST, LATEST, require_epoch, settle_epoch
from .step import Resolution, Situation


class Helmert(DatumStep):
    """Changes datum by the default published set for the data's place."""

    name: ClassVar[str] = "helmert"

    operation: Code | None = None
    """An EPSG code or catalogue name, in place of the default."""
    parameters: Parameters | FilePath | None = None
    """Your own set: inline, or a file from `melrica fit`."""
    epoch: Number | None = Field(default=None, ge=EARLIEST, le=LATEST)
    """The observation epoch as a decimal year, for ITRF, where neither the file nor `input.columns.epoch` gives it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.operation and self.parameters:
            raise ValueError("give `operation` or `parameters`, not both")
        return self

    def resolve(self, situation: Situation) -> Resolution:
        current = situation.reference
        own = load_block(self.parameters, Parameters) if isinstance(self.parameters, Path) else self.parameters
        doubts: tuple[Remark, ...] = ()
        if own:
            route: tuple[Leg, ...] = (self._own_leg(own, current.horizontal.datum),)
        else:
            route, doubts = self.route(
                situation,
                self.operation,
                "Give your own `parameters:`. `melrica fit` computes them from common points.",
            )
        epoch, remarks = settle_epoch(self.epoch, situation)
        links = []
        for leg, end in stations_along(route, self.target.horizontal):
            solid = current.on_own_ellipsoid
            operation = helmert.Helmert.along(leg, current.horizontal.datum, end.datum, solid=solid, epoch=epoch)
            require_epoch(operation, situation)
            if own:
                operation = self._credited(operation, own)
            after = Reference(end, Vertical.ellipsoidal(end.datum.name) if solid else current.vertical)
            links.append(Link(self.name, operation, current, after))
            current = after
        remarks += _better_grids(route, situation.area)
        if situation.area is None and situation.part.count != 0 and not (own or self.operation):
            remarks += _chosen_blindly(route)
        return self.finish(links, situation, (*doubts, *remarks))

    def _own_leg(self, own: Parameters, source: Datum) -> Leg:
        from melrica.transforms.crs.recognition import recognise

        target = self.target.horizontal.datum
        first = recognise(own.source).reference.horizontal.datum if own.source else source
        second = recognise(own.target).reference.horizontal.datum if own.target else target
        if (first, second) not in ((source, target), (target, source)):
            raise PipelineError(
                f"The parameters lead from {first.name} to {second.name}, but this step leads from"
                f" {source.name} to {target.name}.",
                "Check input.crs and `to`.",
            )
        entry = CatalogueEntry(
            id="",
            name=own.name or f"{first.name} to {second.name} (own parameters)",
            kind="helmert",
            source=first.code or first.name,
            target=second.code or second.name,
            publisher="user",
            area=Area(*own.area) if own.area else None,
            parameters=own.model_dump(include={"tx", "ty", "tz", "rx", "ry", "rz", "s", "convention"}),
        )
        return Leg(entry, inverse=first != source)

    def _credited(self, operation: helmert.Helmert, own: Parameters) -> helmert.Helmert:
        """With the accuracy that the user states, and the file that the set came from."""
        if operation.solid and own.fit and own.fit.heights == "unused":
            raise PipelineError(
                "These parameters were fitted to positions alone, so they cannot move ellipsoidal heights.",
                "Fit them again with ellipsoidal heights, or convert the heights to a vertical CRS in an earlier step.",
            )
        horizontal, vertical = own.accuracy.horizontal, own.accuracy.vertical
        path = self.parameters
        files = (Resource(str(path), sha256(path), "parameters"),) if isinstance(path, Path) else ()
        accuracy = Accuracy(horizontal, vertical if operation.solid else 0.0)
        return replace(operation, about=replace(operation.about, accuracy=accuracy, resources=files))


def _chosen_blindly(route: tuple[Leg, ...]) -> list[Remark]:
    def has_rivals(leg: Leg) -> bool:
        others = [other.entry for other in legs_between(leg.start, leg.end, ("helmert",)) if other != leg]
        return any(other.default or countries_of(other) - countries_of(leg.entry) for other in others)

    return [
        Remark(
            "place-unknown",
            f"The data's place is unknown until it is read, so {leg.entry} was used. An island or another country"
            " may have a set of its own. Give `operation:` or, for a lazy frame, call calculate_spatial_partitions()"
            " first.",
            warning=True,
        )
        for leg in route
        if has_rivals(leg)
    ]


def _better_grids(route: tuple[Leg, ...], area: Area | None) -> list[Remark]:
    return [
        Remark(
            "better-operation",
            f"The official grid {grid.entry.grid} is accurate to {grid.entry.rmse:g} m, and this Helmert set to"
            f" {leg.entry.rmse:g} m. The step `gridshift` uses the grid.",
        )
        for leg in route
        for grid in legs_between(leg.start, leg.end, ("gridshift",), area)
        if grid.entry.default
        and not place_of(area).is_foreign(grid.entry)
        and (grid.entry.rmse or 0) < (leg.entry.rmse or 0)
    ]
