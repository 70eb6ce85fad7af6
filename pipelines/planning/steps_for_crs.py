"""The steps that lead to a CRS, for those who name only where they want to end."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from melrica.transforms.crs.recognition import is_ellipsoidal, recognise, recognise_vertical
from melrica.transforms.errors import InputError


def steps_to(crs: str, datum_step: str = "helmert") -> list[dict[str, Any]]:
    if is_ellipsoidal(crs):
        return [{"heights": {"to": "ellipsoidal"}}]
    with suppress(InputError):
        recognise_vertical(crs)
        return [{"heights": {"to": crs}}]
    target = recognise(crs).reference
    horizontal, vertical = target.horizontal, target.vertical
    to = horizontal.code or horizontal.wkt
    if horizontal.kind == "geocentric":
        return [
            {datum_step: {"to": horizontal.datum.code}},
            {"heights": {"to": "ellipsoidal"}},
            {"project": {"to": to}},
        ]
    steps = [{datum_step: {"to": to}}]
    if vertical is None:
        return steps
    if vertical.kind == "ellipsoidal":
        return [*steps, {"heights": {"to": "ellipsoidal"}}]
    heights = {"heights": {"to": vertical.code or vertical.wkt}}
    # Geoids and offsets are tied to Earth-centred datums, so heights change before such a datum is left.
    return [*steps, heights] if horizontal.datum.is_modern else [heights, *steps]
