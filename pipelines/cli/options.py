"""The options that several commands share."""

from __future__ import annotations

from typing import Annotated

import typer

Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as output.resolution=30."),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Threads to use. By default, one for each core.")]
ChunkSize = Annotated[
    int | None, typer.Option(min=1, help="Cells along the side of a raster chunk; features or rows in a batch.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")]
Force = Annotated[bool, typer.Option("--force", help="Redo outputs that are up to date.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON; other lines go to standard error.")]
