"""Whether coordinates can be in the CRS that they are declared in."""

from __future__ import annotations

from .area import Bounds
from .errors import InputError
from .operation import Remark
from .reference import Horizontal


def check_plausible(horizontal: Horizontal, bounds: Bounds) -> tuple[Remark, ...]:
    """Refuse bounds that cannot be in the CRS."""
    if horizontal.kind == "geographic" and max(map(abs, bounds)) * horizontal.unit > 720:
        raise InputError(
            f"The coordinates cannot be in {horizontal.name}: they look like metres, not degrees.",
            "Give the projected CRS as input.crs.",
        )
    return ()
