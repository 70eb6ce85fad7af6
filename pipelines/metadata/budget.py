"""The accuracy budget: the source, each operation and the resampling, as a root sum of squares."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Literal

from melrica.transforms.chain import Chain
from melrica.transforms.operation import Operation

from ..model.lineage import Budget, Share
from ..model.plan import Plan

Axis = Literal["horizontal", "vertical"]
AXES: tuple[Axis, ...] = ("horizontal", "vertical")
SOURCE = "the source data"


def root_sum_of_squares(figures: Iterable[float | None]) -> float | None:
    """Of the known figures, to a tenth of a millimetre; None when there are none."""
    known = [figure for figure in figures if figure is not None]
    return round(math.hypot(*known), 4) if known else None


def budget_of(plan: Plan, axis: Axis, resampling_error: float | None = None) -> Budget | None:
    """None for the heights of data that has none. Where layers go different ways, the worst way counts."""
    routes = [route for route in plan.routes if axis == "horizontal" or route.part.has_heights]
    chains = [route.chain for route in routes if route.chain]
    if not chains and axis == "vertical":
        return None
    shares = [*_source_shares(plan, axis), *_worst(_operation_shares(chain, axis) for chain in chains)]
    if plan.layout.resampling:
        rmse = plan.layout.position_error if axis == "horizontal" else resampling_error
        rounded = None if rmse is None else round(rmse, 4)
        shares.append(Share(kind="resampling", name=f"{plan.layout.resampling} resampling", rmse=rounded))
    total = root_sum_of_squares(share.rmse for share in shares)
    unknown = [share.name for share in shares if share.rmse is None]
    # Exact steps on data of unknown accuracy do not make a total of zero.
    return Budget(shares=shares, total=None if unknown and not total else total, leaves_out=unknown)


def describe_budget(budget: Budget) -> str:
    if budget.total is None:
        return "unknown"
    omitted = f", leaving out {' and '.join(budget.leaves_out)}" if budget.leaves_out else ""
    return f"{budget.total:g} m{omitted}"


def _source_shares(plan: Plan, axis: Axis) -> list[Share]:
    stated = getattr(plan.pipeline.input.accuracy, axis)
    earlier = [budget.shares for lineage in plan.history if (budget := getattr(lineage.accuracy, axis))]
    if stated is not None or not earlier:
        return [Share(kind="source", name=SOURCE, rmse=stated)]
    return [
        share
        if share.kind == "source"
        else share.model_copy(update={"kind": "source", "name": f"{share.name} (earlier)"})
        for share in _worst(earlier)
    ]


def _operation_shares(chain: Chain, axis: Axis) -> list[Share]:
    return [
        Share(
            kind="operation",
            name=step.about.name,
            rmse=getattr(step.about.accuracy, axis),
            publisher=step.about.publisher,
        )
        for step in chain.operations
        if _bears_on(step, axis)
    ]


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
