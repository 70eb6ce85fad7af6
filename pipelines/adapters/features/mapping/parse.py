"""Holding an item of `output.features` against its type and its layer. Every complaint points at its line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any

from melrica.pipelines.config.features import FeatureMapping
from melrica.transforms.errors import Key, PipelineError

from .feature_types import GEOMETRIES, DataType, FeatureTypes, Property, local, nearest, prefix
from .mistakes import Mistakes
from .parse_source import SOURCE_KEYS, SourceParser, void_of
from .rules import Group, Rules, Slot, Value
from .sources import Constant, FromGeometry, Void
from .values import Misfit, Speller, in_order, quoted

_UNPOPULATED = Void("Unpopulated")
_DEEPEST = 8


@dataclass(frozen=True)
class Given:
    """What the user wrote, and where. The parts of a block are kept apart, as they go to different properties."""

    content: Any
    key: Key


@dataclass(frozen=True)
class Parser:
    types: FeatureTypes
    sources: SourceParser
    namespace: str | None

    def rules(self, mapping: FeatureMapping, key: Key) -> Rules:
        element, defined = self.types.find(mapping.type, (*key, "type"))
        where = (*key, "properties")
        given = {name: Given(content, (*where, name)) for name, content in mapping.properties.items()}
        mistakes, names, own = Mistakes(), [item.key for item in defined.properties], defined.geometry
        # A misspelt property is not also reported as missing.
        misspelt = set[str]()
        for name in given:
            with mistakes.noted():
                if name not in names:
                    misspelt.update(get_close_matches(name, [other for other in names if other not in given], 1))
                    cause = f"{local(element)} has no property {name}."
                    raise PipelineError(cause, nearest(name, names), given[name].key)
                if name == own.key:
                    remedy = "Leave it out. Where a feature has several geometries, input.geometry chooses one."
                    raise PipelineError(f"{name} is always the feature's own geometry.", remedy, given[name].key)
        slots = []
        for item in defined.properties:
            slot = Slot(item, _element(element, item), item.key, key)
            if item is own:
                value = Value(item.key, key, FromGeometry("own"), "the feature's geometry", Speller(item, {}))
                slots.append(replace(slot, fillers=(value,)))
            elif item.key not in misspelt:
                with mistakes.noted():
                    slots.append(self._slot(slot, given.get(item.key), local(element), where))
        with mistakes.noted():
            _check_constants(slots)
        mistakes.refuse()
        return Rules(element, defined, tuple(slots), key)

    def _slot(self, slot: Slot, given: Given | None, owner: str, around: Key) -> Slot:
        item = slot.about
        if given is None or given.content is None or given.content == []:
            return self._unmapped(replace(slot, key=around), owner)
        slot = replace(slot, key=given.key)
        if void := void_of(given.content, given.key):
            if not item.voidable:
                raise PipelineError(f"{slot.label} of {owner} cannot be void.", _how_to_fill(item), given.key)
            return replace(slot, void=void)
        listed = [given]
        if isinstance(given.content, list):
            listed = [Given(content, (*given.key, index)) for index, content in enumerate(given.content)]
            if len(listed) > 1 and not item.occurs.endswith("*"):
                raise PipelineError(f"{slot.label} of {owner} takes one value.", "Keep one of them.", given.key)
        labels = [slot.label + (f"[{number}]" if number > 1 else "") for number in range(1, len(listed) + 1)]
        fill = self._group if item.type in self.types.data_types else self._value
        return replace(slot, fillers=tuple(fill(item, *pair) for pair in zip(labels, listed, strict=True)))

    def _unmapped(self, slot: Slot, owner: str) -> Slot:
        item = slot.about
        if item.implied == "namespace" and self.namespace is None:
            raise PipelineError(
                f"{slot.label} needs metadata.namespace.",
                "Under `metadata:`, `namespace` is the URI that your identifiers start with.",
                slot.key,
            )
        if item.implied:
            # Every vertical CRS on INSPIRE's list counts upwards.
            text, said = (self.namespace, "metadata.namespace") if item.implied == "namespace" else ("height",) * 2
            return replace(
                slot, fillers=(Value(slot.label, slot.key, Constant(text or ""), said, self._speller(item)),)
            )
        if item.required and not item.voidable:
            raise PipelineError(f"{owner} needs {slot.label}, which cannot be void.", _how_to_fill(item), slot.key)
        return replace(slot, void=_UNPOPULATED if item.required else None)

    def _group(self, item: Property, label: str, given: Given) -> Group:
        defined = self.types.data_types[item.type]
        parts = dict(self._parts(defined, label, given))
        slots = []
        for member in defined.properties:
            inner = label if member.key == defined.main else f"{label}.{member.key}"
            slot = Slot(member, _element(item.type, member), inner, given.key)
            if member.key not in parts and member.key == defined.main and member.required and not member.voidable:
                remedy = f"Add `field:` or `text:` beside its other keys, or give `{member.key}:`."
                raise PipelineError(f"{label} has no value of its own.", remedy, given.key)
            slots.append(self._slot(slot, parts.get(member.key), local(item.type), given.key))
        _check_constants(slots)
        filled = [index for index, slot in enumerate(slots) if slot.fillers]
        if not filled:
            raise PipelineError(f"{label} has no value.", "Give one, or leave the property out.", given.key)
        lead = next((index for index in filled if slots[index].about.key == defined.main), filled[0])
        return Group(item.type, tuple(slots), lead)

    def _parts(self, defined: DataType, label: str, given: Given) -> Iterator[tuple[str, Given]]:
        """By member. Whatever names none of them is for the main one."""
        rest = given.content
        if isinstance(rest, dict):
            # `text` is both a kind of source and a member of a spelling; as a source it reaches that member anyway.
            own = {
                name for name in rest if defined.named(name) and not (name == "text" and isinstance(rest[name], str))
            }
            yield from ((name, Given(rest[name], (*given.key, name))) for name in own)
            rest = {name: content for name, content in rest.items() if name not in own}
            known = [*SOURCE_KEYS, *self._members(defined)]
            for name in rest:
                if name not in known or defined.main is None:
                    remedy = nearest(name, known if defined.main else known[len(SOURCE_KEYS) :])
                    raise PipelineError(f"{label} has no part {name}.", remedy, (*given.key, name))
            if rest and defined.main in own:
                remedy = f"Put `{next(iter(rest))}` under `{defined.main}`, or leave one of them out."
                raise PipelineError(f"{label} is given its {defined.main} twice.", remedy, given.key)
            if not rest:
                return
        if defined.main is None:
            remedy = f"Give them by name: {', '.join(self._members(defined))}."
            raise PipelineError(f"{label} has several parts.", remedy, given.key)
        yield defined.main, Given(rest, given.key)

    def _members(self, defined: DataType, depth: int = _DEEPEST) -> list[str]:
        """Its own, and those of its main member."""
        main = defined.named(defined.main)
        inner = self.types.data_types.get(main.type) if main and depth else None
        return [item.key for item in defined.properties] + (self._members(inner, depth - 1) if inner else [])

    def _value(self, item: Property, label: str, given: Given) -> Value:
        content, locale = given.content, None
        if isinstance(content, dict) and local(item.wrapper or "") == "LocalisedCharacterString":
            content = dict(content)
            locale = content.pop("language", None)
            if locale is not None and not (isinstance(locale, str) and locale.replace("-", "").isalpha()):
                raise PipelineError("This is no language code.", "Give one such as por.", (*given.key, "language"))
        source, said = self.sources.parse(item, label, content, given.key)
        return Value(label, given.key, source, said, self._speller(item), locale)

    def _speller(self, item: Property) -> Speller:
        lists = self.types.code_lists
        names = [item.code_list, *lists[item.code_list].narrower.values()] if item.code_list else []
        return Speller(item, {name: lists[name] for name in names})


def _element(owner: str, item: Property) -> str:
    return item.name if prefix(item.name) else f"{prefix(owner)}:{item.name}"


def _how_to_fill(item: Property) -> str:
    if item.type == "height":
        return f"Write `{item.key}: {{field: NAME}}`, or `{item.key}: {{geometry: z}}` to take the geometry's Z."
    if item.type in GEOMETRIES:
        return f"Write `{item.key}: {{field: NAME}}`, which names another geometry of the layer."
    return f"Give it a constant, or a field as in `{item.key}: {{field: NAME}}`."


def _check_constants(slots: list[Slot]) -> None:
    """All that the mapping itself spells out: constants, defaults and the results of look-ups."""
    firsts, mistakes = {slot.about.key: slot.value for slot in slots if slot.value}, Mistakes()
    for slot in slots:
        item = slot.about
        for value in (filler for filler in slot.fillers if isinstance(filler, Value)):
            narrowing = firsts.get(item.narrowed_by or "")
            schemes: list[str | None] = [None]
            if narrowing:
                schemes = [*(narrowing.source.constants or value.spell.lists[item.code_list or ""].narrower)] or schemes
            for text in value.source.constants:
                with mistakes.noted():
                    _check_constant(value, text, schemes)
            if item.implied == "vertical_sense" and value.source.constants != ("height",):
                cause = f"{value.label} is height in every CRS that INSPIRE lists."
                remedy = "Leave it out. Depths can be given as negative heights."
                mistakes.found.append(PipelineError(cause, remedy, value.key))
    mistakes.refuse()
    for slot in slots:
        item, end = slot.about, slot.value
        start = firsts.get(item.after or item.not_before or "")
        if start and end and isinstance(start.source, Constant) and isinstance(end.source, Constant):  # noqa: SIM102
            if not in_order(start.source.text, end.source.text, bool(item.after)):
                raise PipelineError(f"{end.label} must come after {start.label}.", "Correct one of them.", end.key)


def _check_constant(value: Value, text: str, schemes: list[str | None]) -> None:
    misfits = []
    for scheme in schemes:
        try:
            value.spell(text, scheme)
        except Misfit as misfit:
            misfits.append(misfit)
    if len(misfits) == len(schemes):
        best = next((misfit for misfit in misfits if misfit.remedy.startswith("Did you")), misfits[0])
        places = getattr(value.source, "choices", None) or {}
        place = next((("values", name) for name, choice in places.items() if choice == text), ())
        raise PipelineError(
            f"{quoted(text)} cannot be {value.label}: it {best.clause}.", best.remedy, (*value.key, *place)
        )
