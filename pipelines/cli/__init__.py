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
from .help import PlainCommand
from .init import init
from .inspect import inspect
from .operations import operations
from .plan import plan
from .point import TakesNegativeNumbers, point
from .process import set_up_process
from .run import run
from .schema import schema
from .verify import verify


class _Commands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(self.commands)  # In the order of use, not of the alphabet.

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Take `melrica --quiet run` as `melrica run --quiet`."""
        first = 0
        while first < len(args) and args[first].partition("=")[0] in ("-q", "--quiet", "-v", "--verbose", "--log"):
            first += 1 + (args[first] == "--log")
        return super().parse_args(ctx, [*args[first : first + 1], *args[:first], *args[first + 1 :]])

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
    cls=_Commands,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (convert, point, init, plan, run, inspect, verify, fit, operations, schema):
    app.command(cls=TakesNegativeNumbers if command is point else PlainCommand)(command)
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
    """Convert datums, projections and heights, with lineage and accuracy.

    The exit status is 0 when all is done, 1 when some input failed, and 2 when the pipeline file or the command is
    wrong.

    \b
    Examples:
      melrica convert dem.tif out/dem.tif --from 27493+5780 --to 3763+5621
      melrica convert --help
    """


def main() -> None:
    set_up_process()
    try:
        app(prog_name="melrica")
    finally:
        gc.freeze()  # Collecting the libraries' objects on the way out would take half a second.
