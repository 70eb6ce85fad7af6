"""Writing down a plan and its outcome as lineage."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from melrica.transforms.area import Area, enclosing
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..model.lineage import (
    INHERITED,
    AccuracyEntry,
    CrsEntry,
    FileEntry,
    LayerEntry,
    Lineage,
    Measured,
    RemarkEntry,
    StepEntry,
    SystemEntry,
)
from ..model.outcome import Outcome, Written
from ..model.plan import Plan
from .budget import AXES, Estimates, budget_of, describe_budget, kept, still_to_come
from .lineage_view import generations
from .publisher import input_record_path
from .python_data import change_steps
from .software import software_versions
from .source_files import lineages_behind, resources_of
from .source_record import read_source_record

_NO_EXTENT = Remark(
    "no-extent", "The output has no positions, so its ISO record lacks the bounding box that INSPIRE requires.", True
)


def short_lineage(plan: Plan) -> dict[str, str]:
    """For the output's own tags. It holds no time, so that a rerun writes the same bytes."""
    steps = [f"{step.name} ({', '.join(filter(None, (step.code, step.publisher)))})" for step in step_entries(plan)]
    if plan.layout.resampling:
        steps.append(f"{plan.layout.resampling} resampling")
    earlier = [step.name for lineage in plan.history[:1] for run in generations(lineage) for step in run.steps]
    budgets = [f"{axis} {describe_budget(budget)}" for axis in AXES if (budget := budget_of(plan, axis))]
    budgets += ["the lineage has the whole budget"] if still_to_come(plan, "vertical") else []
    return {
        "MELRICA_VERSION": software_versions()["melrica"],
        "MELRICA_SOURCE": plan.dataset.path.name,
        "MELRICA_LINEAGE": "; ".join([*(f"earlier: {name}" for name in earlier), *steps]) or "coordinates unchanged",
        "MELRICA_ACCURACY": "; ".join(budgets),
    }


def step_entries(plan: Plan, estimates: Estimates | None = None) -> list[StepEntry]:
    """Each operation once, with all the layers that it serves."""
    entries: dict[tuple[object, ...], StepEntry] = {}
    for route in plan.routes:
        for index, link in enumerate(route.chain.links if route.chain else ()):
            about = link.operation.about
            estimate = estimates.get(about.name) if estimates and link.operation.varies else None
            entry = StepEntry(
                step=link.step,
                name=about.name,
                code=about.code,
                method=about.method,
                publisher=about.publisher,
                official=about.official,
                source=link.source.label,
                target=link.target.label,
                parameters=dict(about.parameters),
                accuracy=about.accuracy if estimate is None else replace(about.accuracy, vertical=kept(estimate)),
                area=about.area,
                files={Path(resource.path).name: resource.sha256 for resource in about.resources},
                layers=[],
            )
            entries.setdefault((index, entry.name, entry.source, entry.target), entry).layers.append(route.part.name)
    return [*change_steps(plan), *entries.values()]


def limit_remarks(written: Written, whole: bool = True) -> list[Remark]:
    """A warning with a count for each limit that the data passed; an error if all of the `whole` did."""
    remarks = []
    for limit, count in written.tally.items():
        if whole and count and count >= written.examined and limit.kind != "height":
            raise InputError(
                f"All of {written.name} lies {limit.text}.", "Check input.crs, and that the steps suit the place."
            )
        fate = "They were left out." if limit.voids else "They were converted all the same."
        message = f"{count:,} of {written.examined:,} {written.unit} of {written.name} lie {limit.text}. {fate}"
        remarks += [Remark(f"beyond-{limit.kind}-limit", message, warning=True, count=count)] if count else []
    return sorted(remarks, key=lambda remark: (remark.code, remark.message))


def record(
    plan: Plan,
    outcome: Outcome,
    *,
    identifier: str,
    fingerprint: str,
    sources: list[FileEntry],
    outputs: list[FileEntry],
    measured: tuple[Measured | None, Measured | None],
    remarks: Iterable[Remark],
) -> Lineage:
    extent = _extent(plan, outcome)
    said = dict.fromkeys([*plan.remarks, *outcome.remarks, *remarks, *([] if extent else [_NO_EXTENT])])
    statistics = dict(outcome.statistics)
    if (path := input_record_path(plan)) and (inherited := read_source_record(path).lineage):
        statistics[INHERITED] = inherited.model_dump(mode="json")
    horizontal = budget_of(plan, "horizontal")
    assert horizontal is not None
    return Lineage(
        output=plan.output.name,
        identifier=identifier,
        created=datetime.now(UTC).replace(microsecond=0),
        fingerprint=fingerprint,
        kind=plan.layout.kind,
        file_format=plan.layout.format,
        file_format_version=plan.layout.format_version,
        cell_size=plan.layout.cell_size,
        resampling=plan.layout.resampling,
        extent=extent,
        layers=[
            LayerEntry(
                name=written.name,
                source_crs=_crs_entry(route.chain.source) if route.chain else None,
                crs=_crs_entry(written.reference(route.chain.target)) if route.chain else None,
                count=written.count,
                bounds=written.bounds,
                z_range=written.z_range,
            )
            for route, written in zip(plan.routes, outcome.parts, strict=True)
        ],
        sources=sources,
        outputs=outputs,
        steps=step_entries(plan, outcome.estimates),
        accuracy=AccuracyEntry(
            horizontal=horizontal,
            vertical=budget_of(plan, "vertical", outcome.estimates),
            measured_horizontal=measured[0],
            measured_vertical=measured[1],
        ),
        warnings=[remark_entry(remark) for remark in said if remark.warning],
        notes=[remark_entry(remark) for remark in said if not remark.warning],
        statistics=statistics,
        software=software_versions(),
        history=[*plan.history, *lineages_behind(resources_of(plan))],
    )


def remark_entry(remark: Remark) -> RemarkEntry:
    return RemarkEntry(code=remark.code, message=remark.message, count=remark.count)


def _crs_entry(reference: Reference) -> CrsEntry:
    horizontal, vertical = reference.horizontal, reference.vertical
    return CrsEntry(
        label=reference.label,
        horizontal=SystemEntry(name=horizontal.name, code=horizontal.code),
        vertical=SystemEntry(name=vertical.name, code=vertical.code) if vertical else None,
        wkt=reference.wkt,
    )


def _extent(plan: Plan, outcome: Outcome) -> Area | None:
    areas = [
        footprint(route.chain.target.horizontal, written.bounds, written.z_range)
        for route, written in zip(plan.routes, outcome.parts, strict=True)
        if route.chain and written.bounds
    ]
    box = enclosing((area.west, area.south, area.east, area.north) for area in areas if area)
    return Area(*box) if box else None
