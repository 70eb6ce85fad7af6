"""Resolving the steps, for one part of the data, to a chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from melrica.transforms.area import Area, Bounds
from melrica.transforms.catalogue import ferro
from melrica.transforms.chain import Chain
from melrica.transforms.crs.plausibility import EXCHANGE, REDECLARE, check_plausible
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.recognition import Recognised
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.operation import Remark

from ..adapters.registry import kind_named
from ..model.plan import Part, Route
from ..steps.epochs import epoch_after
from ..steps.step import Situation, Step

_OVERRIDE_THE_FILE = "Also add `override_crs: true`, because the file states another."
_NAME_THE_COLUMNS = " Say which column is which, in the form `input.columns: {x: NAME, y: NAME}`."
_INSIST = "If you are sure that the CRS is right, add `override_crs: true`."


def require_heights(parts: Sequence[Part], steps: Sequence[Step]) -> None:
    """A step on heights needs some part that has them. An empty layer has nothing to get wrong."""
    if any(part.has_heights for part in parts) or all(part.count == 0 for part in parts):
        return
    for index, step in enumerate(steps):
        if step.needs_heights:
            cause, remedy = kind_named(parts[0].kind).no_heights
            remedy = next((part.way_to_heights for part in parts if part.way_to_heights), remedy)
            names = ", ".join(part.name for part in parts)
            raise InputError(
                f"`{step.name}` finds no heights in {names}: {cause}.", remedy, ("steps", index, step.name)
            )


def resolve_route(part: Part, declared: Recognised, steps: Sequence[Step], insist: bool = False) -> Route:
    """With `insist`, coordinates that seem impossible in the declared CRS, and a second epoch, are only warned of."""
    reference, remarks = declared.reference, list(declared.remarks)
    area = None
    if part.bounds:
        try:
            remarks += check_plausible(reference.horizontal, part.bounds)
        except InputError as error:
            if not insist or _is_beyond_the_poles(reference, part.bounds):
                raise _implausible(error, part, insist) from error
            remarks.append(Remark("implausible-coordinates", f"{part.name}: {error.cause}", warning=True))
        area = footprint(reference.horizontal, part.bounds, part.z_range)
        remarks += ferro.remarks_on(reference, area)
        reference = ferro.as_used_at(reference, area)
    if not part.has_heights and any(step.needs_heights for step in steps):
        reference = replace(reference, vertical=None)
        message = f"{part.name} has no heights: it passes through the horizontal steps, and gets no vertical CRS."
        remarks.append(Remark("no-heights", message, warning=True))
    chain, epoch = Chain(reference), part.epoch
    _check_geocentric(reference, part)
    for index, step in enumerate(steps):
        if step.needs_heights and not part.has_heights:
            continue
        try:
            resolution = step.resolve(Situation(chain.target, area, part, chain, epoch, insist))
            chain = replace(chain, links=chain.links + resolution.links)
            _check_areas(chain, area, part)
            _check_geocentric(chain.target, part)
        except MelricaError as error:
            raise type(error)(error.cause, error.remedy, error.key or ("steps", index, step.name)) from error
        remarks += resolution.remarks
        epoch = epoch_after(resolution.links, epoch)
    if chain.source.horizontal.code != chain.target.horizontal.code:
        remarks += ferro.remarks_on(chain.target, area)
    datum = chain.target.horizontal.datum
    if part.epoch is not None and (epoch is None or not datum.is_dynamic):
        epoch = None
        message = f"{part.name} is at epoch {part.epoch:.7g}. The output, on {datum.name}, states no epoch."
        remarks.append(Remark("epoch-ended", message))
    return Route(part, chain, area, tuple(remarks), epoch)


def _is_beyond_the_poles(reference: Reference, bounds: Bounds) -> bool:
    horizontal = reference.horizontal
    return horizontal.kind == "geographic" and max(bounds[1], -bounds[3]) * horizontal.unit > 90


def _implausible(error: InputError, part: Part, insisted: bool) -> InputError:
    cause, remedy = f"{part.name}: {error.cause}", error.remedy
    if remedy.endswith(EXCHANGE):
        return InputError(cause, remedy + _NAME_THE_COLUMNS * (part.kind == "table"))
    if remedy == REDECLARE and not insisted:
        remedy += f" {_OVERRIDE_THE_FILE if part.crs else _INSIST}"
    return InputError(cause, remedy, ("input", "crs"))


def _check_geocentric(reference: Reference, part: Part) -> None:
    if reference.horizontal.kind != "geocentric":
        return
    remedy = "Use a geographic or projected CRS."
    if kind_named(part.kind).gridded:
        raise PipelineError(f"A raster cannot be geocentric, as {reference.label} is.", remedy)
    if not part.has_heights and part.count != 0:
        raise InputError(f"{part.name} has no Z, which geocentric coordinates need.", remedy)


def _check_areas(chain: Chain, area: Area | None, part: Part) -> None:
    for about in (operation.about for operation in chain.operations):
        if area and about.area and not about.area.intersects(area):
            raise InputError(
                f"{part.name} ({area}) lies wholly outside the area of use of {about.name}: {about.area}.",
                "Check input.crs. Also check that the CRS in `to` is made for that place.",
            )
