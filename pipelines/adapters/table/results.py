"""Which columns of the output take the results, and to how many decimals."""

from __future__ import annotations

import math
from collections.abc import Mapping

from melrica.pipelines.config.input_output import Output
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Accuracy

from .columns.header_names import NORMAL_HEIGHT_COLUMNS
from .columns.roles import FURTHER_HEIGHT, unfilled
from .parsed import ParsedTable
from .sheet import listed, quoted

DECIMALS = 9
"""Nanometres."""
MORE_FOR_DEGREES = 5
_METRES_PER_DEGREE = 111_000
_KEY = ("output", "columns")


def added_columns(table: ParsedTable, chain: Chain, output: Output) -> dict[str, str]:
    """The names of the new columns, by the role of the result in each."""
    asked = output.columns.model_dump(exclude_none=True) if output.columns else {}
    if asked:
        _check_asked(table, chain, asked)
    if not any(link.step == "normal_heights" for link in chain.links):
        return asked
    # The first of the step's columns is the normal height, which is what z has become.
    own = dict(zip(("z", *NORMAL_HEIGHT_COLUMNS[1:]), NORMAL_HEIGHT_COLUMNS, strict=True))
    own = {role: name for role, name in own.items() if role not in asked}
    sheet = table.sheet
    if clashes := [name for name in (*(sheet.names or ()), *asked.values()) if name.casefold() in own.values()]:
        raise InputError(
            f"{sheet.path} already has {listed(clashes)}, which the normal_heights step would add.",
            "Rename those columns, or leave the step out if it has been done.",
        )
    if any(FURTHER_HEIGHT in role for role in table.roles.places):
        raise PipelineError(
            f"The normal_heights step takes one height from each row of {sheet.path.name}.",
            "Name that height as z in input.columns, and remove input.height_fields.",
            ("input", "height_fields"),
        )
    return asked | own


def _check_asked(table: ParsedTable, chain: Chain, asked: Mapping[str, str]) -> None:
    sheet = table.sheet
    if "z" in asked and "z" not in table.roles.places:
        cause = unfilled(sheet, "z", table.roles.doubts.get("z")).cause
        raise InputError(
            f"output.columns has a column for z, but {cause}",
            "Name the column of heights as z in input.columns, or leave z out of output.columns.",
            (*_KEY, "z"),
        )
    if "geocentric" in (chain.source.horizontal.kind, chain.target.horizontal.kind) and len(asked) < 3:
        raise PipelineError(
            "Geocentric x, y and z belong together, so output.columns cannot keep only some of the original ones.",
            "Give a new column for each of x, y and z.",
            _KEY,
        )
    for axis, name in asked.items():
        if name in (sheet.names or ()):
            raise InputError(
                f"{sheet.path} already has a column {quoted(name)}, and output.columns only adds new ones.",
                f"Give {axis} another name in output.columns.",
                (*_KEY, axis),
            )


def is_length(role: str) -> bool:
    """Velocities and gravity keep their decimals: to a millimetre, little would be left of a velocity."""
    return role in ("x", "y", "z") or FURTHER_HEIGHT in role


def decimals_of(role: str, chain: Chain, output: Output) -> int:
    decimals = DECIMALS if output.decimals is None or not is_length(role) else output.decimals
    in_angles = role in ("x", "y") and chain.target.horizontal.kind == "geographic"
    return decimals + MORE_FOR_DEGREES * in_angles


def rounding_of(rounded: tuple[str, ...], chain: Chain, output: Output) -> Accuracy:
    """The RMSE that rounding adds, in metres: a step over √12 on each axis."""
    horizontal, vertical = chain.target.horizontal, chain.target.vertical
    across = horizontal.unit * (_METRES_PER_DEGREE if horizontal.kind == "geographic" else 1)
    up = abs(vertical.unit) if vertical else 1.0
    flat, height = (10.0 ** -decimals_of(axis, chain, output) / math.sqrt(12) for axis in "xz")
    return Accuracy(flat * across * math.sqrt(2) if "x" in rounded else None, height * up if "z" in rounded else None)
