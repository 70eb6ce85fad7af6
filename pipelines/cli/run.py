"""`melrica run`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from melrica.transforms.errors import MelricaError, PipelineError

from .options import AsJson, ChunkSize, Force, Log, Overrides, Quiet, Scheduler, Verbose, Workers

if TYPE_CHECKING:
    from ..config.document import Document
    from ..planning.pipeline import Pipeline
    from ..running.batch import Options
    from .console.voice import Voice


def run(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Pipeline files, run in turn.")],
    overrides: Overrides = None,
    workers: Workers = None,
    chunk_size: ChunkSize = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: AsJson = False,
    quiet: Quiet = False,
    verbose: Verbose = False,
    log: Log = None,
) -> None:
    """Run pipeline files.

    \b
    Examples:
      melrica run pipeline.yaml
      melrica run nightly.yaml --quiet --log nightly.log
    """
    from ..running.batch import Options
    from .console.voice import speaking

    with speaking(quiet, verbose, log, keeps_stdout=as_json) as voice:
        run_all(files, overrides or [], Options(workers, chunk_size, scheduler, force), voice)


def run_all(sources: Sequence[Path | Document], overrides: list[str], options: Options, voice: Voice) -> None:
    import json

    from ..running.batch import run_pipeline
    from ..running.results import Result, Summary, joined, summary_json
    from .console.account import Account

    summaries, as_json = [], voice.keeps_stdout
    try:
        loaded = _load_all(sources, overrides)
    except PipelineError as error:
        if as_json:
            typer.echo(json.dumps({**summary_json(Summary((), 0.0)), "exit_status": 2, "error": str(error)}, indent=2))
        raise
    for pipeline, document in loaded:
        with Account(voice, pipeline, document) as account:
            try:
                summaries.append(run_pipeline(pipeline, document, options, account))
            except MelricaError as error:
                result = Result(str(pipeline.input.path), pipeline.output.path, "failed", error=error)
                account.finish(result, None)
                summaries.append(Summary((result,), 0.0))
            account.conclude(summaries[-1])
    status = max(summary.exit_status for summary in summaries)
    voice.record(f"exit status {status}")
    if as_json:
        typer.echo(json.dumps({**summary_json(joined(summaries)), "exit_status": status}, indent=2))
    raise typer.Exit(status)


def _load_all(sources: Sequence[Path | Document], overrides: list[str]) -> list[tuple[Pipeline, Document]]:
    """Every file is checked before the first one runs."""
    from ..planning.pipeline import load_pipeline

    loaded, mistakes = [], []
    for source in sources:
        try:
            loaded.append(load_pipeline(source, overrides))
        except PipelineError as error:
            mistakes += str(error).splitlines()
    if mistakes:
        raise PipelineError("\n".join(dict.fromkeys(mistakes)))
    return loaded
