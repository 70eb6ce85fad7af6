"""Filling the report's templates. Everything that goes into them is escaped."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from melrica.pipelines.adapters.registry import kind_named
from melrica.pipelines.config.metadata import NOT_XML
from melrica.pipelines.model.lineage import INHERITED, Budget, CrsEntry, Lineage, Measured, RemarkEntry, StepEntry
from melrica.pipelines.model.mapping import MAPPING
from melrica.pipelines.model.outcome import Preview
from melrica.pipelines.model.plan import Plan
from melrica.transforms.area import enclosing
from melrica.transforms.figures import figure

from ..iso.wording import Wording
from ..lineage_view import axes_of, crs_title, flattened, generations, inherited_by, parameters_of
from ..publisher import Publisher
from .frame import WIDTH, number
from .pictures import footprints, pictures_of

_SHOWN_APART = (INHERITED, MAPPING)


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
    runs = generations(lineage)
    _render(
        path,
        "report.html.jinja",
        lineage=lineage,
        title=publisher.stated.title or lineage.output,
        publisher=publisher,
        input_format=plan.dataset.format,
        axes=list(axes_of(lineage.accuracy)),
        earlier=runs[:-1],
        statements=[record.statement for record in inherited_by(runs) if record.statement],
        statistics=list(
            flattened({key: value for key, value in lineage.statistics.items() if key not in _SHOWN_APART})
        ),
        pictures=pictures_of(plan.chains, preview, bounds),
        crs=_first_crs(lineage),
    )


def write_batch_report(
    path: Path, lineages: Sequence[Lineage], failures: Mapping[str, str], sample: tuple[Plan, Preview] | None
) -> None:
    layers = [layer for lineage in lineages for layer in lineage.layers]
    pictures, sampled = [], None
    if sample:
        plan, preview = sample
        pictures, sampled = pictures_of(plan.chains, preview), plan.output.name
    _render(
        path,
        "batch.html.jinja",
        title="Batch report",
        lineages=lineages,
        failures=_without_folder(failures),
        names_repeat=len({lineage.output for lineage in lineages}) < len(lineages),
        created=max((lineage.created for lineage in lineages), default=datetime.now(UTC)),
        sources=list(dict.fromkeys(crs_title(layer.source_crs) for layer in layers if layer.source_crs)),
        targets=list(dict.fromkeys(crs_title(layer.crs) for layer in layers if layer.crs)),
        steps=_distinct_steps(lineages),
        axes=_least_accurate(lineages),
        warnings=_summed(lineages, "warnings"),
        notes=_summed(lineages, "notes"),
        footprints=footprints(lineages),
        pictures=pictures,
        sampled=sampled,
    )


def _without_folder(failures: Mapping[str, str]) -> dict[str, str]:
    """The page may be passed on, and where the inputs lay is no part of it."""
    folders = [set(Path(name).parents[:-1]) for name in failures]
    shared = set.intersection(*folders) if folders else set()
    prefix = f"{max(shared)}{os.sep}" if shared else ""
    return {name.removeprefix(prefix): cause.replace(prefix, "") for name, cause in failures.items()}


def _first_crs(lineage: Lineage) -> CrsEntry | None:
    return next((layer.crs for layer in lineage.layers if layer.crs), None)


def _distinct_steps(lineages: Sequence[Lineage]) -> list[StepEntry]:
    steps = (step for lineage in lineages for step in lineage.steps)
    return list({(step.name, step.source, step.target, *step.files.values()): step for step in steps}.values())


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
    groups: dict[tuple[str, int], list[tuple[Lineage, RemarkEntry]]] = {}
    for lineage in lineages:
        # One output may have a code twice, for two operations: those are two kinds of remark.
        seen = Counter[str]()
        for remark in getattr(lineage, kind):
            seen[remark.code] += 1
            groups.setdefault((remark.code, seen[remark.code]), []).append((lineage, remark))
    return [
        Summed(
            first=group[0][1],
            output=group[0][0].output,
            outputs=len(group),
            count=sum(remark.count or 0 for _, remark in group),
            varies=len({remark.message for _, remark in group}) > 1,
        )
        for group in groups.values()
    ]


def _with_code(message: str) -> Markup:
    """Messages put settings in backticks."""
    pieces = enumerate(re.split(r"`([^`]+)`", message))
    return Markup().join(Markup("<code>{}</code>").format(text) if i % 2 else text for i, text in pieces)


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
    environment.globals |= {"WIDTH": WIDTH}
    environment.filters |= {
        "number": number,
        "unit": lambda lineage: kind_named(lineage.kind).written_unit,
        "metres": lambda value: "unknown" if value is None else f"{figure(value)} m".replace("-", "−"),
        "basis": Wording("eng").basis,
        "crs": crs_title,
        "parameters": parameters_of,
        "message": _with_code,
        "name": lambda path: PurePosixPath(path).name,
        "moment": lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "at": lambda position: f"{position:.1f}",
    }
    return environment


def _render(path: Path, template: str, **values: Any) -> None:
    page = _environment().get_template(template).render(values)
    path.write_bytes(NOT_XML.sub("\ufffd", page).encode())
