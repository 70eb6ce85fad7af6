"""Which column holds what: as `input.columns` says, and otherwise as the header does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from melrica.pipelines.config.input_output import Column, Input
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.methods.helmert import VELOCITIES
from melrica.transforms.operation import Remark

from ...options import AbsentHeightField
from ..sheet import Sheet, Sheets, listed, quoted
from . import header_names
from .height_names import doubt_about_heights
from .ranges import fits_station_layout

KEY = ("input", "columns")
STATION_LAYOUT = {"id": 0, "y": 1, "x": 2, "z": 3, "gravity": 4}
FURTHER_HEIGHT = "height in column "
"""Begins the role of each of `input.height_fields` other than z."""
_MEANINGS = {"x": "x (east)", "y": "y (north)"}


class Doubt(NamedTuple):
    """`remedy` is for where naming the columns is not the first thing to try."""

    cause: str
    remedy: str = ""


@dataclass(frozen=True)
class Roles:
    """`places` count from 0. `mapped` are the roles that the user gave; `doubts` say why one is unfilled."""

    places: Mapping[str, int]
    mapped: frozenset[str]
    doubts: Mapping[str, Doubt]
    remarks: tuple[Remark, ...]


def assign(sheets: Sheets, source: Input, reference: Reference | None, earlier: Mapping[str, str]) -> Roles:
    """`earlier` has the headings of the columns that an earlier run wrote its results to."""
    sheet = sheets.head
    given: dict[str, Column] = source.columns.model_dump(exclude_none=True) if source.columns else {}
    mapped = {role: locate(sheet, column, (*KEY, role)) for role, column in given.items()}
    places = {**sheet.geometry, **mapped}
    doubts: dict[str, Doubt] = {}
    if sheet.names is not None:
        known = {role: same[0] for role, name in earlier.items() if len(same := _named(sheet, name)) == 1}
        known = {role: place for role, place in known.items() if role not in places and place not in places.values()}
        found = _from_header(sheet, places | known, reference, doubts) | known
    else:
        found = STATION_LAYOUT if not mapped and fits_station_layout(sheets, source.decimal) else {}
    places = {**found, **places}
    for name in source.height_fields:
        try:
            place = locate(sheet, name, ("input", "height_fields"))
        except InputError as error:
            if matching(sheet, name):
                raise
            raise AbsentHeightField(error.cause, error.remedy, error.key, name) from error
        if place != places.get("z"):
            role = f"{FURTHER_HEIGHT}{place + 1}" if "z" in places else "z"
            places[role] = mapped[role] = place
        doubts.pop("z", None)
    refuse_shared(sheet, places)
    geocentric = reference is not None and reference.horizontal.kind == "geocentric"
    for axis in "xyz" if geocentric or ("z" in doubts and not mapped) else "xy":
        if axis not in places:
            raise unfilled(sheet, axis, doubts.get(axis))
    if places.keys() & set(VELOCITIES):
        for role in VELOCITIES:
            if role not in places:
                raise unfilled(sheet, role, doubts.get(role))
    remarks = []
    if "z" in doubts:
        remarks.append(Remark("heights-not-chosen", f"{doubts['z'].cause} None was taken as z.", warning=True))
    if found.keys() - {"id"}:
        remarks.append(_announcement(sheet, found))
    return Roles(places, frozenset(mapped), doubts, tuple(remarks))


def locate(sheet: Sheet, column: Column, key: tuple[str, ...]) -> int:
    """The place of a column that the user has named or numbered."""
    matches = matching(sheet, column)
    if len(matches) == 1:
        return matches[0]
    if matches:
        cause = f"{sheet.path} has {len(matches)} columns called {quoted(str(column))}."
    else:
        cause = f"{sheet.path} has no column {column if isinstance(column, int) else quoted(column)}."
    raise InputError(f"{cause} {sheet.listing()}", "Give a column's name, or its number from 1.", key)


def matching(sheet: Sheet, column: Column) -> list[int]:
    """The columns that answer to a name: exactly if any does, since H and h are different heights."""
    if isinstance(column, str):
        for spelling in (str.strip, header_names.words_of):
            wanted = spelling(column)
            if wanted and (same := [i for i, name in enumerate(sheet.names or ()) if spelling(name) == wanted]):
                return same
        if not column.isdecimal():
            return []
    return [int(column) - 1] if 1 <= int(column) <= len(sheet.columns) else []


def _named(sheet: Sheet, name: str) -> list[int]:
    """As a name stands in a written header: on one line, and after an apostrophe if it looks like a formula."""
    written = " ".join(name.splitlines()).strip()
    return [place for place, heading in enumerate(sheet.names or ()) if heading in (written, f"'{written}")]


def refuse_shared(sheet: Sheet, places: Mapping[str, int]) -> None:
    for place in places.values():
        if len(roles := [role for role, other in places.items() if other == place]) > 1:
            raise InputError(
                f"{sheet.path}: {sheet.heading(place)} is given as both {' and '.join(roles)}.",
                "Give each its own column.",
                KEY,
            )


def unfilled(sheet: Sheet, role: str, doubt: Doubt | None) -> InputError:
    cause, remedy = doubt or Doubt(
        f"{sheet.path} has no column that is plainly {_MEANINGS.get(role, role)}. {sheet.listing()}"
    )
    example = "{x: lon, y: lat, z: H}" if sheet.names else "{x: 2, y: 1, z: 3}"
    remedy = remedy or f"Say which is which, in the form `input.columns: {example}`; x is east or longitude."
    return InputError(cause, remedy, KEY)


def own_normal_heights(sheet: Sheet) -> int | None:
    """The place of `normal_height`, in a table that has been through the `normal_heights` step."""
    names = sheet.names or ()
    return names.index("normal_height") if set(header_names.NORMAL_HEIGHT_COLUMNS) <= set(names) else None


def _from_header(
    sheet: Sheet, taken: Mapping[str, int], reference: Reference | None, doubts: dict[str, Doubt]
) -> dict[str, int]:
    names = sheet.names or ()
    keys = {place: header_names.key_of(name) for place, name in enumerate(names) if place not in taken.values()}
    candidates = {
        role: [place for place, key in keys.items() if key in words] for role, words in header_names.SINGLES.items()
    }
    candidates |= _positions(names)
    candidates["z"] = _heights(sheet, candidates["z"], reference, doubts)
    for axis in "xyz":
        # Both are columns of our own making, in an earlier output.
        own = [place for place in keys if names[place] == header_names.GEOMETRY_PREFIX + axis]
        candidates[axis] = own or candidates[axis]
    if (normal := own_normal_heights(sheet)) is not None:
        candidates["z"] = [normal]
    if not all(candidates[role] or role in taken for role in VELOCITIES):
        candidates |= {role: [] for role in VELOCITIES}
    candidates["id"] = [place for word in header_names.IDS for place, key in keys.items() if key == word][:1]
    found = {}
    for role, places in candidates.items():
        free = [place for place in places if place in keys]
        if role in taken:
            doubts.pop(role, None)
        elif len(free) == 1:
            doubts.pop(role, None)
            found[role] = free[0]
        elif free:
            doubts[role] = Doubt(f"{sheet.path.name} has several columns that may be {role}: {_headings(sheet, free)}.")
    return found


def _positions(names: tuple[str, ...]) -> dict[str, list[int]]:
    keys = [header_names.key_of(name) for name in names]
    found: dict[str, list[int]] = {"x": [], "y": []}
    for pair in header_names.PAIRS:
        east, north = ([place for place, key in enumerate(keys) if key in side] for side in pair)
        if east and north:
            found["x"] += east
            found["y"] += north
    return found


def _heights(sheet: Sheet, places: list[int], reference: Reference | None, doubts: dict[str, Doubt]) -> list[int]:
    """The height columns that can be of the kind that the CRS declares."""
    if reference is None or reference.vertical is None:
        return places
    names = [sheet.heading(place) for place in places]
    if reference.horizontal.kind == "geocentric":
        return [place for place, name in zip(places, names, strict=True) if "z" in header_names.key_of(name)]
    ellipsoidal = reference.vertical.kind == "ellipsoidal"
    contrary = header_names.LEVELLED_HEIGHTS if ellipsoidal else header_names.ELLIPSOIDAL_HEIGHTS
    # The case of h means something only in a table that has both: many headers are all in one case.
    letters = {name[0] for name in names if header_names.key_of(name) == "h"}
    wrong_letter = ("H" if ellipsoidal else "h") if len(letters) == 2 else None
    fitting = [
        place
        for place, name in zip(places, names, strict=True)
        if (key := header_names.key_of(name)) not in contrary and not (key == "h" and name[0] == wrong_letter)
    ]
    if places and not fitting:
        cause = doubt_about_heights(sheet.path.name, names[0], reference)
        remedy = f"If the name is wrong, add `input.columns.z: {places[0] + 1}`."
        doubts["z"] = Doubt(cause or f"In {sheet.path.name}, {names[0]} is not what the CRS declares.", remedy)
    return fitting


def _headings(sheet: Sheet, places: list[int]) -> str:
    return listed(sheet.heading(place) for place in places)


def _announcement(sheet: Sheet, found: Mapping[str, int]) -> Remark:
    if sheet.names is None:
        reading = "has no header, and its values fit the layout id, latitude, longitude, height, gravity"
    else:
        pairs = sorted((place, role) for role, place in found.items() if role != "id")
        reading = "was read with " + ", ".join(
            f"{sheet.heading(place)} as {_MEANINGS.get(role, role)}" for place, role in pairs
        )
    message = f"{sheet.path.name} {reading}. To use other columns, name them in input.columns."
    return Remark("columns-recognised", message)
