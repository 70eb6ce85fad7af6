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
from melrica.pipelines.model.lineage import Budget, CrsEntry, Lineage, Measured, RemarkEntry, StepEntry
from melrica.pipelines.model.outcome import Preview
from melrica.pipelines.model.plan import Plan
from melrica.transforms.area import enclosing

from ..budget import SOURCE, headed_total, is_of_conversion, lacks_more
from ..lineage_view import axes_of, crs_title, generations, inherited_by, input_names
from ..publisher import Publisher
from . import labels
from .frame import WIDTH
from .language import Language
from .pictures import footprints, pictures_of
from .template_cache import TemplateCache

ROLES = {
    "data": "Output",
    "uncertainty": "Uncertainty map",
    "coverage": "INSPIRE coverage",
    "record": "ISO record",
    "report": "Report",
    "settings": "Settings",
}
"""Of the files that the ISO record has no word for."""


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
    runs, say = generations(lineage), Language(publisher.stated.language)
    _render(
        path,
        "report.html.jinja",
        say,
        lineage=lineage,
        title=publisher.stated.title or lineage.output,
        publisher=publisher,
        inputs=input_names(lineage),
        input_format=say("mosaic") if plan.dataset.format.startswith("mosaic") else say(plan.dataset.format),
        axes=list(axes_of(lineage.accuracy)),
        earlier=runs[:-1],
        statements=[record.statement for record in inherited_by(runs) if record.statement],
        statistics=labels.statistics(lineage, say),
        pictures=pictures_of(plan.chains, preview, say, bounds),
        crs=_first_crs(lineage),
    )


def write_batch_report(
    path: Path,
    lineages: Sequence[Lineage],
    failures: Mapping[str, str],
    sample: tuple[Plan, Preview] | None,
    language: str,
) -> None:
    layers = [layer for lineage in lineages for layer in lineage.layers]
    pictures, sampled, say = [], None, Language(language)
    if sample:
        plan, preview = sample
        pictures, sampled = pictures_of(plan.chains, preview, say), plan.output.name
    _render(
        path,
        "batch.html.jinja",
        say,
        title=say("Batch report"),
        lineages=lineages,
        failures=_without_folder(failures),
        names_repeat=len({lineage.output for lineage in lineages}) < len(lineages),
        created=max((lineage.created for lineage in lineages), default=datetime.now(UTC)),
        sources=list(dict.fromkeys(crs_title(layer.source_crs) for layer in layers if layer.source_crs)),
        targets=list(dict.fromkeys(crs_title(layer.crs) for layer in layers if layer.crs)),
        steps=_distinct_steps(lineages),
        axes=_least_accurate(lineages),
        any_of_conversion=any(
            budget and is_of_conversion(budget) for run in lineages for _, budget, _ in axes_of(run.accuracy)
        ),
        warnings=_summed(lineages, "warnings"),
        notes=_summed(lineages, "notes"),
        footprints=footprints(lineages, say),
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


def _total(budget: Budget | None, say: Language) -> str:
    total = headed_total(budget) if budget else None
    return ("≥\u00a0" if budget and total and lacks_more(budget) else "") + say.metres(total)


def _with_code(message: str) -> Markup:
    """Messages put settings in backticks."""
    pieces = enumerate(re.split(r"`([^`]+)`", message))
    return Markup().join(Markup("<code>{}</code>").format(text) if i % 2 else text for i, text in pieces)


@cache
def _environment(say: Language) -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
        bytecode_cache=TemplateCache(say.code),
    )
    environment.globals |= {"WIDTH": WIDTH, "SOURCE": SOURCE, "say": say}
    environment.tests |= {"of_conversion": is_of_conversion, "incomplete": lacks_more}
    environment.filters |= {
        "number": say.number,
        "decimal": say.decimal,
        "metres": say.metres,
        "term": say.record.term,
        "total": lambda budget: _total(budget, say),
        "unit": lambda lineage: kind_named(lineage.kind).written_unit,
        "role": lambda role: say(ROLES[role]) if role in ROLES else say.record.kind_of("role", role),
        "capital": lambda text: text[:1].upper() + text[1:],
        "crs": crs_title,
        "parameters": lambda step: labels.parameters(step, say),
        "message": _with_code,
        "name": lambda path: PurePosixPath(path).name,
        "moment": lambda moment: f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC",
        "at": lambda position: f"{position:.1f}",
    }
    return environment


def _render(path: Path, template: str, say: Language, **values: Any) -> None:
    page = _environment(say).get_template(template).render(values)
    path.write_bytes(NOT_XML.sub("\ufffd", page).encode())
