"""Properties as XML, for all the features of a partition at once. Users' text enters only through `escaped`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.points import Mask

from ...nodata import NoData, spelt
from ...vector.geometry.wkb import Wkb, decode
from ..mapping.feature_types import CODE_LISTS, GEOMETRIES, prefix
from ..mapping.geometries import as_wkb, straight
from ..mapping.rows import Rows, as_texts, joined, mask
from ..mapping.rules import Group, Slot, Value
from ..mapping.sources import Constant, FromGeometry, Void
from ..mapping.values import in_order
from ..systems import System
from .geometry import geometry_texts

Pieces = list[str | pa.Array]
"""Texts to be joined row by row. A plain one is the same in every row."""
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"}
_ISO_REASONS = {"Unpopulated": "other:unpopulated", "Unknown": "unknown", "Withheld": "withheld"}


class Filled(NamedTuple):
    """The pieces count only where a value is `present`. `reasons` says why not, where the mapping does."""

    pieces: Pieces
    present: Mask
    reasons: pa.Array | None = None


@dataclass
class Elements:
    """`filled` counts the features that have each value, and `links` are the addresses that lead into the file."""

    rows: Rows
    system: System
    heights: Mapping[str, str]
    nodata: NoData
    filled: Counter[str] = field(default_factory=Counter)
    links: list[tuple[Value, pa.Array]] = field(default_factory=list)

    def of(
        self, slots: Sequence[Slot], within: Mask, between: str = "", lead: tuple[int, Filled] | None = None
    ) -> Pieces:
        """For the rows `within`. One slot may have been filled already."""
        pieces: Pieces = []
        for index, slot in enumerate(slots):
            own = self._settled(
                slot, lead[1] if lead and lead[0] == index else self._filled(slot, slots, within), within
            )
            pieces += [between, *own] if own else []
            self._check_order(slot, slots)
        return pieces

    def _filled(self, slot: Slot, slots: Sequence[Slot], within: Mask) -> Filled:
        if slot.links is not None:
            return self._linked(slot, slot.links)
        each = [
            self._group(slot, filler, within) if isinstance(filler, Group) else self._value(slot, filler, slots, within)
            for filler in slot.fillers
        ]
        if len(each) < 2:
            return each[0] if each else Filled([], np.zeros(len(self.rows), bool))
        pieces = [piece for one in each for piece in _where(one.present, one.pieces, [""])]
        reasons = [one.reasons for one in each if one.reasons is not None]
        return Filled(
            pieces, np.logical_or.reduce([one.present for one in each]), pc.coalesce(*reasons) if reasons else None
        )

    def _settled(self, slot: Slot, filled: Filled, within: Mask) -> Pieces:
        """Where a value is lacking the property is void, or left out, or else the run stops."""
        if slot.links is not None:
            return filled.pieces
        if not slot.fillers:
            return [void(slot, slot.void.reason)] if slot.void else []
        item, lacking = slot.about, within & ~filled.present
        if not lacking.any():
            return filled.pieces
        if item.required and not item.voidable:
            ways = "give the mapping a `default`, " * (item.type not in GEOMETRIES and item.type != "height")
            unwanted = "[values]" if item.type in GEOMETRIES else "null"
            remedy = f"Give it one, {ways}or leave such rows out with `where: {{FIELD: {{not: {unwanted}}}}}`."
            raise self.rows.refusal(lacking, f"has no value for {slot.label}, which cannot be void", remedy, slot.key)
        otherwise: str | pa.Array = void(slot, "Unknown") if item.required else ""
        if filled.reasons is not None and item.voidable:
            reasons = filled.reasons.dictionary_encode()
            voids = pa.array([void(slot, reason) for reason in reasons.dictionary.to_pylist()], pa.string())
            otherwise = voids.take(reasons.indices).fill_null(otherwise)
        return _where(filled.present, filled.pieces, [otherwise])

    def _group(self, slot: Slot, group: Group, within: Mask) -> Filled:
        lead = self._filled(group.slots[group.lead], group.slots, within)
        inner = self.of(group.slots, within & lead.present, lead=(group.lead, lead))
        pieces = [f"<{slot.element}><{group.element}>", *inner, f"</{group.element}></{slot.element}>"]
        return Filled(pieces, lead.present, lead.reasons)

    def _value(self, slot: Slot, value: Value, slots: Sequence[Slot], within: Mask) -> Filled:
        item, tag = slot.about, slot.element
        if item.type in GEOMETRIES:
            texts = self._geometry(slot, value)
            pieces: Pieces = [f"<{tag}>", texts, f"</{tag}>"]
        elif item.type == "height":
            texts = as_texts(pa.array(self._heights(value).round(6) + 0.0))
            pieces = [f'<{tag} srsName="{self.system.heights}" srsDimension="1">', texts, f"</{tag}>"]
        else:
            narrowing = _named(slots, item.narrowed_by)
            texts = value.texts(self.rows, narrowing.texts(self.rows) if narrowing else None)
            is_constant = isinstance(value.source, Constant) and not narrowing
            pieces = _simple(slot, value, escaped(texts[:1])[0].as_py() if is_constant else escaped(texts))
            if item.target:
                self.links.append((value, pc.if_else(pc.starts_with(texts, "#"), texts, None)))
        present = mask(texts.is_valid())
        self.filled[value.label] += int((present & within).sum())
        return Filled(pieces, present, None if item.type == "height" else value.source.reasons(self.rows))

    def _heights(self, value: Value) -> Floats:
        """Screened here too, since heights that no step converts have met no other check."""
        heights = self.nodata.known(self.rows.column(self.heights[value.label]).to_numpy(zero_copy_only=False))
        if (odd := self.nodata.impossible(heights)) is not None:
            fault = f"has {spelt(heights[odd][0])} for {value.label}, which cannot be a height"
            raise self.rows.refusal(odd, fault, "Correct it, or leave such rows out with `where`.", value.key)
        return heights

    def _geometry(self, slot: Slot, value: Value) -> pa.Array:
        rows, system = self.rows, self.system
        if value.source == FromGeometry("own"):
            shapes = rows.shapes
        elif value.source == FromGeometry("point"):
            shapes = decode(as_wkb(shapely.force_2d(np.asarray(rows.frame.representative_point()))))
        else:
            shapes = straight(Wkb.from_arrow(rows.column(value.source.fields[0])), rows, value.key)[0]
        assert shapes is not None
        if shapes.z is not None and system.solid:
            shapes = replace(shapes, z=self.nodata.known(shapes.z))

        def refusal(row: int, fault: str) -> InputError:
            return rows.refusal(
                row, f"{fault} for {value.label}", "Correct it, or leave it out with `where`.", value.key
            )

        return geometry_texts(shapes, GEOMETRIES[slot.about.type], system, refusal)

    def _linked(self, slot: Slot, links: Mapping[str, tuple[str, ...] | Void]) -> Filled:
        assert self.rows.gml_ids is not None
        found = [links.get(name, ()) for name in self.rows.gml_ids.to_pylist()]
        texts = [
            void(slot, own.reason)
            if isinstance(own, Void)
            else "".join(f'<{slot.element} xlink:href="{escaped_text(address)}"/>' for address in own)
            for own in found
        ]
        present = np.array([bool(own) and not isinstance(own, Void) for own in found], bool)
        self.filled[slot.label] += int(present.sum())
        return Filled([pa.array(texts, pa.string())] if any(texts) else [], present)

    def _check_order(self, slot: Slot, slots: Sequence[Slot]) -> None:
        item, end = slot.about, slot.value
        if not end or not (start := _named(slots, item.after or item.not_before)):
            return
        pairs = joined(start.texts(self.rows), " ", end.texts(self.rows))
        for pair in pc.unique(pairs.drop_null()).to_pylist():
            first, second = pair.split()
            if not in_order(first, second, bool(item.after)):
                fault = f"has {second} for {end.label}, which is not after its {start.label}, {first}"
                raise self.rows.refusal(mask(pc.equal(pairs, pair)), fault, "Correct one of them.", end.key)


def void(slot: Slot, reason: str) -> str:
    """ISO 19139's elements have an attribute and words of their own for it, and cannot be nil."""
    if prefix(slot.element) == "gmd":
        return f'<{slot.element} gco:nilReason="{_ISO_REASONS[reason]}"/>'
    unit = f' uom="{slot.about.uom}"' if slot.about.uom else ""
    name = "gco:nilReason" if slot.about.wrapper else "nilReason"
    return f'<{slot.element}{unit} {name}="{CODE_LISTS}VoidReasonValue/{reason}" xsi:nil="true"/>'


