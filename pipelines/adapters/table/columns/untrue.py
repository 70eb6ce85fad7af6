"""Headers that no longer say what is under them, once their columns are converted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

from melrica.transforms.crs.reference import Horizontal, Reference
from melrica.transforms.operation import Remark

from ..sheet import quoted
from . import header_names
from .header_names import key_of, words_of

_ANGLES = header_names.LONGITUDES | header_names.LATITUDES
_MAP_AXES = frozenset().union(*header_names.PAIRS[1], *header_names.PAIRS[2])
_DEGREES = {"deg", "degrees", "graus", "dd", "decimal"}
_SEXAGESIMAL = {"dms", "gms"}
_HEIGHTS = header_names.SINGLES["z"] - {"z", "zcoord", "pointz"}
_IN_MANY_NAMES = {"datum", "height", "depth", "zone", "grid", "on", "of", "m", "ft", "ellipsoidal", "normal"}


def untrue_headers(
    names: Sequence[str], overwritten: Mapping[str, int], source: Reference, target: Reference
) -> list[Remark]:
    """`overwritten` has the columns whose values are replaced, by axis."""
    wrong = [
        axis
        for axis, place in overwritten.items()
        if (
            _no_height(names, place, source, target)
            if axis == "z"
            else _no_position(names[place], source.horizontal, target.horizontal)
        )
    ]
    if not wrong:
        return []
    *others, last = (quoted(names[overwritten[axis]]) for axis in wrong)
    subject = f"The header {last} no longer describes its column, which holds"
    if others:
        subject = f"The headers {', '.join(others)} and {last} no longer describe their columns, which hold"
    example = ", ".join(f"{axis}: {_free_name(axis, names, target)}" for axis in overwritten)
    message = (
        f"{subject} values in {target.name}. "
        f"To write the results to new columns and keep the original ones, set `output.columns: {{{example}}}`."
    )
    return [Remark("header-untrue", message, warning=True, count=len(wrong))]


def _no_position(header: str, source: Horizontal, target: Horizontal) -> bool:
    words = words_of(header)
    # A letter is a name only at the start: further on, m is a unit and e or n may be anything.
    named = {key_of(header), *words[:1], *(word for word in words if len(word) > 1)}
    if target.kind == "geographic":
        other_angle = target.unit == 1 and header_names.other_angular_unit(header)
        units = header_names.metres_per_unit(header) or _SEXAGESIMAL & named or other_angle
        contradicted = bool(units) or (source.kind != target.kind and bool(named & _MAP_AXES))
    else:
        angular = named & (_ANGLES | _DEGREES | _SEXAGESIMAL) if source.kind == "geographic" else ()
        on_a_map = target.kind == "geocentric" and named & _MAP_AXES
        contradicted = bool(angular or on_a_map) or _other_length(header, target.unit)
    return contradicted or _names_only(words, source.name, target.name)


def _no_height(names: Sequence[str], place: int, source: Reference, target: Reference) -> bool:
    header, words = names[place], words_of(names[place])
    if target.horizontal.kind == "geocentric":
        return bool({key_of(header), *words} & _HEIGHTS)
    if (vertical := target.vertical) is None:
        return False
    if _other_length(header, abs(vertical.unit)):
        return True
    if source.vertical and _names_only(words, source.vertical.name, target.name):
        return True
    key = key_of(header)
    if key == "h" and len({name[0] for name in names if key_of(name) == "h"}) == 2:
        return (header[0] == "h") != (vertical.kind == "ellipsoidal")
    if vertical.kind == "normal" and header_names.kind_of_height(header) == "levelled":
        return "ort" in key
    return header_names.contradicts(header, vertical.kind == "ellipsoidal")


def _other_length(header: str, unit: float) -> bool:
    stated = header_names.metres_per_unit(header)
    return stated is not None and abs(stated / unit - 1) > 1e-4


def _names_only(words: Sequence[str], old: str, new: str) -> bool:
    """Whether a header has a word of the old system's name that the new one's lacks, as `M_D73` or `Cota Cascais`."""
    before, after = ({*parts, *map("".join, pairwise(parts))} for parts in (words_of(old), words_of(new)))
    stated = {*words, *(word.removeprefix("d").removeprefix("t") for word in words if word[-1].isdigit())}
    return any(len(word) > 1 for word in stated & (before - after - _IN_MANY_NAMES))


def _free_name(axis: str, names: Sequence[str], target: Reference) -> str:
    usual = {"geographic": ("lon", "lat", "H"), "projected": ("E", "N", "H"), "geocentric": ("X", "Y", "Z")}
    name = usual[target.horizontal.kind]["xyz".index(axis)]
    name = "h" if name == "H" and target.vertical and target.vertical.kind == "ellipsoidal" else name
    while name.casefold() in map(str.casefold, names):
        name += "_new"
    return name
