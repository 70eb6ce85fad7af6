"""The `melrica` command. Each module here is a thin layer that imports the real work only when called."""

from __future__ import annotations

import gc
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from melrica.transforms.errors import MelricaError, PipelineError

from ..files.environment import own_settings
from .convert import convert
from .fit import fit
from .grids import grids
from .init import init
from .inspect import inspect
from .operations import operations
from .plan import plan
from .process import set_up_process
from .run import run
from .schema import schema
from .verify import verify


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            with own_settings():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (MelricaError, OSError) as error:
            from ..running.results import as_refusal

            typer.echo(f"error: {as_refusal(error)}", err=True)
            raise typer.Exit(2 if isinstance(error, PipelineError) else 1) from error


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for command in (run, plan, convert, init, inspect, verify, fit, operations, schema):
    app.command()(command)
app.add_typer(grids, name="grids")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"melrica {version('melrica')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Geodetic pipelines: datums, projections and heights, with lineage and accuracy.

    Exit status: 0 done, 1 some input failed, 2 the pipeline file or the call is wrong.
    """


def main() -> None:
    set_up_process()
    try:
        app(prog_name="melrica")
    finally:
        gc.freeze()  # Collecting the libraries' objects on the way out would take half a second.
