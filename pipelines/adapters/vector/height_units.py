"""The unit that a height field states for itself, held against the vertical CRS in whose unit it is converted."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing

from melrica.transforms.crs.reference import Vertical
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .model.layer import Layer

_METRES = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048, "foot": 0.3048}
_METRES |= {"9001": 1.0, "9002": 0.3048, "9003": 0.3048}  # EPSG's codes, as GML may give them.
_ROWS = 50_000


def check_units(layer: Layer, names: Iterable[str], vertical: Vertical) -> Iterator[Remark]:
    """GML's `uom` is a statement, and is refused. A name such as `elev_ft` is only a hint."""
    texts = {field.name for field in layer.fields if field.kind == "text"}
    for name in names:
        for unit in _values(layer, f"{name}_uom") if f"{name}_uom" in texts else ():
            if _differs(re.findall(r"[a-z0-9]+", unit.lower().removesuffix("_i]")), vertical):
                raise InputError(
                    f"The height field {name} of {layer.label} is in {unit}, which is not the unit of {vertical.name}.",
                    "Give a vertical CRS in that unit, or convert the field's values and their unit first.",
                )
        if _differs(re.findall(r"[a-z]+", name.lower())[1:], vertical):
            message = (
                f"In {layer.name}, the name of the height field {name} suggests another unit than that of "
                f"{vertical.name}, in which it is converted. If it has another, convert its values first."
            )
            yield Remark("height-field-unit", message, warning=True)


def _differs(words: list[str], vertical: Vertical) -> bool:
    metres = _METRES.get(words[-1]) if words else None
    return metres is not None and not math.isclose(metres, abs(vertical.unit), rel_tol=1e-4)


def _values(layer: Layer, name: str) -> list[str]:
    with closing(layer.batches([name], _ROWS)) as batches:
        return sorted({text for batch in batches for text in batch.attributes[name].unique().to_pylist() if text})
