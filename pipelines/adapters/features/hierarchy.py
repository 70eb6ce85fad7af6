"""The links between administrative units: checked against their levels, and completed in the other direction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from melrica.transforms.errors import InputError

from .mapping.feature_types import local
from .mapping.rows import Rows
from .mapping.rules import Rules, Slot, Value
from .mapping.sources import Void
from .select.mapped_layer import MappedLayer

LEVEL = "nationalLevel"
_UPPER, _LOWER, _CONDOMINIUM = "upperLevelUnit", "lowerLevelUnit", "condominium"
_ADMINISTERED, _ADMINISTERS = "administeredBy", "coAdminister"
_INVERSES = {_UPPER: _LOWER, _LOWER: _UPPER, _ADMINISTERED: _ADMINISTERS, _ADMINISTERS: _ADMINISTERED}
_ORDERS = ("", "1stOrder", "2ndOrder", "3rdOrder", "4thOrder", "5thOrder", "6thOrder")


@dataclass
class _Unit:
    """`links` holds each property's addresses, in order and once each."""

    name: str
    local_id: str
    level: int
    rules: Rules
    item: int
    links: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def refusal(self, role: str, fault: str, remedy: str) -> InputError:
        slot = self.rules.slot(role)
        return InputError(f"{self.name} {fault}.", remedy, slot.key if slot else self.rules.key)


def is_administrative(rules: Rules) -> bool:
    return local(rules.element) == "AdministrativeUnit" and all(map(rules.slot, (LEVEL, _CONDOMINIUM, *_INVERSES)))


def linked(layers: Sequence[MappedLayer]) -> list[Rules]:
    """Each layer's rules, with the links of its units worked out."""
    units = {f"#{name}": unit for item, layer in enumerate(layers) for name, unit in _units(layer, item)}
    for unit in units.values():
        _check(unit, units)
    stated = [(own, role, other) for own, unit in units.items() for role in _INVERSES for other in unit.links[role]]
    for own, role, other in stated:
        # INSPIRE's tests want a lower unit to be on the very next level.
        if other in units and (role != _UPPER or units[own].level == units[other].level + 1):
            units[other].links[_INVERSES[role]][own] = None
    for unit in units.values():
        if len(uppers := [units[a].local_id if a in units else a for a in unit.links[_UPPER]]) > 1:
            raise unit.refusal(_UPPER, f"lies under both {uppers[0]} and {uppers[1]}", "A unit has one upper unit.")
    lowest = max((unit.level for unit in units.values()), default=0)
    completed = []
    for item, layer in enumerate(layers):
        own_units = {address[1:]: unit for address, unit in units.items() if unit.item == item}
        slots = [
            _completed(slot, own_units, lowest) if own_units and slot.about.key in _INVERSES else slot
            for slot in layer.rules.slots
        ]
        completed.append(replace(layer.rules, slots=tuple(slots)))
    return completed


def _units(layer: MappedLayer, item: int) -> Iterator[tuple[str, _Unit]]:
    rules = layer.rules
    for batch in layer.chosen() if is_administrative(rules) else ():
        rows = Rows.of(batch, layer.label)
        rules.identify(rows)
        assert rows.gml_ids is not None and rows.local_ids is not None
        columns = [
            (slot.about.key, filler.texts(rows).to_pylist())
            for slot in rules.slots
            for filler in slot.fillers
            if slot.about.key in (LEVEL, _CONDOMINIUM, *_INVERSES) and isinstance(filler, Value)
        ]
        for row, name in enumerate(rows.gml_ids.to_pylist()):
            unit = _Unit(rows.name(row), rows.local_ids[row].as_py(), 0, rules, item)
            for role, texts in columns:
                if texts[row] is not None:
                    unit.links[role][texts[row]] = None
            if not unit.links[LEVEL]:
                raise unit.refusal(LEVEL, f"has no value for {LEVEL}", "Give it one, or give the mapping a `default`.")
            unit.level = _ORDERS.index(next(iter(unit.links[LEVEL])).rpartition("/")[2])
            yield name, unit


def _check(unit: _Unit, units: dict[str, _Unit]) -> None:
    order = _ORDERS[unit.level]
    for role, forbidden in ((_UPPER, unit.level == 1), (_LOWER, unit.level == 6), (_CONDOMINIUM, unit.level > 1)):
        if forbidden and unit.links[role]:
            raise unit.refusal(role, f"is of the {order}, and so cannot have a {role}", "Leave it without one.")
    for role in _INVERSES:
        for address in (address for address in unit.links[role] if address.startswith("#")):
            if (other := units.get(address)) is None:
                raise unit.refusal(
                    role,
                    f"has {address.partition('.')[2]} as its {role}, and no unit of the output has that localId",
                    "Map that unit too, give its http address, or leave the property out.",
                )
            wrong = {_UPPER: other.level >= unit.level, _LOWER: other.level != unit.level + 1}.get(role, other is unit)
            if wrong:
                fault = f"is of the {order}, and its {role} {other.local_id} is of the {_ORDERS[other.level]}"
                remedy = "An upper unit is on a higher level, a lower one on the next, and none administers itself."
                raise unit.refusal(role, fault, remedy)


def _completed(slot: Slot, units: dict[str, _Unit], lowest: int) -> Slot:
    """The schema lets these be absent, but INSPIRE's tests want a link or a void wherever the level calls for one."""
    role, links = slot.about.key, dict[str, tuple[str, ...] | Void]()
    void = slot.void or Void("Unknown" if slot.fillers else "Unpopulated")
    for name, unit in units.items():
        called_for = {_UPPER: unit.level > 1 and not unit.links[_ADMINISTERED], _LOWER: unit.level < lowest}
        if unit.links[role] and not slot.void:
            links[name] = tuple(unit.links[role])
        elif called_for.get(role) or (slot.void and (role, unit.level) not in ((_UPPER, 1), (_LOWER, 6))):
            links[name] = void
    return replace(slot, links=links)
