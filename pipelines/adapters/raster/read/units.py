"""The unit of a band of heights, held against its vertical CRS."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from melrica.transforms.crs.recognition import recognise, recognise_vertical
from melrica.transforms.crs.reference import Horizontal, Vertical
from melrica.transforms.errors import InputError

_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters", "metro", "metros"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot", "international feet"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot us", "us ft"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter", "centimetres", "centimeters"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter", "millimetres", "millimeters"), 0.001),
}
_DATUM_WORDS = re.compile(r"\s+\(?(above\b|a\.?m?\.?s\.?l\b|msl\b).*")


def unit_factor(name: str, unit: str, own_crs: str | None, stated_crs: str | None, override: bool) -> float:
    """What takes the band's values to the unit of their vertical CRS or, where there is none, to metres."""
    own, stated = vertical_in(own_crs), vertical_in(stated_crs)
    binding = None if override and stated else own
    vertical = binding or stated
    metres = metres_in(unit)
    if metres is None:
        if is_stated(unit) and vertical and not override:
            raise InputError(
                f"The band of {name} is in {unit!r}, which is not a known unit of height.",
                "If its values are in the unit of the vertical CRS, give input.crs with `override_crs: true`."
                " If they are not heights, set `input.values: continuous`.",
            )
        return 1.0
    # A plain "foot" may be either of the two, which differ by 2 ppm.
    if math.isclose(metres, abs(vertical.unit) if vertical else 1.0, rel_tol=1e-5):
        return 1.0
    if vertical and (binding or abs(vertical.unit) != 1):
        raise InputError(
            f"The band of {name} is in {unit}, which contradicts its vertical CRS, {vertical.name}.",
            "Correct the file or, if the band's unit is the right one, give input.crs with `override_crs: true`.",
        )
    return metres


def metres_in(unit: str) -> float | None:
    """None for what is no known unit of length."""
    words = _DATUM_WORDS.sub("", unit.lower().replace("_", " ")).strip()
    # UDUNITS, which CF follows, spells a foot as "0.3048 m".
    multiple = re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?) (.+)", words)
    metres = _METRES_PER_UNIT.get(multiple[2] if multiple else words)
    return metres * float(multiple[1]) if metres and multiple else metres


def is_stated(unit: str) -> bool:
    return unit.lower().strip() not in ("", "unknown", "unspecified", "none", "1")


def horizontal_in(crs: str | None) -> Horizontal | None:
    with suppress(InputError):
        return recognise(crs).reference.horizontal if crs else None
    return None


def vertical_in(crs: str | None) -> Vertical | None:
    """Text that cannot be recognised is the planner's to complain of."""
    if crs == "ellipsoidal":
        return Vertical.ellipsoidal("")
    if crs:
        with suppress(InputError):
            return recognise(crs).reference.vertical
        with suppress(InputError):
            return recognise_vertical(crs)
    return None
