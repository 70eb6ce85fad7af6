"""A table with its columns understood, parsed once for both the plan and the run."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.area import Floats
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask, Points

from ..nodata import TERRAIN, NoData
from .columns import ranges
from .columns.bad_rows import Screened, screen
from .columns.numbers import Numbers, parse
from .columns.roles import FURTHER_HEIGHT, Roles, assign, unfilled
from .formats import OTHER_WORKBOOK, WORKBOOK, is_table
from .read.delimited import read_delimited
from .sheet import Fault, Sheet


@dataclass(frozen=True, kw_only=True)
class ParsedTable:
    """`reference` is the CRS as far as the input itself declares it; the planner has the last word."""

    sheet: Sheet
    roles: Roles
    numbers: Mapping[str, Numbers]
    reference: Reference | None
    decimal: str
    skip: bool
    rule: NoData
    codes: Mapping[int, Mask]
    """By column, the rows that hold the value of input.nodata. `numbers` has NaN there."""
    remarks: tuple[Remark, ...]

    def select(self, needs: Collection[str] = ()) -> tuple[Points, Screened]:
        """The rows that have a position, every mapped role and every role in `needs`."""
        for role in needs:
            if role not in self.roles.places:
                raise unfilled(self.sheet, role, self.roles.doubts.get(role))
        demanded = {"x", "y", *self.roles.mapped, *needs}
        numbers = {role: found for role, found in self.numbers.items() if role in demanded or role == "z"}
        remarks: list[Remark] = []
        if "gravity" in numbers:
            numbers["gravity"], unit = ranges.in_milligals(self.sheet, numbers["gravity"])
            if unit != "mGal":
                message = f"{self.sheet.path.name}: by its size, gravity is in {unit}."
                remarks.append(Remark("gravity-unit", message))
        if "gravity" in needs and "z" in numbers:
            numbers["z"] = self._on_the_ground(numbers["z"])
        faults = [found.faults for role, found in numbers.items() if role in demanded]
        # A station is of no use without its height and its gravity.
        lacking = {
            row: Fault(column, "the value is that of input.nodata")
            for column in (numbers[role].column for role in ("z", "gravity") if "gravity" in needs and role in numbers)
            for row in np.flatnonzero(self.codes.get(column, False)).tolist()
        }
        screened = screen(self.sheet, faults, self.skip, lacking)
        for role, found in numbers.items():
            if _is_height(role, self.reference) and (role in needs or FURTHER_HEIGHT in role) and self.rule.heights:
                place = f"In {self.sheet.path.name}, the column {self.sheet.heading(found.column)}"
                remarks += self.rule.survey(found.values[screened.good]).remarks(place)
        values = {role: found.values[screened.good] for role, found in numbers.items()}
        x, y, z = values.pop("x"), values.pop("y"), values.pop("z", None)
        # Values that cannot be degrees stay as they are, for the check of the CRS to quote.
        if self.reference and in_degrees(self.reference) and (x <= 360).all() and (np.abs(y) <= 90).all():
            x = from_greenwich(x)
        return Points(x, y, z, values), replace(screened, remarks=(*remarks, *screened.remarks))

    def with_codes(self, column: int, rows: NDArray[np.intp], values: Floats) -> Floats:
        """Results for these rows of a column, with the value of input.nodata put back where it was."""
        return np.where(self.codes[column][rows], self.rule.declared or 0.0, values) if column in self.codes else values

    def _on_the_ground(self, heights: Numbers) -> Numbers:
        vertical = self.reference and self.reference.vertical
        low, high = sorted(end / (vertical.unit if vertical else 1) for end in TERRAIN)
        return ranges.within(self.sheet, heights, low, high, "a station's height")


def _is_height(role: str, reference: Reference | None) -> bool:
    return (role == "z" or FURTHER_HEIGHT in role) and not (reference and reference.horizontal.kind == "geocentric")


def in_degrees(reference: Reference) -> bool:
    return reference.horizontal.kind == "geographic" and reference.horizontal.unit == 1


def from_greenwich(longitudes: Floats) -> Floats:
    return np.where(longitudes > 180, longitudes - 360, longitudes)


def parse_table(source: Input, path: Path) -> ParsedTable:
    try:
        state = state_of(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.", "Check the path.") from error
    if not is_table(path):  # A layer may change in a file beside this one.
        return _parse_table(source, path)
    return _remembered(source, path, state)


@lru_cache(maxsize=4)
def _remembered(source: Input, path: Path, state: FileState) -> ParsedTable:
    return _parse_table(source, path)


def load_sheet(source: Input, path: Path) -> Sheet:
    if not is_table(path):
        from .read.layer import read_layer

        return read_layer(source, path)
    if path.suffix.lower() in OTHER_WORKBOOK.suffixes:
        raise InputError(f"{path} is a kind of workbook that Melrica does not read.", "Save it as .xlsx or as CSV.")
    if path.suffix.lower() in WORKBOOK.suffixes:
        from .read.xlsx import read_workbook

        return read_workbook(source, path)
    return read_delimited(source, path)


def _parse_table(source: Input, path: Path) -> ParsedTable:
    sheet = load_sheet(source, path)
    reference = _declared(source, sheet)
    roles = assign(sheet, source, reference)
    places = {role: place for role, place in roles.places.items() if role != "id"}
    # With no CRS yet, angles are let through: the error that helps is the one about the CRS.
    angular = reference is None or in_degrees(reference)
    parsed = parse(sheet, places, ("x", "y") if angular else (), source.decimal)
    # With no CRS yet, z may be geocentric.
    rule = NoData(
        source.nodata, reference.vertical.unit if reference and reference.vertical else 1.0, 0, bool(reference)
    )
    numbers, codes = {}, {}
    for role, found in parsed.roles.items():
        if (role == "gravity" or _is_height(role, reference)) and (marked := rule.marks(found.values)).any():
            codes[found.column] = marked
        if role == "gravity":
            numbers[role] = replace(found, values=rule.known(found.values))
        elif _is_height(role, reference):
            numbers[role] = ranges.checked_heights(sheet, found, rule)
        else:
            numbers[role] = ranges.checked(sheet, role, found, reference)
    numbers |= {role: found.allowing_blanks() for role, found in numbers.items() if FURTHER_HEIGHT in role}
    ranges.check_units(sheet, places, reference)
    return ParsedTable(
        sheet=sheet,
        roles=roles,
        numbers=numbers,
        reference=reference,
        decimal=parsed.decimal,
        rule=rule,
        codes=codes,
        skip=source.bad_rows == "skip",
        remarks=(*sheet.remarks, *roles.remarks, *parsed.remarks),
    )


def _declared(source: Input, sheet: Sheet) -> Reference | None:
    """What `input.crs` says, completed by the file. What is wrong with either is the planner's to report."""
    horizontal = vertical = None
    for text in filter(None, (sheet.crs, source.crs)):
        with suppress(InputError):
            vertical = recognise_vertical(text)
        with suppress(InputError):
            reference = recognise(text).reference
            horizontal, vertical = reference.horizontal, reference.vertical or vertical
    return Reference(horizontal, vertical) if horizontal else None
