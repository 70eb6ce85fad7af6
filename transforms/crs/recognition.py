"""From whatever a user or a file says to the reference system that is meant.

Equal systems give equal values, built from the register. Parameters are believed before names and codes.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from pyproj import CRS

from ..errors import InputError
from ..operation import Remark
from .horizontal import Shift, resolve_horizontal
from .parse import brief, read_parts
from .portuguese import means_ellipsoidal, systems_called
from .reference import Horizontal, Reference, Vertical, code_of
from .vertical import own_vertical, resolve_vertical

_ELLIPSOIDAL = re.compile(r"ellipsoid(al)?( heights?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Recognised:
    reference: Reference
    remarks: tuple[Remark, ...] = ()


@lru_cache(maxsize=256)
def recognise(text: str) -> Recognised:
    """The system meant by a code, URN, name, PROJ string, WKT or PROJJSON, or by `horizontal+vertical`."""
    first, heights = read_parts(text)
    whole, shift, remarks = _unbound(first.crs)
    if whole.is_vertical and not whole.is_compound:
        raise InputError(
            f"{brief(text)} is a vertical CRS ({whole.name}), and says nothing of positions.",
            "Give a horizontal CRS here. To change heights, use the step"
            f" `heights: {{to: {code_of(whole) or whole.name}}}`.",
        )
    reference = _resolve(whole, shift, remarks)
    if heights is not None:
        reference = _with_heights(reference, heights, remarks)
    # A compound or 3D code is split into its parts, which changes nothing.
    if first.said != (code_of(whole) if len(whole.axis_info) == 3 else reference.horizontal.code):
        what = _titled(reference.label, reference.name, first.said)
        if reference.horizontal.code is None:
            what = f"a system of its own on the datum {reference.horizontal.datum.name} ({reference.name})"
        remarks.insert(0, Remark("crs-recognised", f"The CRS {first.said} was recognised as {what}."))
    return Recognised(reference, tuple(remarks))


def _titled(code: str, name: str, said: str) -> str:
    return code if said.strip('"') == name else f"{code} ({name})"


def is_ellipsoidal(text: str) -> bool:
    """Whether a text stands for heights on the ellipsoid of the data's own datum."""
    return bool(_ELLIPSOIDAL.fullmatch(text.strip())) or means_ellipsoidal(text)


def recognise_vertical(text: str) -> Vertical:
    """The vertical CRS meant by a code, a name or WKT."""
    return _vertical(text)[0]


@lru_cache(maxsize=256)
def _vertical(text: str) -> tuple[Vertical, tuple[Remark, ...]]:
    if own := own_vertical(text.strip()):
        return own, ()
    part, heights = read_parts(text, vertical=True)
    crs, _, remarks = _unbound(part.crs)
    if heights is not None or crs.is_compound:
        inner = heights or code_of(crs.sub_crs_list[-1]) or "EPSG:5621"
        raise InputError(
            f"{brief(text)} is a compound CRS, where only a vertical one is wanted.",
            f"Give its vertical part alone, as in {inner}.",
        )
    if not crs.is_vertical:
        # An island's name is that of its geodetic datum too.
        island = systems_called(f"altitudes {text}")
        example = f"{island[0].code} ({island[0].name})" if len(island) == 1 else "EPSG:5780 (Cascais)"
        raise InputError(
            f"{brief(text)} is not a vertical CRS: it is {crs.name} ({crs.type_name}).",
            f"Give one such as {example}, or write `ellipsoidal`.",
        )
    vertical, doubts = resolve_vertical(crs)
    if vertical is None:
        raise InputError(f"The vertical CRS {brief(text)} names no datum.", "Give its EPSG code.")
    if part.said != vertical.code:
        meant = _titled(vertical.code, vertical.name, part.said) if vertical.code else vertical.name
        remarks.append(Remark("crs-recognised", f"The vertical CRS {part.said} was recognised as {meant}."))
    return vertical, (*remarks, *doubts)


def _resolve(crs: CRS, shift: Shift | None, remarks: list[Remark]) -> Reference:
    if crs.is_compound:
        first, *others = crs.sub_crs_list
        flat, own_shift, ignored = _unbound(first)
        remarks += ignored
        reference = _resolve(flat, own_shift or shift, remarks)
        for other in others:
            other, _, ignored = _unbound(other)
            if other.is_vertical and _ELLIPSOIDAL.fullmatch(other.name) and Vertical.of(other).unit == 1:
                reference = _ellipsoidal(reference.horizontal)
            elif other.is_vertical:
                vertical, doubts = resolve_vertical(other)
                reference = Reference(reference.horizontal, vertical)
                remarks += ignored + doubts
            else:
                message = f'The CRS\'s part "{other.name}" ({other.type_name}) was left out.'
                remarks.append(Remark("crs-part-ignored", message, warning=True))
        return reference
    solid = len(crs.axis_info) == 3
    if solid and (crs.axis_info[2].unit_conversion_factor != 1 or crs.axis_info[2].direction == "down"):
        raise InputError(f'The third axis of "{crs.name}" is not metres upward.', "Convert the data to metres.")
    horizontal, doubts = resolve_horizontal(crs.to_2d() if solid and not crs.is_geocentric else crs, shift)
    remarks += doubts
    return _ellipsoidal(horizontal) if solid else Reference(horizontal)


def _with_heights(reference: Reference, heights: str, remarks: list[Remark]) -> Reference:
    vertical = _ellipsoidal(reference.horizontal).vertical
    if not is_ellipsoidal(heights):
        vertical, said = _vertical(heights)
        remarks += said
    if reference.vertical and reference.vertical != vertical:
        raise InputError(
            f"{reference.name} already says what its heights are, so {brief(heights)} cannot be added.",
            "Remove the plus sign and what follows it."
            if reference.horizontal.kind == "geocentric"
            else f"Put a 2D CRS before the plus sign: `{Reference(reference.horizontal, vertical).label}`.",
        )
    return Reference(reference.horizontal, vertical)


def _ellipsoidal(horizontal: Horizontal) -> Reference:
    return Reference(horizontal, Vertical.ellipsoidal(horizontal.datum.name))


def _unbound(crs: CRS) -> tuple[CRS, Shift | None, list[Remark]]:
    """A CRS without the transformation bound to it: the steps choose those, never the file."""
    if not crs.is_bound:
        return crs, None, []
    assert crs.source_crs is not None and crs.coordinate_operation is not None
    numbers = list(crs.coordinate_operation.towgs84)
    clause = f"TOWGS84[{', '.join(f'{number:.10g}' for number in numbers)}]"
    if not numbers:
        clause = f'transformation "{crs.coordinate_operation.name}"'
    message = f"The CRS's own {clause} was ignored: only the pipeline's steps change a datum."
    return crs.source_crs, tuple(numbers[:3]) or None, [Remark("towgs84-ignored", message)]
