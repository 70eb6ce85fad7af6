"""Holding a plan to `require:`."""

from __future__ import annotations

from melrica.transforms.catalogue.countries import place_of
from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.errors import PipelineError
from melrica.transforms.figures import figure
from melrica.transforms.methods.entry import HEIGHT_KINDS, CatalogueEntry, Kind
from melrica.transforms.operation import Remark

from ..metadata.budget import AXES, Axis, Estimates, budget_of, root_sum_of_squares, still_to_come
from ..metadata.python_data import CHANGES
from ..model.lineage import Budget, Share
from ..model.outcome import on_slopes
from ..model.plan import Plan

_DATUM_KINDS: tuple[Kind, ...] = ("gridshift", "helmert")


def check_requirements(plan: Plan, estimates: Estimates | None = None) -> tuple[Remark, ...]:
    """Run again with the run's estimates once they are known, before anything is published."""
    remarks = []
    for axis in AXES:
        limit = getattr(plan.pipeline.require, axis)
        if limit is None:
            continue
        key = ("require", axis)
        budget = budget_of(plan, axis, estimates)
        if budget is None:
            raise PipelineError("A vertical accuracy is required, but the data has no heights.", "Remove it.", key)
        later = still_to_come(plan, axis)
        lacking = [share.name for share in budget.shares if share.kind == "operation" and share.rmse is None]
        if unknown := [name for name in lacking if name not in later]:
            raise PipelineError(
                f"A {axis} accuracy of {limit:g} m is required, but that of {unknown[0]} is unknown.",
                _way_to_know(plan, unknown[0], axis),
                key,
            )
        if budget.total is not None and budget.total > limit:
            raise PipelineError(
                f"A {axis} accuracy of {limit:g} m is required, but this plan gives {figure(budget.total, limit)} m.",
                _way_to_meet(plan, axis, budget, limit),
                key,
            )
        if any(share.kind == "slope" and share.rmse is None and share.name not in later for share in budget.shares):
            message = (
                "`require` is met, but the vertical total lacks the height error that a horizontal error causes on"
                " slopes. State the operation's `accuracy:`."
            )
            remarks.append(Remark("requirement-incomplete", message, warning=True))
        if CHANGES in budget.leaves_out:
            message = f"The {axis} total that meets `require` leaves out the unknown share of {CHANGES}."
            remarks.append(Remark("requirement-incomplete", message, warning=True))
        elif any(share.kind == "source" and share.rmse is None for share in budget.shares):
            message = f"`require` is met, but the {axis} total lacks the input's own error. Give input.accuracy."
            remarks.append(Remark("requirement-incomplete", message, warning=True))
    return tuple(remarks)


def _way_to_know(plan: Plan, name: str, axis: Axis) -> str:
    """Only the user's own grid or parameters take `accuracy:`."""
    chains = (route.chain for route in plan.routes if route.chain)
    about = next((one.about for chain in chains for one in chain.operations if one.about.name == name), None)
    if about is None or about.publisher == "user":
        return "State it with `accuracy:`, beside your `grid:` or among your `parameters:`."
    best = next(iter(_alternatives(plan, axis, name)), None)
    other = f", or use the step `{best.step}` with `operation: {best.id}`" if best else ""
    return f"No figure is published for it. Remove `require.{axis}`{other}."


def _way_to_meet(plan: Plan, axis: Axis, budget: Budget, limit: float) -> str:
    shares = sorted(budget.shares, key=lambda share: -(share.rmse or 0))
    largest = f"The largest share is {shares[0].name}, at {figure(shares[0].rmse or 0)} m"
    for share in shares:
        for entry, rmse in _replacements(plan, axis, share):
            total = root_sum_of_squares([*(other.rmse for other in shares if other is not share), rmse])
            if total is not None and total <= limit:
                how = f"`{entry.step}`" if entry.default else f"`{entry.step}` with `operation: {entry.id}`"
                return f"The step {how} would meet it: {entry.name} gives {figure(total, limit)} m."
    if shares[0].kind == "rounding":
        return f"{largest}. Set a finer output.scale."
    if shares[0].kind == "resampling" and plan.layout.resampling != "cubic":
        return f"{largest}, and no other step would meet it. `output.resampling: cubic` often has less error."
    return f"{largest}, and no other step would meet it."


def _replacements(plan: Plan, axis: Axis, share: Share) -> list[tuple[CatalogueEntry, float]]:
    """Other operations, each with what the share would then be."""
    name, scale = share.name, 1.0
    if share.kind == "slope":
        # The share is in proportion to the operation's horizontal error, so a better datum step lessens it.
        shift = next(about for about in plan.layout.shifts if on_slopes(about.name) == share.name)
        axis, name, scale = "horizontal", shift.name, (share.rmse or 0) / (shift.accuracy.horizontal or 1)
    return [(entry, (entry.rmse or 0) * scale) for entry in _alternatives(plan, axis, name)]


def _alternatives(plan: Plan, axis: Axis, name: str) -> list[CatalogueEntry]:
    """The catalogue's other ways between the two ends of the named operation, best first."""
    found = []
    for route in plan.routes:
        for link in route.chain.links if route.chain else ():
            if link.operation.about.name != name:
                continue
            if axis == "horizontal":
                start, end = (side.horizontal.datum.code or "" for side in (link.source, link.target))
            else:
                start, end = (side.vertical.datum if side.vertical else "" for side in (link.source, link.target))
            legs = legs_between(start, end, _DATUM_KINDS if axis == "horizontal" else HEIGHT_KINDS, route.area)
            found += place_of(route.area).own(leg.entry for leg in legs)
    return sorted(
        (entry for entry in found if entry.rmse is not None and not entry.fault), key=lambda entry: entry.rmse or 0
    )
