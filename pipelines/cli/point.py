"""`melrica point`."""

from __future__ import annotations

import json
import math
import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .help import PlainCommand
from .options import Datum, DatumChange, Overrides, Quiet, Target, settings_from

if TYPE_CHECKING:
    from ..commands.point import Converted

# About a tenth of a millimetre either way.
_DECIMALS_OF_ANGLES, _DECIMALS_OF_LENGTHS = 9, 4


class TakesNegativeNumbers(PlainCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A true minus sign is read as a hyphen would be, and is not taken for an option."""
        return super().parse_args(ctx, [re.sub(r"^-(?=[.,]?\d)", "−", argument) for argument in args])


def point(
    from_crs: Annotated[str, typer.Option("--from", metavar="CRS", help="The CRS of the coordinates.")],
    to: Target,
    coordinates: Annotated[
        list[str] | None, typer.Argument(metavar="X Y [Z]", help="East or longitude, north or latitude, height.")
    ] = None,
    datum: Datum = DatumChange.helmert,
    overrides: Overrides = None,
    quiet: Quiet = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON for each point.")] = False,
) -> None:
    """Convert one coordinate, or each line of standard input.

    The result goes to standard output, and the operations and their accuracy to standard error. Decimal commas and
    degrees, minutes and seconds are understood.

    \b
    Examples:
      melrica point -87503.44 -106351.71 95.2 --from 27493+5780 --to 3763+5621
      melrica point 9:08:21,5W 38:42:30N --from 4258 --to 3763
    """
    from ..commands.point import PointConverter
    from .console.voice import Level, speaking

    document = settings_from("point", {"input": {"crs": from_crs}}, to, datum)
    for assignment in overrides or []:
        document.override(assignment)
    converter, said = PointConverter(document), set[str]()
    with speaking(quiet, keeps_stdout=True) as voice:
        for lines in _groups(coordinates or []):
            wanted = [(place, line) for place, line in lines if _has_point(line) or not place]
            converted = converter.convert(wanted) if wanted else None
            account = _account(converted) if converted else {}
            rows = _rows(converted, account if as_json else None) if converted else iter(())
            # Empty lines and comments stay, so that each result is on the line of its input.
            printed = [next(rows) if _has_point(line) else line for _, line in lines if _has_point(line) or not as_json]
            typer.echo("".join(f"{line}\n" for line in printed), nl=False)
            for line in _account_lines(account) if account else ():
                if line not in said:
                    voice.say(document.spelt(line), Level.TROUBLE if line.startswith("warning") else Level.USUAL)
                    said.add(line)


def _groups(coordinates: list[str]) -> Iterator[list[tuple[str, str]]]:
    """The lines that are converted together: all of a pipe's, so that they share one choice of operations."""
    if coordinates:
        # Two or three arguments are one value each, unless they are pieces of `8 07 59W 39 40 05N`.
        apart = len(coordinates) <= 3 and not any(text.endswith((",", ";")) for text in coordinates)
        yield [("", (";" if apart else " ").join(coordinates))]
    elif sys.stdin.isatty():
        typer.echo("Type X Y [Z] and press Enter. Ctrl-C ends.", err=True)
        yield from ([(f"Line {number}: ", line.rstrip())] for number, line in enumerate(sys.stdin, start=1))
    else:
        yield [(f"Line {number}: ", line.rstrip()) for number, line in enumerate(_piped().splitlines(), start=1)]


def _piped() -> str:
    raw = sys.stdin.buffer.read()
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")  # In a coordinate, only ° and º can be beyond ASCII.


def _has_point(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _rows(converted: Converted, account: dict[str, Any] | None) -> Iterator[str]:
    across = _DECIMALS_OF_ANGLES if converted.chain.target.horizontal.crs.is_geographic else _DECIMALS_OF_LENGTHS
    for row in converted.rows.tolist():
        if account:
            values = {axis: None if math.isnan(value) else value for axis, value in zip("xyz", row, strict=False)}
            yield json.dumps({"version": 1, **values, **account})
        else:
            decimals = (across, across, _DECIMALS_OF_LENGTHS)
            yield " ".join(f"{value:z.{places}f}" for value, places in zip(row, decimals, strict=False))


def _account(converted: Converted) -> dict[str, Any]:
    from dataclasses import replace

    from ..metadata.budget import AXES, error_of_chain

    chain, has_heights = converted.chain, converted.rows.shape[1] == 3
    axes = AXES if has_heights and chain.target.vertical else AXES[:1]
    operations = [(link.step, link.operation.about) for link in chain.links]
    worth_saying = [remark for remark in converted.remarks if remark.code != "crs-supplied"]
    return {
        "crs": (chain.target if has_heights else replace(chain.target, vertical=None)).label,
        "operations": [{"step": step, "name": about.name, "code": about.code} for step, about in operations],
        "accuracy": {axis: error_of_chain(chain, axis) for axis in axes},
        "notes": [remark.message for remark in worth_saying if not remark.warning],
        "warnings": [remark.message for remark in worth_saying if remark.warning],
    }


def _account_lines(account: dict[str, Any]) -> Iterator[str]:
    from melrica.transforms.figures import figure

    from .console.voice import step_title

    yield f"The result is in {account['crs']}."
    yield from (f"  {step_title(operation['step'], operation['name'])}" for operation in account["operations"])
    for axis, rmse in account["accuracy"].items():
        yield f"  {axis} error of the conversion: {'unknown' if rmse is None else f'{figure(rmse)} m'}"
    yield from (f"note: {note}" for note in account["notes"])
    yield from (f"warning: {warning}" for warning in account["warnings"])
