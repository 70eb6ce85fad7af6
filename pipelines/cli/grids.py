"""`melrica grids`: list the grid store, and fill it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from melrica.transforms.errors import InputError, PipelineError

from .help import PlainCommand

_PROJ_CDN = "https://cdn.proj.org"
_GRID_SUFFIXES = (".tif", ".tiff", ".gsb", ".gtx", ".asc", ".isg", ".byn", ".grd", ".nc", ".xyz", ".dat")

grids = typer.Typer()


@grids.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    """List, fetch or add the grids for datums and heights.

    \b
    Examples:
      melrica grids
      melrica grids fetch pt_dgt_D73_ETRS89_geo.tif
    """
    if context.invoked_subcommand is None:
        list_grids()


@grids.command("list", cls=PlainCommand)
def list_grids() -> None:
    """Show the grid folders, and the grids in them.

    \b
    Example:
      melrica grids list
    """
    from ..grids.store import OFFICIAL_GRIDS, find_grid, grid_folders, locate_grid

    folders = grid_folders()
    typer.echo("Folders, in the order searched; new grids go into the first:")
    for folder in folders:
        typer.echo(f"  {folder}")
    typer.echo("Official grids:")
    for name, grid in OFFICIAL_GRIDS.items():
        try:
            state = f"present, checksum verified: {find_grid(name).path}"
        except InputError:
            path = locate_grid(name)
            state = f"{f'damaged: {path}' if path else 'missing'}; run `melrica grids fetch {name}`"
        typer.echo(f"  {name}  {grid.purpose} ({grid.operation}; {grid.credit})\n    {state}")
    files = [path for folder in folders for path in sorted(folder.glob("[!.]*"))]
    others = [path for path in files if path.suffix.lower() in _GRID_SUFFIXES and path.name not in OFFICIAL_GRIDS]
    if others:
        typer.echo("\n  ".join(["Other grids, with no known checksum:", *map(str, others)]))


@grids.command(cls=PlainCommand)
def fetch(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="As `melrica grids` lists them.")],
    url: Annotated[
        str,
        typer.Option(metavar="ADDRESS", envvar="MELRICA_GRIDS_URL", help="The address of the folder to download from."),
    ] = _PROJ_CDN,
    sha256: Annotated[
        str | None, typer.Option(metavar="CHECKSUM", help="The checksum of a grid that is not official.")
    ] = None,
) -> None:
    """Download grids by name, and check their SHA-256.

    \b
    Example:
      melrica grids fetch pt_dgt_D73_ETRS89_geo.tif
    """
    from ..grids.install import fetch_grid, wanted_grid

    if sha256 and len(names) > 1:
        raise PipelineError("--sha256 is the checksum of one grid.", "Fetch such grids one at a time.")
    for name, checksum in [wanted_grid(name, sha256) for name in names]:
        path, new = fetch_grid(name, checksum, url)
        typer.echo(f"{'Fetched' if new else 'Already present:'} {path} (SHA-256 verified)")


@grids.command(cls=PlainCommand)
def add(
    given: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Grid files, or folders of them.")],
) -> None:
    """Copy grids from this machine into the store.

    \b
    Example:
      melrica grids add downloads/
    """
    from ..commands.given_files import grid_files, is_several
    from .console.voice import passed_over

    if not is_several(given):
        return _add(given[0])
    files, others = grid_files(given, _GRID_SUFFIXES)
    if others:
        typer.echo(passed_over(others, "not grids"), err=True)
    if not files:
        raise InputError(f"{given[0]} holds no grid.", f"Grid files end in {', '.join(_GRID_SUFFIXES)}.")
    failed = []
    for file in files:
        try:
            _add(file)
        except InputError as error:
            typer.echo(f"error: {error}", err=True)
            failed.append(file)
    raise typer.Exit(int(bool(failed)))


def _add(file: Path) -> None:
    from ..grids.install import add_grid
    from ..grids.store import OFFICIAL_GRIDS, checksum_of, published_name

    path, new = add_grid(file)
    checked = "verified" if path.name in OFFICIAL_GRIDS else checksum_of(path)
    typer.echo(f"{'Added' if new else 'Already present:'} {path} (SHA-256 {checked})")
    if (official := published_name(path.name)) in OFFICIAL_GRIDS and official != path.name:
        typer.echo(
            f"{path.name} is not used by default, because the official operation reads only {official}."
            f" To use {path.name}, give its path as the step's `grid:`."
        )
