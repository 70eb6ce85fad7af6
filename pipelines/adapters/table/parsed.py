"""A table with its columns understood, which gives its rows as points, a sheet at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import FileState, state_of
from melrica.transforms.area import Floats
from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Points

from ..nodata import TERRAIN, NoData, Survey
from .columns import ranges
from .columns.bad_rows import Screen, faults_of, without
from .columns.census import Census, Extent
from .columns.numbers import NumberColumns, Numbers
from .columns.roles import FURTHER_HEIGHT, Roles, assign, unfilled
from .formats import OTHER_WORKBOOK, WORKBOOK, is_table
from .read.delimited import read_delimited
from .read.earlier import result_headings
from .rows import Rows
from .sheet import Fault, Sheet, Sheets


@dataclass(frozen=True, kw_only=True)
class ParsedTable:
    """`reference` is the CRS as far as the input itself declares it; the planner has the last word."""

    columns: NumberColumns
    roles: Roles
    reference: Reference | None
    skip: bool
    rule: NoData
    _known: dict[Any, Any] = field(default_factory=dict)
    """What has taken a pass over the table to find out."""

    @property
    def sheet(self) -> Sheet:
        """For all but the rows."""
        return self.columns.sheets.head

    @property
    def decimal(self) -> str:
        return self.columns.decimal

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return (*self.columns.sheets.remarks, *self.roles.remarks, *self.columns.remarks)

    def select(self, needs: Collection[str] = ()) -> Iterator[Rows]:
        """The rows that have a position, every mapped role and every role in `needs`.

        The others are passed over: it is `census` that refuses or lists them.
        """
        return self._rows(needs, Screen(skip=False), set())

    def census(self, needs: Collection[str] = ()) -> Census:
        """Of the rows that `select` gives."""
        further = self._demanded(needs) - self._demanded(())
        plain: Census | None = self._known.get(())
        if plain and "gravity" not in needs and further <= {"z"} and not further & plain.faulty:
            return plain
        if (key := tuple(sorted(needs))) not in self._known:
            self._known[key] = self._census(needs)
        return self._known[key]

    def remarks_on(self, needs: Collection[str]) -> tuple[Remark, ...]:
        """Of the values that `select` gives, and of the rows that it leaves out."""
        census, name, remarks = self.census(needs), self.sheet.path.name, []
        if "gravity" in self._demanded(needs) and self._gravity_unit != "mGal":
            remarks.append(Remark("gravity-unit", f"{name}: by its size, gravity is in {self._gravity_unit}."))
        for role, survey in census.surveys.items():
            if role in needs or FURTHER_HEIGHT in role:
                remarks += survey.remarks(f"In {name}, the column {self.sheet.heading(self.roles.places[role])}")
        return (*remarks, *census.screened.remarks)

    def _demanded(self, needs: Collection[str]) -> set[str]:
        for role in needs:
            if role not in self.roles.places:
                raise unfilled(self.sheet, role, self.roles.doubts.get(role))
        return {"x", "y", *self.roles.mapped, *needs}

    def _census(self, needs: Collection[str]) -> Census:
        census, screen = Census(Extent(bool(self.reference and in_degrees(self.reference)))), Screen(self.skip)
        for rows in self._rows(needs, screen, census.faulty):
            census.extent.add(rows.points)
            for role, values in {"z": rows.points.z, **rows.points.columns}.items():
                if values is not None and self.rule.heights and _is_height(role, self.reference):
                    census.surveys[role] = census.surveys.get(role, Survey()) + self.rule.survey(values)
            lacking = np.flatnonzero(rows.codes.get(self.roles.places.get("z", -1), False))
            if lacking.size and not census.without_height:
                census.without_height = rows.sheet.place(lacking[0])
        census.screened = screen.verdict()
        return census

    def _rows(self, needs: Collection[str], screen: Screen, faulty: set[str]) -> Iterator[Rows]:
        demanded, start = self._demanded(needs), 0
        for sheet, read in self.columns:
            codes = {
                found.column: marked
                for role, found in read.items()
                if (role == "gravity" or _is_height(role, self.reference))
                and (marked := self.rule.marks(found.values)).any()
            }
            checked = {role: self._checked(sheet, role, found) for role, found in read.items()}
            faulty.update(role for role, found in checked.items() if found.faults)
            numbers = {role: found for role, found in checked.items() if role in demanded or role == "z"}
            if "gravity" in numbers:
                numbers["gravity"] = ranges.in_milligals(sheet, numbers["gravity"], self._gravity_unit)
            if "gravity" in needs and "z" in numbers:
                numbers["z"] = self._on_the_ground(sheet, numbers["z"])
            faults = faults_of(sheet, (found.faults for role, found in numbers.items() if role in demanded))
            # A station is of no use without its height and its gravity.
            lacking = {
                row: Fault(numbers[role].column, "the value is that of input.nodata")
                for role in ("z", "gravity")
                if "gravity" in needs and role in numbers
                for row in np.flatnonzero(codes.get(numbers[role].column, False)).tolist()
            }
            screen.add(sheet, faults, lacking)
            values = {role: found.values for role, found in numbers.items()}
            points = Points(values.pop("x"), values.pop("y"), values.pop("z", None), values)
            by_column = {found.column: found.values for found in checked.values()}
            index = np.arange(start, start := start + sheet.lines.size)
            rows = Rows(sheet, index, points, by_column, codes, self.rule.declared)
            yield self._from_greenwich(rows[without(sheet, [*faults, *lacking])] if faults or lacking else rows)

    def _checked(self, sheet: Sheet, role: str, found: Numbers) -> Numbers:
        if role == "gravity":
            return replace(found, values=self.rule.known(found.values))
        if _is_height(role, self.reference):
            found = ranges.checked_heights(sheet, found, self.rule)
        else:
            found = ranges.checked(sheet, role, found, self.reference, self._mostly_no_angles)
        return found.allowing_blanks() if FURTHER_HEIGHT in role else found

    def _mostly_no_angles(self, axis: str) -> bool:
        assert self.reference is not None
        if axis not in self._known:
            self._known[axis] = ranges.mostly_no_angles(self.columns, self.reference, axis)
        return self._known[axis]

    @cached_property
    def _gravity_unit(self) -> str:
        return ranges.gravity_unit(self.columns, self.rule)

    def _from_greenwich(self, rows: Rows) -> Rows:
        x, y = rows.points.x, rows.points.y
        # Values that cannot be degrees stay as they are, for the check of the CRS to quote.
        if self.reference and in_degrees(self.reference) and (x <= 360).all() and (np.abs(y) <= 90).all():
            return replace(rows, points=replace(rows.points, x=from_greenwich(x)))
        return rows

    def _on_the_ground(self, sheet: Sheet, heights: Numbers) -> Numbers:
        vertical = self.reference and self.reference.vertical
        low, high = sorted(end / (vertical.unit if vertical else 1) for end in TERRAIN)
        return ranges.within(sheet, heights, low, high, "a station's height")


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
        return _parse_table(source, path, ())
    # With its columns named anew, a table's x, y and z need not be the ones that its lineage describes.
    earlier = () if source.columns and source.override_crs else result_headings(path)
    return _remembered(source, path, state, earlier)


@lru_cache(maxsize=2)
def _remembered(source: Input, path: Path, state: FileState, earlier: tuple[tuple[str, str], ...]) -> ParsedTable:
    return _parse_table(source, path, earlier)


def load_sheets(source: Input, path: Path) -> Sheets:
    if not is_table(path):
        from .read.layer import read_layer

        return Sheets.of(read_layer(source, path))
    if path.suffix.lower() in OTHER_WORKBOOK.suffixes:
        raise InputError(f"{path} is a kind of workbook that Melrica does not read.", "Save it as .xlsx or as CSV.")
    if path.suffix.lower() in WORKBOOK.suffixes:
        from .read.xlsx import read_workbook

        return read_workbook(source, path)
    return read_delimited(source, path)


def _parse_table(source: Input, path: Path, earlier: tuple[tuple[str, str], ...]) -> ParsedTable:
    sheets = load_sheets(source, path)
    reference = _declared(source, sheets.head)
    roles = assign(sheets, source, reference, dict(earlier))
    places = {role: place for role, place in roles.places.items() if role != "id"}
    # With no CRS yet, angles are let through: the error that helps is the one about the CRS.
    angular = reference is None or in_degrees(reference)
    columns = NumberColumns(sheets, places, ("x", "y") if angular else (), source.decimal)
    # With no CRS yet, z may be geocentric.
    rule = NoData(
        source.nodata, reference.vertical.unit if reference and reference.vertical else 1.0, 0, bool(reference)
    )
    ranges.check_units(sheets.head, places, reference)
    return ParsedTable(columns=columns, roles=roles, reference=reference, rule=rule, skip=source.bad_rows == "skip")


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
