"""The accuracy budget: the source, each operation, the slopes and the resampling, as a root sum of squares."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from melrica.transforms.chain import Chain
from melrica.transforms.figures import figure
from melrica.transforms.operation import Basis, Operation

from ..model.lineage import Budget, Share
from ..model.outcome import EDGES, ON_SLOPES, RESAMPLING, on_slopes
from ..model.plan import Plan, Route
from .python_data import change_shares

Axis = Literal["horizontal", "vertical"]
AXES: tuple[Axis, ...] = ("horizontal", "vertical")
SOURCE = "the source data"
TERRAIN_OF = "Orthometric heights of "
"""Starts the name of the share of a gravity grid's DEM, which is the source of its heights."""
EARLIER = " (earlier)"
"""Ends the name of a share that an input brings from the run that made it."""
ROUNDING = "rounding to the stored step"
Estimates = Mapping[str, float]
"""What a run worked out from the data, as `Outcome.estimates`. A plan has none yet."""


def root_sum_of_squares(errors: Iterable[float | None]) -> float | None:
    """Of the known figures; None when there are none."""
    known = [error for error in errors if error is not None]
    return kept(math.hypot(*known)) if known else None


def budget_of(plan: Plan, axis: Axis, estimates: Estimates | None = None) -> Budget | None:
    """None for the heights of data that has none. Where layers go different ways, the worst way counts."""
    routes = plan.routes if axis == "horizontal" else _with_heights(plan)
    chains = [route.chain for route in routes if route.chain]
    if not chains and axis == "vertical":
        return None
    shares = _source_shares(plan, axis)
    shares += [share for share in change_shares(plan) if share not in shares]
    shares += _worst(_operation_shares(chain, axis, estimates) for chain in chains)
    shares += _cell_shares(plan, axis, estimates or {})
    if rounding := getattr(plan.layout.rounding, axis):
        shares.append(Share(kind="rounding", name=ROUNDING, rmse=kept(rounding)))
    total = root_sum_of_squares(share.rmse for share in shares)
    unknown = [share.name for share in shares if share.rmse is None]
    # Exact steps on data of unknown accuracy do not make a total of zero.
    return Budget(shares=shares, total=None if unknown and not total else total, leaves_out=unknown)


def error_of_chain(chain: Chain, axis: Axis) -> float | None:
    """The RMSE that the operations add; None if that of one is unknown."""
    errors = [share.rmse for share in _operation_shares(chain, axis, {})]
    return None if None in errors else root_sum_of_squares(errors) or 0.0


def still_to_come(plan: Plan, axis: Axis) -> list[str]:
    """The names of the shares that a plan lacks and its run will work out."""
    if axis == "horizontal" or not _with_heights(plan):
        return []
    names = [step.about.name for chain in plan.chains for step in chain.operations if step.varies]
    names += [on_slopes(about.name) for about in plan.layout.shifts if about.accuracy.horizontal is not None]
    return names + [f"{plan.layout.resampling} resampling"] * bool(plan.layout.resampling)


def is_of_conversion(budget: Budget) -> bool:
    """Whether the total lacks the data's own error, and so is only what the conversion adds."""
    terrain = [share for share in budget.shares if share.name.startswith(TERRAIN_OF)]
    own = terrain or [share for share in budget.shares if share.name == SOURCE]
    return bool(own) and all(share.rmse is None for share in own)


def lacks_more(budget: Budget) -> bool:
    """Whether the total is a lower bound even of what it is headed as."""
    if not is_of_conversion(budget):
        return bool(budget.leaves_out)
    return any(name != SOURCE and not name.startswith(TERRAIN_OF) for name in budget.leaves_out)


def headed_total(budget: Budget) -> float | None:
    """Exact steps add an error of zero, though the data's total is then unknown."""
    return budget.total if lacks_more(budget) else budget.total or 0.0


def describe_total(budget: Budget) -> str:
    total = headed_total(budget)
    return "unknown" if total is None else f"{'at least ' * lacks_more(budget)}{figure(total)} m"


def describe_budget(budget: Budget, later: Collection[str] = ()) -> str:
    """The total, with what it is of and what it lacks. The shares in `later` will be worked out by the run."""
    if headed_total(budget) is None:
        return "unknown"
    text = describe_total(budget) + " from the conversion alone" * is_of_conversion(budget)
    if budget.leaves_out == [SOURCE]:
        return f"{text} (the error of the source data is unknown)"
    groups = {
        "not included": [name for name in budget.leaves_out if name not in later],
        "not yet included": [name for name in budget.leaves_out if name in later],
    }
    for heading, names in groups.items():
        if plain := list(dict.fromkeys(map(_in_short, names))):
            text += f" ({heading}: {(' and ' if len(plain) == 2 else '; ').join(plain)})"
    return text


