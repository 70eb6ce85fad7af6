"""Attribute fields, in the few kinds that formats tell apart."""

from __future__ import annotations

import base64
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import pyarrow as pa

FieldKind = Literal["boolean", "integer", "real", "text", "date", "datetime", "binary", "geometry", "other"]

WIDTH_KEY = b"GDAL:OGR:width"
TYPE_KEY = b"GDAL:OGR:type"
_DESCRIPTIONS = (b"GDAL:OGR:alternative_name", b"GDAL:OGR:comment", b"description", b"comment")


@dataclass(frozen=True)
class Field:
    """`type` is that of the values as read. A datetime travels as ISO text, which alone keeps its offset."""

    name: str
    kind: FieldKind
    type: pa.DataType
    width: int | None = None
    precision: int | None = None

    @classmethod
    def of(cls, field: pa.Field) -> Field:
        notes = field.metadata or {}
        kind = _kind(field.type)
        if kind == "text" and notes.get(TYPE_KEY) == b"DateTime":
            kind = "datetime"
        width = notes.get(WIDTH_KEY, b"")
        return cls(field.name, kind, field.type, int(width) or None if width.isdigit() else None)

    @property
    def is_json(self) -> bool:
        return isinstance(self.type, pa.JsonType)

    @property
    def plain_type(self) -> pa.DataType:
        """The type of the values that `plain` gives."""
        if self.kind == "integer":
            return next(kind for kind in (pa.int16(), pa.int32(), pa.int64()) if _within(self.type, kind))
        if self.kind == "real":
            return pa.float64() if self.type == pa.float64() else pa.float32()
        return {"boolean": pa.bool_(), "date": pa.date32(), "binary": pa.binary()}.get(self.kind, pa.string())

    def plain(self, values: pa.Array) -> pa.Array:
        """The values in the one Arrow type of this field's kind; as text where the format lacks theirs."""
        values = getattr(values, "storage", values)
        if self.is_json:
            return pa.array([_unquoted(text) for text in values.to_pylist()], pa.string())
        if self.kind in ("text", "datetime", "other") and _kind(values.type) != "text":
            return pa.array([_text(value) for value in values.to_pylist()], pa.string())
        return values.cast(self.plain_type)

    def arrow(self, type: pa.DataType) -> pa.Field:
        notes = {WIDTH_KEY: str(self.width)} if self.width and self.kind == "text" else {}
        if self.kind == "datetime" and pa.types.is_string(type):
            notes[TYPE_KEY] = "DateTime"
        return pa.field(self.name, type, metadata=notes or None)


def lost_with(fields: Iterable[pa.Field]) -> tuple[str, ...]:
    """What these fields' own metadata says that no `Field` keeps, in the words of `Layer.extras`."""
    said = ((field.name, key, text) for field in fields for key, text in (field.metadata or {}).items())
    names = [name for name, key, text in said if key in _DESCRIPTIONS and text not in (b"", name.encode())]
    return ("aliases and descriptions of fields",) * bool(names)


def json_default(value: Any) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime):
        exact = value.microsecond % 1000 or getattr(value, "nanosecond", 0)
        return value.isoformat(timespec="auto" if exact else "milliseconds").replace("+00:00", "Z")
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def from_json(text: str) -> Any:
    """GDAL leaves the quotes off a string in a field of JSON."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def unused_name(wanted: str, taken: Iterable[str], most_bytes: int = 1000) -> str:
    """The name cut to length, and numbered if another has it in any letter case."""
    used = {name.lower() for name in taken}
    ending, number = "", 0
    while (name := wanted.encode()[: most_bytes - len(ending)].decode(errors="ignore") + ending).lower() in used:
        number += 1
        ending = f"_{number}"
    return name


def distinct_names(names: Sequence[str]) -> list[str]:
    """The names, with any that repeats an earlier one numbered."""
    distinct: list[str] = []
    for name in names:
        distinct.append(unused_name(name, [*names, *distinct]) if name in distinct else name)
    return distinct


def _text(value: Any) -> str | None:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=json_default)
    return None if value is None else json_default(value)


def _unquoted(text: str | None) -> str | None:
    """JSON as text, in which a string stands for itself."""
    value = text and from_json(text)
    return value if isinstance(value, str) else text


def _within(given: pa.DataType, signed: pa.DataType) -> bool:
    return bool(given.bit_width + pa.types.is_unsigned_integer(given) <= signed.bit_width)


def _kind(type: pa.DataType) -> FieldKind:
    types = pa.types
    if isinstance(type, pa.BaseExtensionType):
        return "text" if _kind(type.storage_type) == "text" and not isinstance(type, pa.JsonType) else "other"
    if types.is_dictionary(type):
        return "text" if _kind(type.value_type) == "text" else "other"
    if types.is_string(type) or types.is_large_string(type) or types.is_string_view(type):
        return "text"
    if types.is_binary(type) or types.is_large_binary(type) or types.is_fixed_size_binary(type):
        return "binary"
    if types.is_integer(type):
        return "other" if types.is_uint64(type) else "integer"
    if types.is_floating(type):
        return "real"
    if types.is_timestamp(type):
        return "datetime"
    if types.is_date(type):
        return "date"
    return "boolean" if types.is_boolean(type) else "text" if types.is_null(type) else "other"
