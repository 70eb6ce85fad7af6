"""`melrica plan`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .options import Overrides


def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A pipeline file.")], overrides: Overrides = None
) -> None:
    """Show what a pipeline would do, and write nothing.

    It prints the operations, their accuracy, the grids and the outputs.

    \b
    Example:
      melrica plan pipeline.yaml
    """
    from ..planning.jobs import find_jobs
    from ..planning.make_plan import make_plan
    from ..planning.pipeline import load_pipeline
    from ..running.results import Result, Summary, as_refusal
    from .console.plan_text import file_lines, method_lines
    from .console.voice import error_line

    pipeline, document = load_pipeline(file, overrides or [])
    batch = find_jobs(pipeline, document)
    results = []
    # Files that go the same way are listed together.
    groups: dict[tuple[str, ...], list[str]] = {}
    for job in batch.jobs:
        try:
            made = make_plan(job)
            groups.setdefault(tuple(method_lines(made)), []).extend(file_lines(made))
            results.append(Result(job.label, job.output, "skipped"))
        except Exception as error:
            refusal = as_refusal(error)
            typer.echo(error_line(job.label, document.explain(refusal)), err=True)
            results.append(Result(job.label, job.output, "failed", error=refusal))
    if groups:
        typer.echo("\n\n".join("\n".join([*files, *method]) for method, files in groups.items()))
    raise typer.Exit(Summary(tuple(results), 0.0).exit_status)
