"""An output's layers, read afresh and held against its lineage: before it is published, and by `verify`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Literal

from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import MelricaError

from ..adapters.registry import kind_named
from ..model.lineage import Lineage
from ..model.outcome import Contents


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "failed"]
    message: str


def check_layers(output: Path, lineage: Lineage, contents: Sequence[Contents] = ()) -> Iterator[Finding]:
    """`contents` is what the adapter found, if it has read the output back itself."""
    kind, counts = kind_named(lineage.kind), Counter[str]()
    for layer in lineage.layers:  # Several layers of the input may have become one feature type.
        counts[layer.name] += layer.count
    several = len(counts) > 1
    writing = kind.writing_of(output)
    # Of those that became one, any that has heights speaks for the CRS.
    ranked = sorted(
        enumerate(lineage.layers), key=lambda item: bool(item[1].count and item[1].crs and item[1].crs.vertical)
    )
    for index, layer in sorted({layer.name: (index, layer) for index, layer in ranked}.values(), key=itemgetter(0)):
        name = f"Layer {layer.name}" if several else output.name
        try:
            # A single layer may be named after the output, and not after the input.
            found = contents[index] if contents else kind.read_back(output, layer.name if several else None)
            if layer.crs:
                yield _crs(name, found.crs, layer.crs.wkt, bool(writing and writing.holds_compound_crs))
        # A damaged file can make a reader raise anything at all.
        except Exception as error:
            cause = error.cause if isinstance(error, MelricaError) else f"{str(error).rstrip('.')}."
            yield Finding("failed", f"{name} cannot be read back: {cause}")
            continue
        unit, count = kind.written_unit, counts[layer.name]
        if found.count == count:
            yield Finding("ok", f"{name} holds {count} {unit}.")
        else:
            yield Finding("failed", f"{name} holds {found.count} {unit}, and the lineage gives {count}.")


def _crs(name: str, text: str | None, stated_wkt: str, holds_any: bool) -> Finding:
    stated = recognise(stated_wkt).reference
    if text is None:
        verdict: Literal["failed", "note"] = "failed" if holds_any else "note"
        return Finding(verdict, f"{name} carries no CRS of its own; the lineage gives {stated.label}.")
    found = recognise(text).reference
    both = found.vertical and stated.vertical and found.vertical.same_as(stated.vertical)
    if found.horizontal.same_as(stated.horizontal):
        if both or found.vertical == stated.vertical:
            return Finding("ok", f"{name} reads back with the CRS {stated.label}.")
        if found.vertical is None and not holds_any:
            return Finding("note", f"{name} reads back as {found.label}; only the lineage says {stated.label}.")
    return Finding("failed", f"{name} reads back with the CRS {found.label}, and the lineage gives {stated.label}.")