def _in_short(share: str) -> str:
    return "the height error on slopes" if share.endswith(ON_SLOPES) else share


def _with_heights(plan: Plan) -> list[Route]:
    return [route for at, route in enumerate(plan.routes) if route.part.has_heights and at not in plan.layout.flat]


def _source_shares(plan: Plan, axis: Axis) -> list[Share]:
    stated = getattr(plan.pipeline.input.accuracy, axis)
    earlier = [budget.shares for lineage in plan.history if (budget := getattr(lineage.accuracy, axis))]
    if stated is not None or not earlier:
        return [Share(kind="source", name=SOURCE, rmse=stated)]
    if len(plan.history) < plan.inputs:
        # Some inputs are no earlier outputs, and the others do not vouch for them.
        earlier.append([Share(kind="source", name=SOURCE, rmse=None)])
    return [
        share if share.kind == "source" else share.model_copy(update={"kind": "source", "name": share.name + EARLIER})
        for share in _worst(earlier)
    ]


def _operation_shares(chain: Chain, axis: Axis, estimates: Estimates | None) -> list[Share]:
    return [
        Share(
            kind="operation",
            name=step.about.name,
            rmse=_rmse_of(step, axis, estimates),
            publisher=step.about.publisher,
            basis=_basis_of(step, axis),
        )
        for step in chain.operations
        if _bears_on(step, axis)
    ]


def _basis_of(step: Operation, axis: Axis) -> Basis | None:
    """A grid of horizontal shifts says nothing of what a Helmert set does to heights."""
    basis = step.about.basis
    in_height = axis == "vertical" and step.about.accuracy.horizontal != 0
    return replace(basis, measured_against=None) if basis and in_height and basis.stated is not None else basis


def _rmse_of(step: Operation, axis: Axis, estimates: Estimates | None) -> float | None:
    stated: float | None = getattr(step.about.accuracy, axis)
    if axis == "horizontal" or not step.varies:
        return stated
    return None if estimates is None else kept(estimates.get(step.about.name, stated))


def _cell_shares(plan: Plan, axis: Axis, estimates: Estimates) -> list[Share]:
    layout, name = plan.layout, f"{plan.layout.resampling} resampling"
    if axis == "horizontal":
        # The DEM of a `grid` may reach the stations' datum by an operation that is no step of theirs.
        steps = {step.about.name for chain in plan.chains for step in chain.operations}
        moves = [
            Share(kind="operation", name=about.name, rmse=about.accuracy.horizontal, publisher=about.publisher)
            for about in layout.shifts
            if about.name not in steps
        ]
        return moves + [Share(kind="resampling", name=name, rmse=kept(layout.position_error))] * bool(layout.resampling)
    slopes = dict.fromkeys(on_slopes(about.name) for about in layout.shifts)
    shares = [Share(kind="slope", name=slope, rmse=kept(estimates.get(slope))) for slope in slopes]
    if edges := kept(estimates.get(EDGES)):
        shares.append(Share(kind="edges", name=EDGES, rmse=edges))
    if layout.resampling:
        shares.append(Share(kind="resampling", name=name, rmse=kept(estimates.get(RESAMPLING))))
    return shares


def kept(rmse: float | None) -> float | None:
    """As the lineage has it: to a tenth of a millimetre or, below a centimetre, to a micrometre."""
    return None if rmse is None else round(rmse, 4 if rmse >= 0.01 else 6)


def _bears_on(step: Operation, axis: Axis) -> bool:
    if axis == "vertical":
        return step.moves_height
    # The DEM of a grid moves nothing, and still has a horizontal error of its own.
    return step.moves_position or not step.moves_height or step.about.accuracy.horizontal != 0


def _worst(ways: Iterable[list[Share]]) -> list[Share]:
    """The way with the largest known total, and the unknown shares of all the others."""
    listed = list(ways)
    worst = max(listed, key=lambda shares: root_sum_of_squares(s.rmse for s in shares) or 0, default=[])
    unknown = {share.name: share for shares in listed for share in shares if share.rmse is None and share not in worst}
    return [*worst, *unknown.values()]
