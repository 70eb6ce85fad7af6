"""Reading a table as points, or as any other columns of numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.config.input_output import Column, Input
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Points

from .columns.bad_rows import Screened, screen
from .columns.numbers import parse
from .columns.roles import locate, matching, refuse_shared
from .parsed import load_sheet, parse_table
from .sheet import Sheet


@dataclass(frozen=True, kw_only=True)
class TableRows:
    """`lines` says where each row is in the file, and stands in for `ids` in a table that has none."""

    ids: tuple[str, ...]
    lines: NDArray[np.int64]
    crs: str | None
    files: tuple[Path, ...]
    columns: Mapping[str, str]
    """The heading of the column that filled each role."""
    skipped: tuple[dict[str, Any], ...]
    remarks: tuple[Remark, ...]


@dataclass(frozen=True, kw_only=True)
class TablePoints(TableRows):
    points: Points


@dataclass(frozen=True, kw_only=True)
class TableNumbers(TableRows):
    values: Mapping[str, Floats]


def read_points(source: Input, needs: Collection[str] = ()) -> TablePoints:
    """The points of a table or a point layer, with longitudes from −180 to 180 and gravity in mGal.

    Every row must have x, y, the roles that `source.columns` maps and those in `needs`.
    """
    table = parse_table(source, source.path)
    points, screened = table.select(needs)
    return TablePoints(points=points, **_rows(table.sheet, table.roles.places, screened, table.remarks))


def read_numbers(
    source: Input, wanted: Mapping[str, Column | None], optional: Collection[str] = (), angles: Collection[str] = ()
) -> TableNumbers:
    """Columns of numbers by role, and the role `id` as text.

    None stands for the column headed by the role's name or, with no header, at the role's place in
    `wanted`. An `optional` role may lack its column, and its blank cells are NaN. `angles` may be
    written as degrees, minutes and seconds.
    """
    sheet = load_sheet(source, source.path)
    places = {}
    for number, (role, column) in enumerate(wanted.items(), 1):
        default = role if sheet.names else number
        if column is not None or matching(sheet, default):
            places[role] = locate(sheet, default if column is None else column, ())
        elif role not in optional and role != "id":
            raise InputError(
                f"{sheet.path} has no column for {role}. {sheet.listing()}",
                f"Head a column {role}, or say which column it is.",
            )
    refuse_shared(sheet, places)
    parsed = parse(sheet, {role: at for role, at in places.items() if role != "id"}, angles, source.decimal)
    faults = [(found.allowing_blanks() if role in optional else found).faults for role, found in parsed.roles.items()]
    screened = screen(sheet, faults, source.bad_rows == "skip")
    values = {role: numbers.values[screened.good] for role, numbers in parsed.roles.items()}
    return TableNumbers(values=values, **_rows(sheet, places, screened, (*sheet.remarks, *parsed.remarks)))


def _rows(sheet: Sheet, places: Mapping[str, int], screened: Screened, remarks: tuple[Remark, ...]) -> dict[str, Any]:
    lines = sheet.lines[screened.good]
    ids = sheet.columns[places["id"]][screened.good] if "id" in places else lines
    return {
        "ids": tuple(str(name).strip() for name in ids.tolist()),
        "lines": lines,
        "crs": sheet.crs,
        "files": sheet.files,
        "columns": {role: sheet.heading(place) for role, place in places.items()},
        "skipped": screened.skipped,
        "remarks": (*remarks, *screened.remarks),
    }
