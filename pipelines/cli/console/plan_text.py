"""A plan in words."""

from __future__ import annotations

from collections.abc import Iterator

from melrica.pipelines.metadata.budget import AXES, budget_of, describe_budget, still_to_come
from melrica.pipelines.metadata.iso.wording import Wording
from melrica.pipelines.metadata.lineage_view import parameters_of
from melrica.pipelines.metadata.publisher import resolve_publisher
from melrica.pipelines.metadata.record_lineage import step_entries
from melrica.pipelines.model.lineage import StepEntry
from melrica.pipelines.model.mapping import MappedType
from melrica.pipelines.model.plan import Plan
from melrica.transforms.figures import figure

from .voice import shown, step_title

_LONGEST_VALUE = 60


def file_lines(plan: Plan) -> list[str]:
    layout = plan.layout
    form = ", ".join(filter(None, (layout.format, layout.summary, layout.resampling)))
    return [f"Input     {shown(plan.dataset.path)} ({plan.dataset.format})", f"Output    {shown(plan.output)} ({form})"]


def method_lines(plan: Plan) -> Iterator[str]:
    several = len(plan.routes) > 1
    for route in plan.routes:
        way = f"{route.chain.source.label} to {route.chain.target.label}" if route.chain else "carried over"
        yield f"CRS       {route.part.name}: {way}" if several else f"CRS       {way}"
    yield "\nOperations"
    for number, step in enumerate(step_entries(plan), start=1):
        yield from _step_lines(number, step, several)
    if plan.layout.mapping:
        yield "\nFeatures"
    for number, mapped in enumerate(plan.layout.mapping, start=1):
        yield from _mapping_lines(number, mapped)
    yield "\nAccuracy (RMSE; totals are root sums of squares)"
    for axis in AXES:
        if budget := budget_of(plan, axis):
            later = still_to_come(plan, axis)
            yield f"  {axis}: {describe_budget(budget, later)}"
            for share in budget.shares:
                rmse = "unknown" if share.rmse is None else f"{figure(share.rmse)} m"
                if share.rmse is None and share.name in later:
                    yield f"    {'to come':>9}  {share.name}, estimated during the run"
                else:
                    yield f"    {rmse:>9}  {': '.join(filter(None, (share.name, Wording('eng').basis(share))))}"
    remarks = (*plan.remarks, *resolve_publisher(plan).remarks)
    if remarks:
        yield ""
    for remark in remarks:
        yield f"{'warning' if remark.warning else 'note'}: {remark.message}"


def _mapping_lines(number: int, mapped: MappedType) -> Iterator[str]:
    how = (f" where {mapped.where}" if mapped.where else "") + ", merged by inspireId" * mapped.merge
    yield f"  {number}. {mapped.type}: {mapped.count:,} from {mapped.layer}{how}"
    yield from (f"     {item.name}: {item.source}" for item in mapped.properties if item.source)
    yield from (f"     void ({reason}): {', '.join(names)}" for reason, names in mapped.voids.items())


def _step_lines(number: int, step: StepEntry, several: bool) -> Iterator[str]:
    yield f"  {number}. {step_title(step.step, step.name)}" + (f" [{step.code}]" if step.code else "")
    details = [f"{step.method}; by {step.publisher}" + ("" if step.official else "; not an official operation")]
    # What is nested, such as a covariance model, is left to the lineage.
    plain = [(name, text) for name, text in parameters_of(step) if name in step.parameters and text != "false"]
    values = [(name, text) for name, text in plain if len(text) <= _LONGEST_VALUE]
    details.append(", ".join(f"{name} {'unchanged' if text == 'left alone' else text}" for name, text in values))
    details += [f"area of use: {step.area}"] if step.area else []
    details += [f"file: {name} (SHA-256 {checksum})" for name, checksum in step.files.items()]
    details += [f"layers: {', '.join(step.layers)}"] if several else []
    yield from (f"     {detail}" for detail in details if detail)