def escaped(texts: pa.Array) -> pa.Array:
    if pc.match_substring_regex(texts, f"[{''.join(_ENTITIES)}]").true_count:
        for character, entity in _ENTITIES.items():
            texts = pc.replace_substring(texts, character, entity)
    return texts


def escaped_text(text: str) -> str:
    return text.translate(str.maketrans(_ENTITIES))


def whole(pieces: Iterable[str | pa.Array]) -> str | pa.Array:
    merged = [
        piece
        for is_plain, run in groupby(pieces, lambda piece: isinstance(piece, str))
        for piece in (["".join(run)] if is_plain else run)
    ]
    return merged[0] if len(merged) == 1 else joined(*merged)


def _where(chosen: Mask, pieces: Pieces, otherwise: Pieces) -> Pieces:
    return pieces if chosen.all() else [pc.if_else(chosen, whole(pieces), whole(otherwise))]


def _named(slots: Sequence[Slot], key: str | None) -> Value | None:
    return next((slot.value for slot in slots if slot.about.key == key), None)


def _simple(slot: Slot, value: Value, text: str | pa.Array) -> Pieces:
    item, tag = slot.about, slot.element
    if item.wrapper and item.code_list:
        start = f'<{tag}><{item.wrapper} codeList="{value.spell.list_address(item.code_list)}" codeListValue="'
        return [start, text, '">', text, f"</{item.wrapper}></{tag}>"]
    if item.wrapper:
        locale = f' locale="{escaped_text(value.locale)}"' if value.locale else ""
        return [f"<{tag}><{item.wrapper}{locale}>", text, f"</{item.wrapper}></{tag}>"]
    if item.type in ("code", "link"):
        return [f'<{tag} xlink:href="', text, '"/>']
    return [f'<{tag} uom="{item.uom}">' if item.uom else f"<{tag}>", text, f"</{tag}>"]
