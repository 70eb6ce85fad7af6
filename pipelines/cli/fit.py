"""`melrica fit`: Helmert parameters from points known in two systems."""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from melrica.transforms.errors import InputError, PipelineError

if TYPE_CHECKING:
    from melrica.transforms.crs.recognition import Recognised
    from melrica.transforms.fitting.estimation import Size

    from ..commands.fit.fit import Fitted
    from ..config.base import Figures

_UNITS = {"t": "m", "r": "arc seconds", "s": "ppm"}
_MOST_ROWS = 50


class Sizes(StrEnum):
    translations = "3"
    with_scale = "4"
    with_rotations = "7"


class Conventions(StrEnum):
    position_vector = "position_vector"
    coordinate_frame = "coordinate_frame"


def fit(
    points: Annotated[Path, typer.Argument(metavar="POINTS", help="A table of id, x1, y1, z1, x2, y2, z2; x is east.")],
    source: Annotated[str, typer.Option("--from", metavar="CRS", help="The CRS of x1, y1 and z1.")],
    target: Annotated[str, typer.Option("--to", metavar="CRS", help="The CRS of x2, y2 and z2.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The YAML file to write.")],
    parameters: Annotated[
        Sizes, typer.Option(help="3 translations, 4 with a scale, or 7 with rotations too.")
    ] = Sizes.with_rotations,
    convention: Annotated[Conventions, typer.Option(help="The sense of the rotations.")] = Conventions.position_vector,
    columns: Annotated[
        str, typer.Option(metavar="ROLE=COLUMN,...", help="Other columns, by name or number: x1=M,y1=P.")
    ] = "",
    exclude: Annotated[list[str] | None, typer.Option(metavar="ID", help="Leave a point out; may be repeated.")] = None,
    drop_outliers: Annotated[
        bool, typer.Option("--drop-outliers", help="Leave out the points that are flagged.")
    ] = False,
) -> None:
    """Estimate Helmert parameters from common points.

    The estimate is by least squares, and outliers are named.

    \b
    Example:
      melrica fit marks.csv --from 27493 --to 3763 -o parameters.yaml
    """
    from ..commands.fit.fit import check_destination, fit_helmert, plot_path, write_fit

    check_destination(output, points)
    before, after = _recognised("--from", source), _recognised("--to", target)
    fitted = fit_helmert(
        points,
        before.reference,
        after.reference,
        size=cast("Size", int(parameters)),
        convention=convention.value,
        columns=_columns(columns),
        exclude=exclude or (),
        drop_outliers=drop_outliers,
    )
    warnings = write_fit(fitted, output)
    typer.echo("\n".join([*_summary(fitted), "", *_residuals(fitted), ""]))
    for remark in (*before.remarks, *after.remarks, *fitted.remarks):
        typer.echo(f"{'Warning' if remark.warning else 'Note'}: {remark.message}")
    for warning in warnings:
        typer.echo(f"Warning: {warning}")
    typer.echo(f"Wrote {output} and {plot_path(output)}")


def _recognised(option: str, text: str) -> Recognised:
    from ..commands.fit.fit import recognise_for_fit

    try:
        return recognise_for_fit(text)
    except InputError as error:
        raise PipelineError(f"{option}: {error.cause}", "Give the CRS by its code.") from None


def _columns(text: str) -> dict[str, int | str]:
    from ..commands.fit.common_points import ROLES

    columns: dict[str, int | str] = {}
    for pair in filter(str.strip, text.split(",")):
        role, _, column = (part.strip() for part in pair.partition("="))
        if role not in ROLES or role in columns or not column.strip("0"):
            raise PipelineError(
                f'--columns: "{pair}" does not give a new role its column.',
                f"Write ROLE=COLUMN, by name or by number from 1; the roles are {', '.join(ROLES)}.",
            )
        columns[role] = int(column) if column.isdecimal() else column
    return columns


def _summary(fitted: Fitted) -> Iterator[str]:
    parameters, statistics = fitted.parameters, fitted.statistics
    convention = f", {parameters.convention.replace('_', ' ')} convention" if parameters.convention else ""
    yield f"{parameters.name}"
    yield (
        f"{statistics.parameters} parameters{convention}, from {statistics.points_used} points "
        f"({statistics.degrees_of_freedom} degrees of freedom), with standard errors:"
    )
    for name, error in statistics.standard_errors.items():
        yield f"  {name:<2} {getattr(parameters, name):12.5f} ± {error:9.5f} {_UNITS[name[0]]}"
    yield f"RMS of residuals:  {_figures(statistics.rms)}"
    yield f"Leave-one-out RMS: {_figures(statistics.leave_one_out_rms)}"
    yield f"Outliers:          {len(statistics.outliers) or 'none'}"


def _figures(figures: Figures | None) -> str:
    given = figures.model_dump(exclude_none=True) if figures else {}
    return ", ".join(f"{value:.4f} m {name}" for name, value in given.items()) or "not available"


def _residuals(fitted: Fitted) -> Iterator[str]:
    statistics = fitted.statistics
    rows, outliers = list(statistics.residuals), set(statistics.outliers)
    if len(rows) > _MOST_ROWS:
        yield f"The {_MOST_ROWS} largest of {len(rows)} residuals; the file has them all."
        rows = sorted(rows, key=lambda row: -(row.east**2 + row.north**2 + (row.up or 0) ** 2))[:_MOST_ROWS]
    axes = ("east", "north", "up") if statistics.heights == "ellipsoidal" else ("east", "north")
    width = max(2, *(len(row.id) for row in rows))
    yield f"  {'id':<{width}}" + "".join(f"{f'{axis} (m)':>12}" for axis in axes)
    for row in rows:
        marks = "  outlier" * (row.id in outliers) + "  left out" * (not row.used)
        yield f"  {row.id:<{width}}" + "".join(f"{getattr(row, axis):+12.4f}" for axis in axes) + marks
