"""What a run prints: a progress bar on a terminal, and plain lines everywhere."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any, Self

import typer

from melrica.transforms.figures import figure

from ..metadata.budget import AXES, describe_budget
from ..model.lineage import Lineage
from ..running.batch import Observer
from ..running.results import Result, Summary

_WORTH_SAYING = ("better-operation", "datum-assumed", "columns-recognised", "nothing-to-do")


def shown(path: Path | str) -> str:
    """Relative to the working folder, where that is shorter."""
    path = Path(path)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def error_line(source: str, message: str) -> str:
    return f"error: {message}" if source in message else f"error: {shown(source)}: {message}"


class Console(Observer):
    def __init__(self, quiet_stdout: bool) -> None:
        self._quiet_stdout = quiet_stdout
        self._bar: Any = None
        self._outputs = self._finished = 0
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def begin(self, outputs: int) -> None:
        self._outputs = outputs
        if sys.stderr.isatty():
            from rich import console, progress

            columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
            self._bar = progress.Progress(
                *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
            )
            self._task = self._bar.add_task("", total=outputs)
            self._bar.start()

    def advance(self, share: float) -> None:
        if self._bar:
            self._bar.advance(self._task, share)

    def finish(self, result: Result, lineage: Lineage | None) -> None:
        self._finished += 1
        if self._bar:
            self._bar.update(self._task, completed=self._finished)
        if lineage is None:
            self._say(error_line(result.input, str(result.error)), aside=True)
        elif result.status == "written":
            self._tell_written(result, lineage)
        elif self._outputs == 1:
            self._say(f"up to date: {shown(result.output)} (--force makes it again)")

    def conclude(self, summary: Summary) -> None:
        if len(summary.results) > 1:
            counts = f"{len(summary.written)} written, {len(summary.skipped)} up to date, {len(summary.failed)} failed"
            self._say(f"{counts}, in {summary.seconds:.1f} s")
            for result in summary.failed:
                self._say(f"failed: {shown(result.input)}")

    def _tell_written(self, result: Result, lineage: Lineage) -> None:
        systems = dict.fromkeys(layer.crs.label for layer in lineage.layers if layer.crs)
        self._say(f"wrote {shown(result.output)} in {', '.join(systems) or 'no CRS'}")
        details = [f"{step.step}: {step.name}" for step in lineage.steps]
        if self._outputs == 1:
            budgets = ((axis, getattr(lineage.accuracy, axis)) for axis in AXES)
            details += [f"{axis} accuracy: {describe_budget(budget)}" for axis, budget in budgets if budget]
            checked = ((axis, getattr(lineage.accuracy, f"measured_{axis}")) for axis in AXES)
            details += [f"{axis} RMSE at {m.points} check points: {figure(m.rmse)} m" for axis, m in checked if m]
        details += [f"note: {note.message}" for note in lineage.notes if note.code in _WORTH_SAYING]
        # A batch would say the same of every file.
        for line in details:
            self._say_once(f"  {line}")
        for warning in result.warnings:
            self._say_once(f"  warning: {warning}", aside=True)

    def _say_once(self, line: str, aside: bool = False) -> None:
        if line not in self._said:
            self._said.add(line)
            self._say(line, aside)

    def _say(self, line: str, aside: bool = False) -> None:
        # By name each time: while the bar shows, rich has put its own streams in their place.
        typer.echo(line, file=sys.stderr if aside or self._quiet_stdout else sys.stdout)
