"""The options that several commands share."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from melrica.transforms.errors import InputError, PipelineError

if TYPE_CHECKING:
    from ..config.document import Document


class DatumChange(StrEnum):
    helmert = "helmert"
    gridshift = "gridshift"


Target = Annotated[
    str,
    typer.Option("--to", metavar="CRS", help="The CRS to convert to, such as EPSG:3763+5621, or a vertical CRS alone."),
]
Datum = Annotated[DatumChange, typer.Option(help="Change the datum by a Helmert set, or by the official grid.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a key of the pipeline file. May be repeated."),
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Threads to use. By default, one for each core.")]
ChunkSize = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Cells along the side of a raster chunk, or features or rows in a chunk."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")]
Force = Annotated[bool, typer.Option("--force", help="Redo outputs that are up to date.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON; other lines go to standard error.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print no messages but warnings and errors.")]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Also print each stage, note and source of error.")]
Log = Annotated[Path | None, typer.Option(metavar="FILE", help="Add every message to this file, with its time.")]


def settings_from(command: str, content: dict[str, Any], to: str, datum: DatumChange) -> Document:
    """`content`, with the steps that --to and --datum ask for."""
    from ..config.flags import Flags
    from ..planning.steps_for_crs import steps_to

    try:
        return Flags({**content, "steps": steps_to(to, datum.value)}, command, Path.cwd())
    except InputError as error:
        raise PipelineError(f"--to: {error.cause}", error.remedy) from error
