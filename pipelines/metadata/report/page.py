"""Filling the report's templates. Everything that goes into them is escaped."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ....transforms.area import enclosing
from ...outcome import Preview
from ...plan import Plan
from ...spec.metadata import NOT_XML
from ..figures import axes_of, crs_title, format_metres, format_parameter, generations
from ..lineage import Budget, Lineage, Measured, RemarkEntry, StepEntry
from ..publisher import Publisher
from .frame import WIDTH, number
from .pictures import footprints, pictures_of

_MOST_ITEMS = 12
_UNITS = {"raster": "valid cells", "vector": "features", "table": "rows"}


@dataclass(frozen=True)
class Summed:
    """One kind of remark over a batch, in the words of the first output that had it."""

    first: RemarkEntry
    output: str
    outputs: int
    count: int
    varies: bool


def write_report(path: Path, plan: Plan, lineage: Lineage, publisher: Publisher, preview: Preview) -> None:
    bounds = enclosing(layer.bounds for layer in lineage.layers if layer.crs == _first_crs(lineage))
    _render(
        path,
        "report.html.jinja",
        lineage=lineage,
        title=publisher.stated.title or lineage.output,
        publisher=publisher,
        input_format=plan.dataset.format,
        axes=list(axes_of(lineage.accuracy)),
        earlier=generations(lineage)[:-1],
        statistics=list(_flattened(lineage.statistics)),
        pictures=pictures_of(plan.chains, preview, bounds),
        crs=_first_crs(lineage),
    )


def write_batch_report(
    path: Path, lineages: Sequence[Lineage], failures: Mapping[str, str], sample: tuple[Plan, Preview] | None
) -> None:
    pictures, sampled = [], None
    if sample:
        plan, preview = sample
        sampled = plan.output.name
        lines = [(*outline.min(axis=0)[:2], *outline.max(axis=0)[:2]) for outline in preview.outlines]
        pictures = pictures_of(plan.chains, preview, enclosing(lines))
    _render(
        path,
        "batch.html.jinja",
        title="Batch report",
        lineages=lineages,
        failures=failures,
        created=max((lineage.created for lineage in lineages), default=datetime.now(UTC)),
        systems={
            side: list(
                dict.fromkeys(
                    crs_title(crs)
                    for run in lineages
                    for layer in run.layers
                    if (crs := getattr(layer, side))
                )
            )
            for side in ("source_crs", "crs")
        },
        steps=_distinct_steps(lineages),
        axes=_least_accurate(lineages),
        warnings=_summed(lineages, "warnings"),
        notes=_summed(lineages, "notes"),
        footprints=footprints(lineages),
        pictures=pictures,
        sampled=sampled,
    )


def _first_crs(lineage: Lineage) -> Any:
    return next((layer.crs for layer in lineage.layers if layer.crs), None)


def _distinct_steps(lineages: Sequence[Lineage]) -> list[StepEntry]:
    steps = (step for lineage in lineages for step in lineage.steps)
    return list(
        {(step.name, step.source, step.target, *step.files.values()): step for step in steps}.values()
    )


def _least_accurate(lineages: Sequence[Lineage]) -> list[tuple[str, Budget | None, Measured | None]]:
    """For each axis, the budget and the measurement of the output that fares worst in each."""
    rows = [row for lineage in lineages for row in axes_of(lineage.accuracy)]
    worst = []
    for axis in dict.fromkeys(row[0] for row in rows):
        budgets = (budget for name, budget, _ in rows if name == axis and budget)
        measurements = (measured for name, _, measured in rows if name == axis and measured)
        budget = max(budgets, key=lambda budget: (len(budget.leaves_out), budget.total or 0), default=None)
        worst.append((axis, budget, max(measurements, key=lambda measured: measured.rmse, default=None)))
    return worst


def _summed(lineages: Sequence[Lineage], kind: str) -> list[Summed]:
    groups: dict[str, list[tuple[Lineage, RemarkEntry]]] = {}
    for lineage in lineages:
        for remark in getattr(lineage, kind):
            groups.setdefault(remark.code, []).append((lineage, remark))
    return [
        Summed(
            first=group[0][1],
            output=group[0][0].output,
            outputs=len({id(lineage) for lineage, _ in group}),
            count=sum(remark.count or 0 for _, remark in group),
            varies=len({remark.message for _, remark in group}) > 1,
        )
        for group in groups.values()
    ]


def _flattened(statistics: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in statistics.items():
        name = prefix + key.replace("_", " ")
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{name}: ")
        elif isinstance(value, list) and len(value) > _MOST_ITEMS:
            yield name, f"{len(value)} items, listed in the lineage file"
        else:
            yield name, f"{value:.6g}" if isinstance(value, float) else format_parameter(value)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.globals |= {"WIDTH": WIDTH, "UNITS": _UNITS}
    environment.filters |= {
        "number": number,
        "metres": lambda value: "unknown" if value is None else f"{format_metres(value)} m".replace("-", "−"),
        "crs": crs_title,
        "parameter": format_parameter,
        "name": lambda path: PurePosixPath(path).name,
        "moment": lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "at": lambda position: f"{position:.1f}",
    }
    return environment


def _render(path: Path, template: str, **values: Any) -> None:
    page = _environment().get_template(template).render(values)
    path.write_bytes(NOT_XML.sub("\ufffd", page).encode())
