"""Planning `output.uncertainty`."""

from __future__ import annotations

from dataclasses import replace

from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..adapters.registry import kind_named
from ..files.sidecars import UNCERTAINTY_SUFFIX
from ..metadata.budget import budget_of, still_to_come
from ..model.plan import Plan

_KEY = ("output", "uncertainty")


def with_uncertainty(plan: Plan) -> Plan:
    """Give the layout the part of the budget that is the same in every cell, if a map of errors is asked for."""
    if not plan.pipeline.output.uncertainty:
        return plan
    if not kind_named(plan.layout.kind).gridded:
        raise PipelineError(
            f"output.uncertainty maps the cells of a raster, and {plan.output.name} is not one.", "Remove it.", _KEY
        )
    budget, later = budget_of(plan, "vertical"), still_to_come(plan, "vertical")
    if budget is None:
        raise PipelineError(
            f"output.uncertainty maps the error of heights, and {plan.dataset.path.name} holds none.",
            "Remove it. If a band does hold heights, say so with input.band or `input.values: heights`.",
            _KEY,
        )
    if budget.total is None and not later:
        raise PipelineError(
            "No part of the vertical error is known, so output.uncertainty has nothing to map.",
            "State the source's in input.accuracy, or remove the key.",
            _KEY,
        )
    remarks = plan.layout.remarks
    if unknown := [name for name in budget.leaves_out if name not in later]:
        message = (
            f"The errors in {plan.output.name}{UNCERTAINTY_SUFFIX} are lower bounds: they do not include the"
            f" unknown error of {' and '.join(unknown)}."
        )
        remarks += (Remark("uncertainty-incomplete", message, warning=True),)
    return replace(plan, layout=replace(plan.layout, common_error=budget.total or 0.0, remarks=remarks))
