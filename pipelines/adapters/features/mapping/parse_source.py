"""The forms in which a mapping says where a simple value comes from."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

import pyarrow as pa

from melrica.transforms.errors import InputError, Key, PipelineError

from ...vector.model.fields import Field
from ...vector.model.layer import Layer
from .feature_types import GEOMETRIES, Property, nearest
from .sources import Area, Choice, Column, Constant, FromGeometry, Source, Template, Void
from .values import VOID_REASONS, quoted, shortest

_KINDS = ("field", "text", "geometry")
SOURCE_KEYS = (*_KINDS, "values", "default", "void")
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+)\}|[{}]")
_IN_QUOTES = "Put it in quotes."


@dataclass(frozen=True)
class SourceParser:
    layer: Layer

    def parse(self, item: Property, label: str, content: Any, key: Key) -> tuple[Source, str]:
        """The source, and how the plan and the lineage tell it."""
        if isinstance(content, dict):
            for name in content:
                if name not in SOURCE_KEYS:
                    remedy = nearest(name, SOURCE_KEYS)
                    if content[name] is None:
                        remedy = f'For a field, write `{{field: {name}}}`; a text with braces needs `{{text: "…"}}`.'
                    raise PipelineError(f"{label} has no key {name}.", remedy, (*key, name))
            kinds = [name for name in _KINDS if name in content]
            if len(kinds) != 1 or "void" in content:
                remedy = "Give one of `field`, `text` and `geometry`, or else `void` alone."
                raise PipelineError(f"It is not clear where {label} comes from.", remedy, key)
            if kinds != ["field"] and len(content) > 1:
                raise PipelineError("`values` and `default` go only with `field`.", "Remove them.", key)
            if "geometry" in content:
                return self._geometry(item, label, content["geometry"], (*key, "geometry"))
            if "field" in content:
                return self._column(item, content, key)
        if item.type in GEOMETRIES:
            remedy = "Give `{geometry: point}` for a point on the feature, or name another geometry with `field`."
            raise PipelineError(f"{label} is a geometry.", remedy, key)
        if isinstance(content, dict):
            text = constant(content["text"], (*key, "text"), item.type)
            return self._template(text, (*key, "text")), f"text {text}"
        text = constant(content, key, item.type)
        if any(field.name in re.findall(r"\{([^{}]+)\}", text) for field in self.layer.fields):
            remedy = f'To fill the field in, write `{{text: "{text}"}}`. To keep the braces, double them there.'
            raise PipelineError(f"{label} is a constant, and yet names a field in braces.", remedy, key)
        return Constant(text), text

    def field(self, wanted: Any, key: Key, geometry: bool = False) -> Field:
        """By its name in any letter case. The features' ids count as a field, if their file names them."""
        wanted, layer = constant(wanted, key, "text"), self.layer
        fields = [*layer.fields, *([Field(layer.id_name, "integer", pa.int64())] if layer.id_name else [])]
        found = [field for field in fields if field.name == wanted]
        found = found or [field for field in fields if field.name.casefold() == wanted.casefold()]
        if not found:
            remedy = nearest(wanted, (field.name for field in fields))
            raise InputError(f"{layer.label} has no field named {wanted}.", remedy, key)
        field = found[0]
        if geometry != (field.kind == "geometry") or field.kind == "binary" or pa.types.is_nested(field.type):
            cause = "is no geometry" if geometry else "does not hold one text, number or date for each feature"
            raise InputError(f"The field {field.name} of {layer.label} {cause}.", "Name another.", key)
        return field

    def _column(self, item: Property, content: dict[str, Any], key: Key) -> tuple[Source, str]:
        field = self.field(content["field"], (*key, "field"), item.type in GEOMETRIES)
        said, choices = f"field {field.name}", None
        if item.type in GEOMETRIES and len(content) > 1:
            raise PipelineError("`values` and `default` do not go with a geometry.", "Remove them.", key)
        if "values" in content:
            if not isinstance(content["values"], dict) or not content["values"]:
                raise PipelineError("`values` is a look-up.", "Write it as `{from: to, …}`.", (*key, "values"))
            choices = {
                as_in(field, name, (*key, "values", name)): _choice(item, to, (*key, "values", name))
                for name, to in content["values"].items()
            }
            said += f" ({', '.join(f'{name} → {_told(choice)}' for name, choice in choices.items())})"
        default = _choice(item, content.get("default"), (*key, "default"))
        said += f", or else {_told(default)}" if "default" in content else ""
        return Column((field.name,), key, choices, default, "default" in content), said

    def _template(self, text: str, key: Key) -> Source:
        pieces, fields, start = [""], [], 0
        for found in _PLACEHOLDER.finditer(text):
            pieces[-1] += text[start : found.start()]
            start = found.end()
            if found[1]:
                fields.append(self.field(found[1], key).name)
                pieces.append("")
            elif len(found[0]) == 2:
                pieces[-1] += found[0][0]
            else:
                remedy = "Write a field as {NAME}, and double a brace that is meant as text."
                raise PipelineError(f"The braces in {quoted(text)} do not pair up.", remedy, key)
        pieces[-1] += text[start:]
        return Template(tuple(pieces), tuple(fields)) if fields else Constant(pieces[0])

    def _geometry(self, item: Property, label: str, what: Any, key: Key) -> tuple[Source, str]:
        suits = {"z": item.type == "height", "area": item.uom == "m2", "point": item.type == "point"}
        if not isinstance(what, str) or what.lower() not in suits:
            raise PipelineError(f"A geometry has no {what}.", nearest(str(what), suits), key)
        if not suits[what := what.lower()]:
            raise PipelineError(f"{label} cannot be a geometry's {what}.", "Give a field or a constant.", key)
        if what == "z" and not self.layer.has_z and self.layer.count:
            remedy = "If a field holds the heights, write `{field: NAME}`."
            raise InputError(f"{self.layer.label} has no Z.", remedy, key)
        told = {"z": "the geometry's Z", "area": "the area on the ellipsoid", "point": "a point on the geometry"}
        return Area() if what == "area" else FromGeometry(what), told[what]


