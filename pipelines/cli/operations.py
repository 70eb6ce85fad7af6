"""`melrica operations`."""

from __future__ import annotations

from typing import Annotated

import typer


def operations(
    subject: Annotated[
        str | None, typer.Argument(metavar="CRS|FILE", help="List what fits this. By default, what fits Portugal.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="List the whole catalogue.")] = False,
) -> None:
    """List the datum and height operations that Melrica knows.

    \b
    Examples:
      melrica operations EPSG:27493
      melrica operations dem.tif
    """
    from ..commands.operations import catalogue_table, fitting_entries

    entries = fitting_entries(subject, everything)
    typer.echo(catalogue_table(entries) if entries else f"The catalogue has no operation for {subject}.")
