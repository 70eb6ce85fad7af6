"""A mapping once it is understood: for each property of a type, what fills it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.errors import Key

from .feature_types import IDENTIFIER, FeatureType, Property
from .rows import Rows, joined, mask, mended
from .sources import Constant, Source, Void
from .values import NOT_IN_ID, Misfit, Speller, as_name, gml_id, quoted

_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
_APART = "\0"


@dataclass(frozen=True)
class Value:
    """A simple value. `label` is its path, such as `name.language`, and `said` its source in the user's words."""

    label: str
    key: Key
    source: Source
    said: str
    spell: Speller
    locale: str | None = None

    def texts(self, rows: Rows, schemes: pa.Array | None = None) -> pa.Array:
        """As they are to be written, but not yet escaped. Each different one is checked once."""
        texts = self.source.texts(rows)
        if self._are_plain(texts):
            return texts
        pairs = texts if schemes is None else joined(schemes.fill_null(""), _APART, texts)
        distinct, spelt = pairs.dictionary_encode(), list[str]()
        for pair in distinct.dictionary.to_pylist():
            scheme, text = (None, pair) if schemes is None else pair.split(_APART, 1)
            try:
                spelt.append(self.spell(text, scheme))
            except Misfit as misfit:
                way_out = "Correct the data, or translate such values with `values`."
                raise rows.refusal(
                    mask(pc.equal(pairs, pair)),
                    f"has {quoted(text)} for {self.label}, which {misfit.clause}",
                    f"{misfit.remedy} {way_out}".strip(),
                    self.key,
                ) from None
        return pa.array(spelt, pa.string()).take(distinct.indices)

    def _are_plain(self, texts: pa.Array) -> bool:
        """Whether all can be seen at once to be right as they are."""
        item = self.spell.about
        if item.type == "text":
            return not item.pattern and not pc.match_substring_regex(texts, _NOT_XML).true_count
        if item.type not in ("decimal", "height") or item.greatest is not None or item.least:
            return False
        return not pc.match_substring_regex(texts, rf"^{'-?' if item.least is None else ''}\d+(\.\d+)?$").false_count


@dataclass(frozen=True)
class Group:
    """A value of a data type. It is there in the rows where the slot `lead` is filled."""

    element: str
    slots: tuple[Slot, ...]
    lead: int

    def slot(self, key: str) -> Slot:
        return next(slot for slot in self.slots if slot.about.key == key)


@dataclass(frozen=True)
class Slot:
    """A property, with one filler for each time that it occurs. With none, it is `void` or else left out."""

    about: Property
    element: str
    label: str
    key: Key
    fillers: tuple[Value | Group, ...] = ()
    void: Void | None = None
    links: Mapping[str, tuple[str, ...] | Void] | None = field(default=None, hash=False)
    """In place of fillers: addresses that were worked out beforehand, by the gml:id of the feature that has them."""

    @property
    def value(self) -> Value | None:
        """The first filler, if it is a simple value."""
        return self.fillers[0] if self.fillers and isinstance(self.fillers[0], Value) else None

    def walk(self) -> Iterator[Slot]:
        yield self
        for filler in self.fillers:
            if isinstance(filler, Group):
                yield from (inner for slot in filler.slots for inner in slot.walk())


@dataclass(frozen=True)
class Rules:
    """One item of `output.features`. `element` is the type's name with its prefix."""

    element: str
    type: FeatureType
    slots: tuple[Slot, ...]
    key: Key
    versioned: bool = False
    """Whether the file may hold several versions of one feature."""

    def slot(self, key: str) -> Slot | None:
        return next((slot for slot in self.slots if slot.about.key == key), None)

    def walk(self) -> Iterator[Slot]:
        return (inner for slot in self.slots for inner in slot.walk())

    @property
    def id_start(self) -> str:
        """What the gml:id of each feature has before its localId."""
        return gml_id(self.element, "")

    @property
    def values(self) -> list[Value]:
        return [filler for slot in self.walk() for filler in slot.fillers if isinstance(filler, Value)]

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for value in self.values for name in value.source.fields))

    def identifier(self, part: str) -> Value | None:
        """What gives the `localId`, `namespace` or `versionId`."""
        slot = self.slot(IDENTIFIER)
        group = slot.fillers[0] if slot and slot.fillers else None
        slots = group.slots if isinstance(group, Group) else ()
        return next((inner.value for inner in slots if inner.about.key == part), None)

    def identify(self, rows: Rows) -> None:
        """Give the rows their ids, if the type has any."""
        if (value := self.identifier("localId")) is None:
            return
        local_ids = pc.utf8_trim_whitespace(value.texts(rows))
        if local_ids.null_count:
            remedy = "Give it one, or leave such rows out with `where: {FIELD: {not: null}}`."
            raise rows.refusal(mask(local_ids.is_null()), f"has no value for {IDENTIFIER}", remedy, value.key)
        rows.local_ids, names = local_ids, mended(local_ids, NOT_IN_ID, as_name)
        if self.versioned and (version := self.identifier("versionId")) and not isinstance(version.source, Constant):
            names = pc.coalesce(joined(names, "_xv_", mended(version.texts(rows), NOT_IN_ID, as_name)), names)
        rows.gml_ids = joined(self.id_start, names)
