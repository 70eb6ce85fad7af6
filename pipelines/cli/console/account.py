"""The account that a run gives of itself, as it goes."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Self

from melrica.pipelines.config.document import Document
from melrica.pipelines.metadata.budget import (
    AXES,
    EARLIER,
    SOURCE,
    TERRAIN_OF,
    Axis,
    describe_total,
    headed_total,
    is_of_conversion,
)
from melrica.pipelines.metadata.publisher import INCOMPLETE
from melrica.pipelines.model.lineage import Budget, Lineage
from melrica.pipelines.planning.pipeline import Pipeline
from melrica.pipelines.running.batch import Observer
from melrica.pipelines.running.results import Result, Summary
from melrica.transforms.figures import figure

from .voice import Level, Voice, error_line, shown, step_title

if TYPE_CHECKING:
    from .bar import Bar

_WORTH_SAYING = (
    *("better-operation", "datum-assumed", "columns-recognised", "nothing-to-do"),
    *("layers-not-mapped", "fields-not-mapped", "encoding-changed"),
)
_NO_METADATA = "  note: No metadata was given, so the INSPIRE record is incomplete."


class Account(Observer):
    def __init__(self, voice: Voice, pipeline: Pipeline, document: Document) -> None:
        self._voice, self._document = voice, document
        self._wants_metadata = bool(pipeline.metadata.model_fields_set) or pipeline.output.profile == "inspire"
        self._wants_metadata |= bool(pipeline.output.features or pipeline.input.metadata)
        self._bar: Bar | None = None
        self._stage, self._outputs = "", 0
        self._said: set[str] = set()
        self._worst: dict[Axis, Budget] = {}

    def __enter__(self) -> Self:
        if sys.stderr.isatty() and self._voice.least < Level.TROUBLE:
            from .bar import Bar

            self._bar = Bar()
            self._bar.begin("Finding the inputs", 1)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def begin(self, stage: str, outputs: int) -> None:
        self._stage, self._outputs = stage, max(self._outputs, outputs)
        self._voice.say(f"{stage}: {outputs:,} output{'s' * (outputs != 1)}", Level.DETAIL)
        if self._bar:
            self._bar.begin(stage, outputs)

    def enter(self, stage: str) -> None:
        if stage != self._stage:
            self._voice.say(stage, Level.DETAIL)
        self._stage = stage
        if self._bar:
            self._bar.rename(stage)

    def advance(self, share: float) -> None:
        if self._bar:
            self._bar.advance(share)

    def planned(self) -> None:
        if self._bar:
            self._bar.finish_file()

    def finish(self, result: Result, lineage: Lineage | None) -> None:
        if self._bar:
            self._bar.finish_file()
        if lineage is None:
            self._voice.say(error_line(result.input, str(result.error)), Level.TROUBLE)
        elif result.status == "written":
            self._tell_written(result, lineage)
        elif self._outputs == 1:
            self._voice.say(f"up to date: {shown(result.output)} (--force makes it again)")
        else:
            self._voice.say(f"up to date: {shown(result.output)}", Level.DETAIL)

    def reported(self, page: Path) -> None:
        self._voice.say(f"report: {shown(page)}")

    def conclude(self, summary: Summary) -> None:
        if len(summary.results) > 1:
            counts = f"{len(summary.written)} written, {len(summary.skipped)} up to date, {len(summary.failed)} failed"
            self._voice.say(f"{counts}, in {summary.seconds:.1f} s")
            self._tell_worst()
            for result in summary.failed:
                self._voice.say(f"failed: {shown(result.input)}")

    def _tell_worst(self) -> None:
        totals = [
            f"{axis} {describe_total(budget)}" + " (conversion only)" * is_of_conversion(budget)
            for axis, budget in self._worst.items()
        ]
        if totals:
            self._voice.say(f"worst accuracy of those written: {', '.join(totals)}")
        for sentence in _what_is_unknown(self._worst):
            self._voice.say(f"note: {self._document.spelt(sentence)}")

    def _tell_written(self, result: Result, lineage: Lineage) -> None:
        self._voice.say(f"wrote {shown(result.output)} in {_systems_of(lineage)}")
        for axis in AXES:
            if budget := getattr(lineage.accuracy, axis):
                self._worst[axis] = max(self._worst.get(axis, budget), budget, key=_badness)
        for line, level in self._details(result, lineage):
            # A batch would say the same of every file.
            self._voice.say(line, Level.DETAIL if line in self._said else level)
            self._said.add(line)

    def _details(self, result: Result, lineage: Lineage) -> Iterator[tuple[str, Level]]:
        for step in lineage.steps:
            yield f"  {step_title(step.step, step.name)}", Level.USUAL
        if_alone = Level.USUAL if self._outputs == 1 else Level.DETAIL
        budgets = {axis: budget for axis in AXES if (budget := getattr(lineage.accuracy, axis))}
        for axis, budget in budgets.items():
            of_what = " of the conversion" * is_of_conversion(budget)
            yield f"  {axis} accuracy{of_what}: {describe_total(budget)}", if_alone
            for share in budget.shares:
                rmse = "unknown" if share.rmse is None else f"{figure(share.rmse)} m"
                yield f"    {rmse:>9}  {share.name}", Level.DETAIL
        for sentence in _what_is_unknown(budgets):
            yield f"  note: {self._document.spelt(sentence)}", if_alone
        for axis in AXES:
            if measured := getattr(lineage.accuracy, f"measured_{axis}"):
                yield f"  {axis} RMSE at {measured.points} check points: {figure(measured.rmse)} m", if_alone
        for note in lineage.notes:
            level = Level.USUAL if note.code in _WORTH_SAYING else Level.DETAIL
            yield f"  note: {self._document.spelt(note.message)}", level
        unasked = [] if self._wants_metadata else [w.message for w in lineage.warnings if w.code == INCOMPLETE]
        for warning in result.warnings:
            if warning in unasked:
                yield _NO_METADATA, Level.USUAL
            yield f"  warning: {self._document.spelt(warning)}", Level.DETAIL if warning in unasked else Level.TROUBLE
        for file in lineage.outputs:
            if file.role == "report":
                yield f"  report: {shown(result.output.parent / file.path)}", Level.USUAL


def _badness(budget: Budget) -> tuple[bool, float, int]:
    return headed_total(budget) is None, budget.total or 0, len(budget.leaves_out)


def _systems_of(lineage: Lineage) -> str:
    """Where the layers differ, the commonest CRS comes first, and each other one has the names of its layers."""
    layers: dict[str, list[str]] = {}
    for layer in lineage.layers:
        if layer.crs:
            layers.setdefault(layer.crs.label, []).append(layer.name)
    usual, *others = sorted(layers, key=lambda label: -len(layers[label])) or ["no CRS"]
    return usual + "".join(f", but {', '.join(layers[label])} in {label}" for label in others)


def _what_is_unknown(budgets: Mapping[Axis, Budget]) -> Iterator[str]:
    """Which errors the totals lack, and how to state those that the user can know."""
    for name in dict.fromkeys(name for budget in budgets.values() for name in budget.leaves_out):
        axes = [axis for axis, budget in budgets.items() if name in budget.leaves_out]
        which = f"{axes[0]} " * (len(axes) < len(budgets))
        figures = ", ".join(f"{axis}: METRES" for axis in axes)
        if name == SOURCE:
            lacking, advice = name, f"`input.accuracy: {{{figures}}}`"
        elif name.startswith(TERRAIN_OF) and not name.endswith(EARLIER):
            lacking, advice = name.removeprefix(TERRAIN_OF), f"`accuracy: {{{figures}}}` under `dem`"
        else:
            yield f'The {which}error of "{name}" is unknown, so it is not included.'
            continue
        yield f"The {which}accuracy of {lacking} is not stated, so it is not included. State it with {advice}."
