"""The `project` step, and the change of coordinates that ends every horizontal step."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from melrica.transforms.area import Area
from melrica.transforms.catalogue.ferro import as_used_at
from melrica.transforms.catalogue.routing import Legs
from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.chain import Link
from melrica.transforms.crs.datums import Datum
from melrica.transforms.crs.epsg import ETRS89
from melrica.transforms.crs.horizontal import registered_horizontal
from melrica.transforms.crs.projection import Projection
from melrica.transforms.crs.reference import Horizontal, Reference, Vertical
from melrica.transforms.errors import PipelineError
from melrica.transforms.methods.entry import STEP_KINDS
from melrica.transforms.methods.helmert import Helmert
from melrica.transforms.operation import Remark

from ..config.base import HorizontalCode
from .step import Resolution, Situation, Step


class HorizontalStep(Step):
    to: HorizontalCode
    """The CRS to end in."""

    @property
    def target(self) -> Reference:
        from melrica.transforms.crs.recognition import recognise

        return recognise(self.to).reference

    def target_at(self, area: Area | None) -> Reference:
        return as_used_at(self.target, area)

    def finish(self, links: list[Link], situation: Situation, remarks: tuple[Remark, ...] = ()) -> Resolution:
        """End in the coordinates of `to`, refusing any label that the heights have not earned."""
        current, target = links[-1].target if links else situation.reference, self.target_at(situation.area)
        labels_heights = situation.part.has_heights or target.horizontal.kind == "geocentric"
        if labels_heights and target.vertical and not (current.vertical and current.vertical.same_as(target.vertical)):
            raise self._heights_error(current, target, situation)
        # Two codes may differ only in their order of axes, as EPSG:25829 and EPSG:3041 do.
        has_other_code = target.horizontal.code not in (None, current.horizontal.code)
        if has_other_code or not current.horizontal.same_as(target.horizontal):
            links = [*links, onto(current, target.horizontal)]
        if not links:
            message = f"`{self.name}` leaves the positions as they are: they are already in {target.horizontal.name}."
            remarks = (*remarks, Remark("nothing-to-do", message))
        return Resolution(tuple(links), remarks)

    def _heights_error(self, current: Reference, target: Reference, situation: Situation) -> PipelineError:
        wanted, flat = target.vertical, target.horizontal.code
        assert wanted is not None
        step = f"`heights: {{to: {'ellipsoidal' if wanted.kind == 'ellipsoidal' else wanted.code}}}`"
        if wanted.kind == "normal":
            step = "`normal_heights`"
        elif wanted.kind == "gravity" and not wanted.code:
            step = "`heights`"
        give_2d = f"Write `to: {flat}` here" if flat else "Give a 2D CRS here"
        geocentric = target.horizontal.kind == "geocentric"
        if current.vertical is None:
            remedy = situation.how_to_declare(wanted)
            remedy += "" if geocentric else f" {give_2d} instead, if the heights are to stay as they are."
        elif geocentric:
            remedy = f"Put the step {step} before this one."
        else:
            remedy = f"{give_2d}, and add the step {step} after this one."
        have = (
            f"the data has {current.vertical.name}" if current.vertical else "the data's heights have no vertical CRS"
        )
        return PipelineError(
            f"{target.label} means {wanted.name}, but {have}. `{self.name}` does not convert heights.", remedy
        )


class Project(HorizontalStep):
    """Changes the projection, and refuses to change the datum."""

    name: ClassVar[str] = "project"

    def resolve(self, situation: Situation) -> Resolution:
        current = situation.reference
        source, target = current.horizontal.datum, self.target_at(situation.area).horizontal.datum
        links = []
        for leg in () if source == target else _within_etrs89(source, target, situation.area):
            end, solid = registered_horizontal(leg.end), current.on_own_ellipsoid
            operation = Helmert.along(leg, current.horizontal.datum, end.datum, solid=solid)
            after = Reference(end, Vertical.ellipsoidal(end.datum.name) if solid else current.vertical)
            links.append(Link(self.name, operation, current, after))
            current = after
        if current.horizontal.datum != target:
            raise PipelineError(
                f"`project` cannot change datum. The data is on {source.name}, and {self.target.label} is on"
                f" {target.name}.",
                "Write `helmert` in place of `project`: it changes both the datum and the projection.",
            )
        return self.finish(links, situation)


def _within_etrs89(source: Datum, target: Datum, area: Area | None) -> Legs:
    """A realisation of ETRS89, such as France's RGF93, serves as ETRS89 itself."""
    if ETRS89 not in (source.code, target.code):
        return ()
    legs = legs_between(source.code or "", target.code or "", STEP_KINDS["helmert"], area)
    return tuple(leg for leg in legs if leg.entry.realises_etrs89)[:1]


def onto(current: Reference, horizontal: Horizontal) -> Link:
    return Link(Project.name, Projection.onto(horizontal), current, replace(current, horizontal=horizontal))
