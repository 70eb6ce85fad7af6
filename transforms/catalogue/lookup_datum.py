"""Looking something up in one datum for data that stays in another."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..area import Area
from ..crs.datums import Datum, datum_by_code
from ..errors import PipelineError
from ..methods.entry import STEP_KINDS
from ..methods.helmert import Helmert
from ..operation import Accuracy, Operation, Remark
from ..points import Points
from .advice import alternatives, doubts_about
from .routing import find_route, most_accurate
from .search import Search


def locator(source: Datum, target: Datum, area: Area | None, solid: bool = False) -> tuple[Helmert, ...]:
    """The Helmert sets from one datum to another. For a look-up a few metres are nothing, so any set will do."""
    if source == target:
        return ()
    search = Search([source.code or ""], [target.code or ""], STEP_KINDS["helmert"], area)
    found = find_route(search)
    route = found.legs if solid else found.legs or most_accurate(search)
    if not route and found.rivals:
        raise PipelineError(
            f"This step needs {target.name} positions, and no operation from {source.name} is the default.",
            f"Put a step with `to: {target.code}` before this one. {alternatives(search)}".strip(),
        )
    if not route:
        raise PipelineError(
            f"This step needs {target.name} positions, and no Helmert set leads there from {source.name}.",
            f"Put a step with `to: {target.code}` before this one. "
            + (alternatives(search) or "Give it your own `parameters:` or `grid:`."),
        )
    sets = tuple(Helmert.along(leg, datum_by_code(leg.start), datum_by_code(leg.end), solid=solid) for leg in route)
    if solid and any(helmert.parameters.time_dependent for helmert in sets):
        raise PipelineError(
            f"Heights on {source.name} cannot be taken to {target.name} without an epoch.",
            f"Put the step `helmert: {{to: {target.code}, epoch: 2024.5}}` before this one, with the epoch of your"
            " observations.",
        )
    if solid and (doubts := doubts_about(found, search)):
        first = sets[0]
        return (replace(first, about=replace(first.about, remarks=(*first.about.remarks, *doubts))), *sets[1:])
    return sets


@dataclass(frozen=True, kw_only=True)
class InPlace(Operation):
    """Takes the height that `operation` gives at the located position, and keeps the position itself."""

    locators: tuple[Helmert, ...]
    operation: Operation

    @classmethod
    def around(cls, operation: Operation, locators: tuple[Helmert, ...], datum: Datum) -> Operation:
        if not locators and not operation.moves_position:
            return operation
        about = replace(operation.about, accuracy=Accuracy(0.0, operation.about.accuracy.vertical))
        if locators:
            through = " and ".join(helmert.about.name for helmert in locators)
            message = f"{about.name} is evaluated at {datum.name} positions, found by {through}."
            about = replace(about, remarks=(*about.remarks, Remark("lookup-position", message)))
        return cls(about=about, locators=locators, operation=operation)

    @property
    def moves_height(self) -> bool:
        return True

    @property
    def detail(self) -> float:
        return self.operation.detail

    def forward(self, points: Points) -> Points:
        located = replace(points, columns={})
        for helmert in self.locators:
            located = helmert.forward(located)
        return replace(self.operation.forward(located), x=points.x, y=points.y, columns=points.columns)
