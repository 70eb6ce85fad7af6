"""A table's columns and their roles, for `melrica inspect`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .describe import describe
from .parsed import load_sheets, parse_table


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    try:
        dataset = describe(source, [source.path])
    except InputError as error:
        sheets = load_sheets(source, source.path)
        sheet = sheets.head
        part = Part(name=sheet.name, kind="table", crs=sheet.crs, count=sheets.count)
        remarks = (*sheets.remarks, Remark("table-refused", str(error), warning=True))
        dataset = Dataset(
            path=source.path, kind="table", format=sheet.format, files=sheet.files, parts=(part,), remarks=remarks
        )
    return dataset, partial(_details, source)


def _details(source: Input, part: Part) -> dict[str, Any]:
    table = parse_table(source, source.path) if part.bounds else None
    sheet = table.sheet if table else load_sheets(source, source.path).head
    headings = [sheet.heading(column) for column in range(len(sheet.columns))]
    return {
        "columns": headings,
        "roles": {role: headings[at] for role, at in table.roles.places.items()} if table else {},
    }
