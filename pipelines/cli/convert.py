"""`melrica convert`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from melrica.transforms.errors import InputError, PipelineError

from .options import AsJson, ChunkSize, Force, Overrides, Scheduler, Workers
from .run import run_all


class DatumChange(StrEnum):
    helmert = "helmert"
    gridshift = "gridshift"


def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file, a folder or a quoted glob.")],
    output: Annotated[str, typer.Argument(metavar="OUT", help="The extension picks the format.")],
    to: Annotated[str, typer.Option(metavar="CRS", help="Such as EPSG:3763+5621, or the heights alone.")],
    from_crs: Annotated[
        str | None, typer.Option("--from", metavar="CRS", help="What the input lacks: input.crs.")
    ] = None,
    datum: Annotated[DatumChange, typer.Option(help="How to change datum.")] = DatumChange.helmert,
    overrides: Overrides = None,
    workers: Workers = None,
    chunk_size: ChunkSize = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Convert without a pipeline file.

    Any other key of a pipeline file goes by --set, such as steps.helmert.epoch=2024.5,
    steps.heights.operation=EPSG:10381 or input.override_crs=true.
    """
    from ..config.document import Document
    from ..config.spelling import Spelling
    from ..planning.steps_for_crs import steps_to
    from ..running.batch import Options

    try:
        steps = steps_to(to, datum.value)
    except InputError as error:
        raise PipelineError(f"--to: {error.cause}", error.remedy) from error
    content = {"input": {"path": source, "crs": from_crs}, "steps": steps, "output": {"path": output}}
    document = Document(content, "convert", Path.cwd(), spelling=Spelling({"input.crs": "--from (input.crs)"}))
    run_all([document], overrides or [], Options(workers, chunk_size, scheduler, force), as_json)