def void_of(content: Any, key: Key) -> Void | None:
    if not isinstance(content, dict) or list(content) != ["void"]:
        return None
    reason = str(content["void"]).rpartition("/")[2]
    if reason.capitalize() not in VOID_REASONS:
        raise PipelineError(f"{reason} is no reason for a void.", nearest(reason, VOID_REASONS), (*key, "void"))
    return Void(reason.capitalize())


def constant(content: Any, key: Key, type: str) -> str:
    """Undo YAML's reading of a number or a date. From `1.10` or `NO` there is no way back to a text."""
    if isinstance(content, bool):
        if type != "boolean":
            raise PipelineError(f"YAML reads this as {str(content).lower()}, and not as text.", _IN_QUOTES, key)
        return str(content).lower()
    if isinstance(content, float):
        if type not in ("decimal", "integer", "height"):
            raise PipelineError(f"YAML reads this as the number {content}, and not as text.", _IN_QUOTES, key)
        return f"{Decimal(repr(content)):f}"
    if not isinstance(content, str | int | date) or not str(content).strip():
        raise PipelineError("One text, number or date is needed here.", "Write it, or leave the key out.", key)
    return content.isoformat() if isinstance(content, date) else str(content)


def as_in(field: Field, content: Any, key: Key) -> str:
    """A value that is to be found in the field, as the field's own are spelt."""
    holds_numbers = field.kind in ("integer", "real") or pa.types.is_decimal(field.type)
    text = constant(content, key, "decimal" if holds_numbers else field.kind)
    if holds_numbers:
        with suppress(InvalidOperation):
            return shortest(Decimal(text))
        raise InputError(f"The field {field.name} holds numbers, and {quoted(text)} is none.", "Give a number.", key)
    if field.kind == "boolean":
        return {"1": "true", "yes": "true", "0": "false", "no": "false"}.get(text.lower(), text.lower())
    return text


def _choice(item: Property, content: Any, key: Key) -> Choice:
    return None if content is None else void_of(content, key) or constant(content, key, item.type)


def _told(choice: Choice) -> str:
    return f"void ({choice.reason})" if isinstance(choice, Void) else choice or "no value"
