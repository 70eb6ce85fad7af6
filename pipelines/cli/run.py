"""`melrica run`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from melrica.transforms.errors import MelricaError, PipelineError

from .options import AsJson, ChunkSize, Force, Overrides, Scheduler, Workers

if TYPE_CHECKING:
    from ..config.document import Document
    from ..running.batch import Options


def run(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Pipeline files, run in turn.")],
    overrides: Overrides = None,
    workers: Workers = None,
    chunk_size: ChunkSize = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Run pipelines."""
    from ..running.batch import Options

    run_all(files, overrides or [], Options(workers, chunk_size, scheduler, force), as_json)


def run_all(sources: Sequence[Path | Document], overrides: list[str], options: Options, as_json: bool) -> None:
    import json

    from ..planning.pipeline import load_pipeline
    from ..running.batch import run_pipeline
    from ..running.results import Result, Summary, joined, summary_json
    from .console import Console

    summaries = []
    try:
        # Every file is checked before the first one runs.
        loaded = [load_pipeline(source, overrides) for source in sources]
    except PipelineError as error:
        if as_json:
            typer.echo(json.dumps({**summary_json(Summary((), 0.0)), "exit_status": 2, "error": str(error)}, indent=2))
        raise
    for pipeline, document in loaded:
        with Console(quiet_stdout=as_json) as console:
            try:
                summaries.append(run_pipeline(pipeline, document, options, console))
            except MelricaError as error:
                result = Result(str(pipeline.input.path), pipeline.output.path, "failed", error=error)
                console.finish(result, None)
                summaries.append(Summary((result,), 0.0))
            console.conclude(summaries[-1])
    status = max(summary.exit_status for summary in summaries)
    if as_json:
        typer.echo(json.dumps({**summary_json(joined(summaries)), "exit_status": status}, indent=2))
    raise typer.Exit(status)
