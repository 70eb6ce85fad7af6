"""`melrica inspect`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from melrica.transforms.errors import InputError


def inspect(
    given: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Data files, or folders of them.")],
    crs: Annotated[
        str | None, typer.Option("--from", "--crs", metavar="CRS", help="The CRS, or the part that the file omits.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON: a list, for several files.")] = False,
) -> None:
    """Say what data files hold, and which CRS they are in.

    For an output of Melrica, it also says how the file was made.

    \b
    Examples:
      melrica inspect dem.tif
      melrica inspect out/
    """
    from ..commands.given_files import data_files, is_several
    from ..commands.inspect import inspect_file
    from ..running.results import as_refusal
    from .console.voice import error_line, passed_over

    if not is_several(given):
        alone = inspect_file(given[0], crs)
        return typer.echo(json.dumps(alone, indent=2) if as_json else _text(alone))
    files, others = data_files(given)
    if others:
        typer.echo(passed_over(others, "not data that Melrica reads"), err=True)
    if not files:
        raise InputError(f"{given[0]} holds no data file.", "Check the path.")
    found = []
    for file in files:
        try:
            found.append(inspect_file(file, crs))
        except Exception as error:
            typer.echo(error_line(str(file), str(as_refusal(error))), err=True)
        else:
            if not as_json:
                typer.echo("\n" * (len(found) > 1) + _text(found[-1]))
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    raise typer.Exit(int(len(found) < len(files)))


def _text(found: dict[str, Any]) -> str:
    return "\n".join(map(_printable, _lines(found)))


def _printable(line: str) -> str:
    """A file's own text must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in line)


def _row(label: str, value: object) -> str:
    return f"  {label:<10}{value}"


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"{found['path']}: {found['kind']}, {found['format']}"
    for layer in found["layers"]:
        yield ""
        yield from _layer(layer)
    if lineage := found["lineage"]:
        yield ""
        yield f"Made on {lineage['created'][:10]} from {', '.join(lineage['inputs'])}"
        for step in lineage["steps"]:
            yield _row("step", step)
        for axis, accuracy in lineage["accuracy"].items():
            yield _row("accuracy", f"{axis} {accuracy}")
        for message in lineage["warnings"]:
            yield _row("warning", message)
    if found["remarks"]:
        yield ""
    for remark in found["remarks"]:
        yield f"{'warning' if remark['warning'] else 'note'}: {remark['message']}"


def _layer(layer: dict[str, Any]) -> Iterator[str]:
    from ..adapters.registry import kind_named

    unit = kind_named(layer["kind"]).unit
    count = "" if layer["count"] is None else f": {layer['count']:,} {unit}"
    yield f"{layer['name']}{count}"
    if crs := layer["crs"]:
        yield _row("CRS", f"{crs['label']} ({crs['name']})")
    elif layer["spatial"]:
        yield _row("CRS", "unknown")
    if geometry := layer.get("geometry"):
        yield _row("geometry", geometry)
    if grid := layer.get("grid"):
        across, down = grid["resolution"]
        yield _row("grid", f"{grid['columns']} columns × {grid['rows']} rows of {across:.10g} × {down:.10g}")
    if bounds := layer["bounds"]:
        yield _row("bounds", "x {0:.10g} to {2:.10g}, y {1:.10g} to {3:.10g}".format(*bounds))
    if extent := layer["extent"]:
        yield _row("extent", "longitude {0:.5f} to {2:.5f}, latitude {1:.5f} to {3:.5f}".format(*extent))
    if heights := layer["z_range"]:
        yield _row("heights", "{:.10g} to {:.10g}".format(*heights))
    for number, band in enumerate(layer.get("bands", ()), 1):
        details = (f"{key} {value}" for key, value in band.items() if key != "type" and value is not None)
        yield _row(f"band {number}", ", ".join([band["type"], *details]))
    for field in layer.get("fields", ()):
        size = ".".join(str(field[key]) for key in ("width", "precision") if field[key])
        yield _row("field", f"{field['name']}: {field['type']}{f'({size})' if size else ''}")
    for label, value in layer.get("details", {}).items():
        if value not in (None, []):
            values = value if isinstance(value, list | tuple) else [value]
            yield _row(label.replace("_", " "), ", ".join(map(str, values)))
    if headings := layer.get("columns"):
        yield _row("columns", ", ".join(headings))
    for role, heading in layer.get("roles", {}).items():
        yield _row(role, f"from {heading}")
