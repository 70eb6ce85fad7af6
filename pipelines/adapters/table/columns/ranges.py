"""What values a position, a height, gravity, an epoch and a velocity can have."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.points import Mask

from ...nodata import TERRAIN, NoData
from ..sheet import Fault, Sheet, Sheets, quoted
from .header_names import metres_per_unit, other_angular_unit
from .numbers import NumberColumns, Numbers

GRAVITY = (970_000.0, 987_000.0)
"""mGal, from above the highest summit to the deepest sea floor, with room to spare."""
MGAL_PER_UNIT = {"mGal": 1.0, "Gal": 1e3, "m/s²": 1e5}
_VELOCITY = (-0.5, 0.5, "a station velocity in metres a year")
_RANGES = {"epoch": (1900.0, 2100.0, "an epoch as a decimal year"), **dict.fromkeys(("vx", "vy", "vz"), _VELOCITY)}
_DEGREES = {"x": (-180.0, 360.0, "a longitude"), "y": (-90.0, 90.0, "a latitude")}


def checked(
    sheet: Sheet, role: str, numbers: Numbers, reference: Reference | None, most_fail: Callable[[str], bool]
) -> Numbers:
    """The column with a fault in each row whose value is impossible. `most_fail` gives `mostly_no_angles`."""
    if role in _RANGES:
        return within(sheet, numbers, *_RANGES[role])
    if reference is None or reference.horizontal.kind == "geocentric" or role not in _DEGREES:
        return numbers
    if reference.horizontal.kind == "projected":
        return within(sheet, numbers, -1e9, 1e9, "a map coordinate")
    screened = within(sheet, numbers, *_angles(role, reference))
    # When most rows fail it is the CRS that is wrong, and the check of the bounds says how.
    return numbers if screened is numbers or most_fail(role) else screened


def mostly_no_angles(columns: NumberColumns, reference: Reference, axis: str) -> bool:
    low, high, _ = _angles(axis, reference)
    values = (numbers[axis].values for _, numbers in columns)
    return 2 * sum(int(np.count_nonzero((found < low) | (found > high))) for found in values) > columns.sheets.count


def _angles(axis: str, reference: Reference) -> tuple[float, float, str]:
    low, high, meaning = _DEGREES[axis]
    return low / reference.horizontal.unit, high / reference.horizontal.unit, meaning


def checked_heights(sheet: Sheet, numbers: Numbers, rule: NoData) -> Numbers:
    """The column with NaN for the declared code, and a fault for each impossible height."""
    known = replace(numbers, values=rule.known(numbers.values))
    if (wrong := rule.impossible(known.values)) is None:
        return known
    cells = sheet.columns[numbers.column]
    faults = {
        row: Fault(
            numbers.column, f"the value {quoted(cells[row].strip())} {rule.problem}", rule.remedy(known.values[row])
        )
        for row in np.flatnonzero(wrong).tolist()
    }
    return Numbers(numbers.column, np.where(wrong, np.nan, known.values), {**numbers.faults, **faults})


def check_units(sheet: Sheet, places: Mapping[str, int], reference: Reference | None) -> None:
    """Refuse a header such as `H (ft)` that contradicts the unit in which its column would be read."""
    units = dict.fromkeys(("vx", "vy", "vz"), 1.0)
    headings = {role: f"{sheet.heading(at)} {sheet.units.get(at, '')}".strip() for role, at in places.items()}
    if reference:
        units["z"] = abs(reference.vertical.unit) if reference.vertical else 1.0
        if reference.horizontal.kind != "geographic":
            units |= dict.fromkeys("xy", reference.horizontal.unit)
        elif reference.horizontal.unit == 1:
            for axis in "xy":
                if stated_angle := other_angular_unit(headings[axis]):
                    raise _contradicted(sheet, headings[axis], stated_angle, f"{axis} is read in degrees")
    for role in sorted(units.keys() & places.keys()):
        stated = metres_per_unit(headings[role])
        if stated and abs(stated / units[role] - 1) > 1e-4:
            raise _contradicted(sheet, headings[role], f"{stated:g} m", f"{role} is read in units of {units[role]:g} m")


def _contradicted(sheet: Sheet, heading: str, stated: str, reading: str) -> InputError:
    return InputError(
        f"{sheet.path}: the header {quoted(heading)} states a unit of {stated}, but {reading}.",
        "Convert the column, correct its header, or give an input.crs that has that unit.",
    )


def within(sheet: Sheet, numbers: Numbers, low: float, high: float, meaning: str) -> Numbers:
    beyond = (numbers.values < low) | (numbers.values > high)
    return _refusing(sheet, numbers, beyond, f"cannot be {meaning}, which lies from {low:g} to {high:g}")


def gravity_unit(columns: NumberColumns, rule: NoData) -> str:
    """The unit that observed gravity is in. The sizes of the three units do not overlap."""
    counts, first = Counter[str](), None
    for sheet, numbers in columns:
        values = rule.known(numbers["gravity"].values)
        counts += _gravity_counts(values)
        if first is None and (known := np.flatnonzero(np.isfinite(values))).size:
            first = f"{sheet.place(known[0], numbers['gravity'].column)}: neither {values[known[0]]:.10g}"
    unit = _likely_unit(counts)
    if unit is None and first:
        raise InputError(
            f"{first} nor any other value in the column can be observed gravity, which is near 980000 mGal, "
            "980 Gal or 9.8 m/s².",
            "Give the column of observed gravity in input.columns; anomalies cannot be used.",
            ("input", "columns", "gravity"),
        )
    return unit or "mGal"


def in_milligals(sheet: Sheet, numbers: Numbers, unit: str) -> Numbers:
    factor = MGAL_PER_UNIT[unit]
    numbers = within(sheet, numbers, GRAVITY[0] / factor, GRAVITY[1] / factor, f"observed gravity in {unit}")
    return replace(numbers, values=numbers.values * factor)


def fits_station_layout(sheets: Sheets, decimal: str | None) -> bool:
    """Whether most rows of a table read as `id lat lon H g`."""
    if len(sheets.head.columns) != 5:
        return False
    ranges = {"x": _DEGREES["x"][:2], "y": _DEGREES["y"][:2], "z": TERRAIN}
    counts = Counter[str]()
    for _, numbers in NumberColumns(sheets, {"y": 1, "x": 2, "z": 3, "gravity": 4}, ("x", "y"), decimal):
        counts += _gravity_counts(numbers["gravity"].values)
        counts.update({role: _count(numbers[role].values, *ends) for role, ends in ranges.items()})
    unit = _likely_unit(counts)
    return unit is not None and all(2 * counts[name] > sheets.count for name in (*ranges, unit))


def _gravity_counts(values: Floats) -> Counter[str]:
    counts = {unit: _count(values, GRAVITY[0] / factor, GRAVITY[1] / factor) for unit, factor in MGAL_PER_UNIT.items()}
    return Counter({**counts, "known": int(np.count_nonzero(np.isfinite(values)))})


def _likely_unit(counts: Counter[str]) -> str | None:
    unit = max(MGAL_PER_UNIT, key=lambda unit: counts[unit])
    # A column of anomalies can hold a 9.8 by chance.
    enough = 1 if unit == "mGal" else max(counts["known"] / 2, 1)
    return unit if counts[unit] >= enough else None


def _count(values: Floats, low: float, high: float) -> int:
    return int(np.count_nonzero((values >= low) & (values <= high)))


def _refusing(sheet: Sheet, numbers: Numbers, wrong: Mask, problem: str) -> Numbers:
    if not wrong.any():
        return numbers
    cells = sheet.columns[numbers.column]
    faults = {
        row: Fault(numbers.column, f"the value {quoted(cells[row].strip())} {problem}")
        for row in np.flatnonzero(wrong).tolist()
    }
    return Numbers(numbers.column, np.where(wrong, np.nan, numbers.values), {**numbers.faults, **faults})
