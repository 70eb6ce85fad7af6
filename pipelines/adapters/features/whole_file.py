"""What no partition can tell alone: that identifiers are unique, links lead somewhere, and units do not overlap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .lay_out import Target
from .mapping.feature_types import IDENTIFIER
from .mapping.rows import joined, mask
from .mapping.sources import Void
from .mapping.values import from_name
from .write.partition import Members

_SLIVER = 0.5
"""Metres. A thinner overlap may come of the conversion itself, where a corner lies on a neighbour's long edge."""
_DEGREE = 111_000


@dataclass
class Ledger:
    """It keeps each feature's identifier, and the geometries of administrative units."""

    entries: list[tuple[Target, Members]] = field(default_factory=list)

    def add(self, target: Target, members: Members) -> None:
        if members.gml_ids is not None or members.links:
            self.entries.append((target, replace(members, xml=pa.py_buffer(b""))))

    def check(self) -> Iterator[Remark]:
        named = Ledger([entry for entry in self.entries if entry[1].gml_ids is not None])
        gml_ids = pa.chunked_array([members.gml_ids for _, members in named.entries], pa.string())
        named._check_unique(gml_ids)
        if len({target.rules.element for target, _ in named.entries}) > 1:
            identities = [
                joined(
                    members.namespaces.dictionary_decode(),
                    " ",
                    pc.utf8_slice_codeunits(members.gml_ids, len(target.rules.id_start)),
                )
                for target, members in named.entries
                if members.namespaces is not None
            ]
            named._check_unique(pa.chunked_array(identities, pa.string()))
        self._check_links(gml_ids)
        yield from Ledger([entry for entry in self.entries if entry[1].units])._check_overlaps()

    def _feature(self, place: int) -> tuple[Target, str, str]:
        """Its item of the mapping, its name in the input, and its localId."""
        for target, members in self.entries:
            if place < members.ids.size:
                own = "" if members.gml_ids is None else members.gml_ids[place].as_py()[len(target.rules.id_start) :]
                return target, f"feature {members.ids[place]} of {target.layer.label}", from_name(own)
            place -= members.ids.size
        raise IndexError(place)

    def _check_unique(self, names: pa.ChunkedArray) -> None:
        if pc.count_distinct(names).as_py() == len(names):
            return
        codes = names.combine_chunks().dictionary_encode().indices.to_numpy()
        firsts = np.unique(codes, return_index=True)[1]
        repeats = np.flatnonzero(firsts[codes] != np.arange(codes.size))
        (earlier, one, _), (target, other, local_id) = (
            self._feature(firsts[codes[repeats[0]]]),
            self._feature(repeats[0]),
        )
        more = f" In all, {repeats.size:,} features repeat an earlier one's." * (repeats.size > 1)
        remedy = 'Tell them apart, as in `{text: "A.{NAME}"}`, or see that no row is mapped twice.'
        if earlier is target:
            remedy = "Take it from a field that is unique or, if they are parts of one feature, add `merge: true`."
        slot = target.rules.slot(IDENTIFIER)
        raise InputError(
            f"Both {one} and {other} have the {IDENTIFIER} {local_id}.{more}", remedy, slot.key if slot else ()
        )

    def _check_links(self, gml_ids: pa.ChunkedArray) -> None:
        found = [(index, *link) for index, (_, members) in enumerate(self.entries) for link in members.links]
        ends = pa.chunked_array([pc.utf8_slice_codeunits(addresses, 1) for *_, addresses in found], pa.string())
        if (loose := mask(pc.and_(ends.is_valid(), pc.invert(pc.is_in(ends, gml_ids))).combine_chunks())).any():
            row = int(loose.argmax())
            missing = from_name(ends[row].as_py().partition(".")[2])
            for index, value, addresses in found:
                if row < len(addresses):
                    name = Ledger([self.entries[index]])._feature(row)[1]
                    raise InputError(
                        f"The {value.label} of {name} is {missing}, "
                        f"and no {value.spell.about.target} of the output has that localId.",
                        "Map that feature too, give its http address, or leave the property out.",
                        value.key,
                    )
                row -= len(addresses)
        # The plan has checked the links between units, but `outside: drop` may since have left one of them out.
        slots = {id(slot): slot for target, _ in self.entries for slot in target.rules.slots if slot.links}
        written = set(gml_ids.to_pylist()) if slots else set()
        for slot in slots.values():
            for own, links in (slot.links or {}).items():
                for address in () if own not in written or isinstance(links, Void) else links:
                    if address.startswith("#") and address[1:] not in written:
                        unit, other = (from_name(name.partition(".")[2]) for name in (own, address))
                        cause = f"The unit {unit} has {other} as its {slot.label}, and that could not be converted."
                        raise InputError(cause, "Leave it out with `where`, or use a step that covers it.", slot.key)

    def _check_overlaps(self) -> Iterator[Remark]:
        units = [members.units for _, members in self.entries if members.units]
        if not units:
            return
        levels = np.array([level for own, _ in units for level in own.to_pylist()])
        areas = np.concatenate([own for _, own in units])
        in_degrees = self.entries[0][0].system.horizontal.kind == "geographic"
        slivers = []
        for level in np.unique(levels):
            places = np.flatnonzero(levels == level)
            pairs = places[shapely.STRtree(areas[places]).query(areas[places])]
            pairs = pairs[:, pairs[0] < pairs[1]]
            for one, other in pairs[:, shapely.relate_pattern(*areas[pairs], "T********")].T.tolist():
                shared = areas[one].intersection(areas[other])
                (_, first, first_id), (target, second, second_id) = self._feature(one), self._feature(other)
                if not (core := shared.buffer(-_SLIVER / 2 / (_DEGREE if in_degrees else 1))).is_empty:
                    x, y = core.representative_point().coords[0][:2]
                    raise InputError(
                        f"The units {first_id} ({first}) and {second_id} ({second}) are on one level, and overlap at "
                        f"{x:.10g}, {y:.10g} in the output's CRS.",
                        "Correct their boundary or their nationalLevel. "
                        "If they only touch in the input, set output.densify.",
                        target.rules.key,
                    )
                slivers.append(f"{first_id} and {second_id}")
        if slivers:
            message = (
                f"{len(slivers):,} pairs of units on one level overlap in slivers under {_SLIVER} m wide, "
                f"first {slivers[0]}. INSPIRE's tests allow none: give neighbours the same vertices where they meet."
            )
            yield Remark("units-overlap", message, warning=True, count=len(slivers))
