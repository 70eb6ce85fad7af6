"""Reading a table as points, or as any other columns of numbers."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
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

from .columns.bad_rows import Screen, Screened, faults_of, without
from .columns.numbers import NumberColumns
from .columns.roles import locate, matching, refuse_shared
from .parsed import load_sheets, parse_table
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
    table.columns.sheets.check_fits_memory()
    screened, batches = table.census(needs).screened, list(table.select(needs))
    values = _joined([{"x": p.x, "y": p.y, "z": p.z, **p.columns} for p in (rows.points for rows in batches)])
    points = Points(values.pop("x"), values.pop("y"), values.pop("z", None), values)
    remarks = (*table.remarks, *table.remarks_on(needs))
    sheets = [rows.sheet for rows in batches]
    return TablePoints(points=points, **_rows(sheets, table.roles.places, screened, remarks))


def read_numbers(
    source: Input, wanted: Mapping[str, Column | None], optional: Collection[str] = (), angles: Collection[str] = ()
) -> TableNumbers:
    """Columns of numbers by role, and the role `id` as text.

    None stands for the column headed by the role's name or, with no header, at the role's place in
    `wanted`. An `optional` role may lack its column, and its blank cells are NaN. `angles` may be
    written as degrees, minutes and seconds.
    """
    sheets = load_sheets(source, source.path)
    sheets.check_fits_memory()
    sheet, places = sheets.head, {}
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
    columns = NumberColumns(sheets, {role: at for role, at in places.items() if role != "id"}, angles, source.decimal)
    screen, kept, values = Screen(source.bad_rows == "skip"), [], []
    for sheet, numbers in columns:
        numbers = {role: found.allowing_blanks() if role in optional else found for role, found in numbers.items()}
        faults = faults_of(sheet, (found.faults for found in numbers.values()))
        screen.add(sheet, faults, {})
        kept.append(sheet.take(good := without(sheet, faults)))
        values.append({role: found.values[good] for role, found in numbers.items()})
    screened = screen.verdict()
    remarks = (*sheets.remarks, *columns.remarks, *screened.remarks)
    return TableNumbers(values=_joined(values), **_rows(kept, places, screened, remarks))


def _joined(batches: Sequence[Mapping[str, Any]]) -> dict[str, Floats]:
    roles = (role for role, values in batches[0].items() if values is not None)
    return {role: np.concatenate([batch[role] for batch in batches]) for role in roles}


def _rows(
    sheets: list[Sheet], places: Mapping[str, int], screened: Screened, remarks: tuple[Remark, ...]
) -> dict[str, Any]:
    sheet, lines = sheets[0], np.concatenate([sheet.lines for sheet in sheets])
    ids = [sheet.columns[places["id"]] for sheet in sheets] if "id" in places else [lines]
    return {
        "ids": tuple(str(name).strip() for names in ids for name in names.tolist()),
        "lines": lines,
        "crs": sheet.crs,
        "files": sheet.files,
        "columns": {role: sheet.heading(place) for role, place in places.items()},
        "skipped": screened.skipped,
        "remarks": remarks,
    }
