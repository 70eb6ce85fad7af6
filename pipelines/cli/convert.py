"""`melrica convert`."""

from __future__ import annotations

from typing import Annotated

import typer

from . import options
from .run import run_all


def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file, a folder or a glob in quotes.")],
    output: Annotated[str, typer.Argument(metavar="OUT", help="A file, or a folder such as out/.")],
    to: options.Target,
    from_crs: Annotated[
        str | None, typer.Option("--from", metavar="CRS", help="The input's CRS, or the part that its file omits.")
    ] = None,
    datum: options.Datum = options.DatumChange.helmert,
    overrides: options.Overrides = None,
    workers: options.Workers = None,
    chunk_size: options.ChunkSize = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    as_json: options.AsJson = False,
    quiet: options.Quiet = False,
    verbose: options.Verbose = False,
    log: options.Log = None,
) -> None:
    """Convert files to another CRS, without a pipeline file.

    The extension of OUT picks the format, and {stem} in OUT stands for each input's name.
    If OUT is a folder, each output has its input's name and, where possible, its format.

    \b
    Examples:
      melrica convert dem.tif out/dem.tif --from 27493+5780 --to 3763+5621
      melrica convert survey/ survey.gpkg --to 3763 --datum gridshift
      melrica convert tiles/ out/ --from 3763+5780 --to 5621
      melrica convert dem.tif small.tif --to 3763 --set output.resolution=30
    """
    from ..running.batch import Options
    from .console.voice import speaking

    with speaking(quiet, verbose, log, keeps_stdout=as_json) as voice:
        content = {"input": {"path": source, "crs": from_crs}, "output": {"path": output}}
        document = options.settings_from("convert", content, to, datum)
        run_all([document], overrides or [], Options(workers, chunk_size, scheduler, force), voice)
