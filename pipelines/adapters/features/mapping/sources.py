"""Where a property's values come from. Each source gives a text for each row; nothing is evaluated as code."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.errors import Key

from .area import areas_of
from .rows import Rows, as_texts, joined, mask
from .values import quoted


@dataclass(frozen=True)
class Void:
    reason: str


Choice = str | Void | None
"""What a look-up gives. None is a missing value."""


class Source:
    fields: tuple[str, ...] = ()

    @property
    def constants(self) -> tuple[str, ...]:
        """The texts that it is known to give."""
        return ()

    def texts(self, rows: Rows) -> pa.Array:
        raise NotImplementedError

    def reasons(self, rows: Rows) -> pa.Array | None:
        """Where the mapping says why a row has no value."""
        return None


@dataclass(frozen=True)
class Constant(Source):
    text: str

    @property
    def constants(self) -> tuple[str, ...]:
        return (self.text,)

    def texts(self, rows: Rows) -> pa.Array:
        return pa.repeat(pa.scalar(self.text, pa.string()), len(rows))


@dataclass(frozen=True)
class Template(Source):
    """`pieces` are the fixed texts around the fields. A row that lacks any of the fields has no value."""

    pieces: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()

    def texts(self, rows: Rows) -> pa.Array:
        filled = (
            each for name, piece in zip(self.fields, self.pieces[1:], strict=True) for each in (rows.texts(name), piece)
        )
        return joined(self.pieces[0], *filled)


@dataclass(frozen=True)
class Column(Source):
    """`default` is for the rows without a value, and for those whose value `choices` lacks."""

    fields: tuple[str, ...] = ()
    key: Key = ()
    choices: Mapping[str, Choice] | None = field(default=None, hash=False)
    default: Choice = None
    has_default: bool = False

    @property
    def constants(self) -> tuple[str, ...]:
        return tuple(choice for choice in self._outcomes if isinstance(choice, str))

    def texts(self, rows: Rows) -> pa.Array:
        if self.choices is None:
            given = rows.texts(self.fields[0])
            return given.fill_null(self.default) if isinstance(self.default, str) else given
        texts = [choice if isinstance(choice, str) else None for choice in self._outcomes]
        return pa.array(texts, pa.string()).take(self._places(rows))

    def reasons(self, rows: Rows) -> pa.Array | None:
        reasons = [choice.reason if isinstance(choice, Void) else None for choice in self._outcomes]
        return pa.array(reasons, pa.string()).take(self._places(rows)) if any(reasons) else None

    @property
    def _outcomes(self) -> list[Choice]:
        return [*(self.choices or {}).values(), self.default]

    def _places(self, rows: Rows) -> pa.Array:
        given, known = rows.texts(self.fields[0], as_read=True), list(self.choices or ())
        places = pc.index_in(given, pa.array(known, pa.string()))
        if known and not self.has_default and (unlisted := mask(given.is_valid()) & mask(places.is_null())).any():
            value = given[int(unlisted.argmax())].as_py()
            near = "".join(f" The nearest there is {name}." for name in get_close_matches(value, known, 1))
            raise rows.refusal(
                unlisted,
                f"has {quoted(value)} in {self.fields[0]}, which `values` does not list",
                f"Add it there, or give a `default`.{near}",
                (*self.key, "values"),
            )
        return places.fill_null(len(known))


@dataclass(frozen=True)
class Area(Source):
    """In square metres on the ellipsoid, whatever the CRS."""

    def texts(self, rows: Rows) -> pa.Array:
        assert rows.shapes is not None and rows.horizontal is not None
        return as_texts(pa.array(areas_of(rows.shapes, rows.horizontal).round(2)))


@dataclass(frozen=True)
class FromGeometry(Source):
    """What is no text: `z`, the feature's `own` geometry, or a `point` on it."""

    what: str
