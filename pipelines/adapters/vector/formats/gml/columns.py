"""The name and type of each field. Text becomes a number only where that changes nothing that it says."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from ...model.fields import Field, unused_name
from .properties import ID
from .schema import DATETIME, Declared

_INTEGER = r"0|-?[1-9]\d*"
_DIGITS = r"-?(0|[1-9]\d*)"
# As programs print reals: in the shortest form, with an exponent, or to more decimals than any code has.
_REAL = rf"{_INTEGER}|{_DIGITS}\.(0?|\d*[1-9]|\d{{4,}})|-?\d(\.\d+[eE][+-]?|[eE][+-])\d+|NaN|-?INF"
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|NaN|[+-]?INF|nan|-?inf"
_TOO_PRECISE = r"^[+-]?[0.]*[1-9](\.?\d){16}[\d.]*[1-9]|^[+-]?0*[1-9]\d{15,}$"
_MOMENT = r"\d{4}-(0[1-9]|1[012])-(0[1-9]|[12]\d|3[01])T([01]\d|2[0-3])(:[0-5]\d){2}(\.\d+)?(Z|[+-]\d\d:\d\d)?"
_INTEGERS = (pa.int16(), pa.int32(), pa.int64())
_EVIDENT = {"boolean": pa.bool_(), pa.date32(): pa.date32(), DATETIME: DATETIME}


def cast(texts: pa.Array, type: pa.DataType) -> pa.Array:
    if type == pa.string():
        return texts
    texts = pc.utf8_ltrim(pc.utf8_trim_whitespace(texts), "+")
    return texts if type == DATETIME else texts.cast(type)


def _all(pattern: str) -> Callable[[pa.Array], bool]:
    return lambda texts: not pc.match_substring_regex(texts, rf"^\s*({pattern})\s*$").false_count


def _casts_to(type: pa.DataType, pattern: str) -> Callable[[pa.Array], bool]:
    return lambda texts: _all(pattern)(texts) and cast(texts, type) is not None


def _fits_float32(texts: pa.Array) -> bool:
    single = cast(texts, pa.float32()).cast(pa.string()).cast(pa.float64())
    return not pc.equal(single, cast(texts, pa.float64())).false_count


_TRAITS: dict[str | pa.DataType, Callable[[pa.Array], bool]] = {
    "integer": _all(_INTEGER),
    "real": _all(_REAL),
    "thousandths": _all(rf"{_DIGITS}\.\d{{3}}"),
    "boolean": _all("true|false"),
    "exact": lambda texts: not pc.match_substring_regex(pc.utf8_trim_whitespace(texts), _TOO_PRECISE).true_count,
    **{type: _casts_to(type, r"[+-]?\d+") for type in _INTEGERS},
    pa.float64(): _casts_to(pa.float64(), _NUMBER),
    pa.float32(): _fits_float32,
    pa.bool_(): _casts_to(pa.bool_(), "true|false|0|1"),
    pa.date32(): _casts_to(pa.date32(), r"\d{4}-\d\d-\d\d"),
    DATETIME: _all(_MOMENT),
}


@dataclass
class Evidence:
    """What is true of all the values at one path."""

    traits: set[str | pa.DataType] = field(default_factory=lambda: set(_TRAITS))
    is_list: bool = False
    has_values: bool = False
    longest: int = 0
    only: str | None = None
    """The value, if all are the same."""

    def add(self, values: pa.Array) -> None:
        if pa.types.is_list(values.type):
            self.is_list, values = True, values.flatten()
        if values.null_count == len(values):
            return
        least, greatest = pc.min_max(values).as_py().values()
        self.only = least if least == greatest and (not self.has_values or least == self.only) else None
        self.has_values = True
        self.longest = max(self.longest, pc.max(pc.utf8_length(values)).as_py())
        for trait in list(self.traits):
            try:
                holds = _TRAITS[trait](values)
            except pa.ArrowInvalid:
                holds = False
            if not holds:
                self.traits.remove(trait)

    def type(self, declared: Declared | None, is_measure: bool) -> pa.DataType:
        """The declared type, or a wider one, if the values keep to it."""
        wanted, traits = declared.type if declared else None, self.traits
        is_guess = declared is None or declared.is_guess or wanted is None
        looks_real = not is_guess or not traits.isdisjoint(("real", "thousandths"))
        is_real = pa.float64() in traits and (is_measure or ("exact" in traits and looks_real))
        is_integer = "integer" in traits or not is_guess
        if wanted is None:
            evident = (type for trait, type in _EVIDENT.items() if trait in traits)
            wanted = next(evident, pa.int32()) if self.has_values else pa.string()
        if wanted == pa.string() and declared and declared.is_guess and is_measure and self.has_values:
            wanted = pa.float64()
        if wanted in _INTEGERS and is_integer:
            for type in _INTEGERS[_INTEGERS.index(wanted) :]:
                if type in traits:
                    return type
        if wanted in _INTEGERS or pa.types.is_floating(wanted):
            single = wanted == pa.float32() and wanted in traits
            return pa.string() if not is_real else wanted if single else pa.float64()
        return wanted if wanted in traits else pa.string()


@dataclass(frozen=True)
class Column:
    """`type` is that of one value, and `spared` marks numbers that stay text for the way they are written."""

    path: str
    field: Field
    type: pa.DataType
    spared: bool = False

    def values(self, texts: pa.Array | None, count: int) -> pa.Array:
        if texts is None or (pa.types.is_list(texts.type) and not pa.types.is_list(self.field.type)):
            return pa.nulls(count, self.field.type)
        if not pa.types.is_list(self.field.type):
            return cast(texts, self.type)
        if not pa.types.is_list(texts.type):
            texts = pa.array([None if text is None else [text] for text in texts.to_pylist()], pa.list_(pa.string()))
        return pa.ListArray.from_arrays(texts.offsets, cast(texts.values, self.type), mask=texts.is_null())


def columns_of(
    found: Mapping[str, Evidence], declared: Sequence[Declared], height_fields: Collection[str]
) -> list[Column]:
    by_path = {item.key: item for item in declared}
    paths = list(dict.fromkeys([ID, *by_path, *found]))
    evidence = {path: found.get(path) or Evidence() for path in paths}
    names: dict[str, str] = {}
    # The best names go to the declared fields, then to elements with text, and only then to the rest.
    for path in sorted(paths, key=lambda p: (p not in by_path, p == ID, "@" in p, not evidence[p].has_values)):
        wanted = unused_name(by_path[path].name, names.values()) if path in by_path else None
        names[path] = wanted or name_for(path, names.values())
    columns = []
    for path in paths:
        own, stated, name = evidence[path], by_path.get(path), names[path]
        is_measure = (
            f"{path}@uom" in found or f"{path}@srsName" in found or name.lower() in map(str.lower, height_fields)
        )
        type = pa.string() if path == ID else own.type(stated, is_measure)
        stored = pa.string() if type == DATETIME else type
        if (own.is_list and own.has_values) or (stated and stated.is_list):
            item = Field(name, "other", pa.list_(stored))
        elif type == DATETIME:
            item = Field(name, "datetime", stored)
        else:
            fits = stated and stated.width and type == stated.type == pa.string() and own.longest <= stated.width
            item = Field(name, Field.of(pa.field(name, type)).kind, type, stated.width if stated and fits else None)
        is_text = path == ID or (stated is not None and stated.type == pa.string())
        spared = type == pa.string() and own.has_values and pa.float64() in own.traits and not is_text
        columns.append(Column(path, item, type, spared))
    return columns


def name_for(path: str, taken: Collection[str]) -> str:
    """As GDAL names it: by its last element or, if another has that name, by its whole path."""
    if path == ID:
        return unused_name("gml_id", taken)
    used = {name.lower() for name in taken}
    name, whole = (text.removeprefix("@").replace("@", "_") for text in (path.rpartition("|")[2], path))
    name = whole if name.lower() in used else name
    while name.lower() in used:
        name += "_"
    return name
