"""Which CRS the data is taken to be in: the file's word, its lineage's, and `input.crs`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from pyproj.exceptions import CRSError

from melrica.transforms.crs.equivalence import same_coordinates
from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.recognition import Recognised, recognise, recognise_vertical
from melrica.transforms.crs.reference import Horizontal, Reference, Vertical, crs_from
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..model.plan import Part

_KEY = ("input", "crs")
_OVERRIDE = "Correct input.crs or, if the file is wrong, add `override_crs: true`."


class Statement(Protocol):
    @property
    def crs(self) -> str | None: ...

    @property
    def override_crs(self) -> bool: ...


def declared_reference(source: Statement, part: Part, earlier: Reference | None = None) -> Recognised:
    """`earlier` is the CRS in the lineage of an input that is an intact earlier output."""
    horizontal, vertical = _stated(source.crs)
    own = _own(part, horizontal, source.override_crs)
    if earlier:
        # Some formats lose the vertical CRS, and a table has no CRS at all.
        own = Recognised(earlier, ())
    if own is None and horizontal is None:
        why = f": {part.why_no_crs}" if part.why_no_crs else ""
        remedy = "Melrica cannot tell which it is. Ask whoever made the data, and give its code or name in input.crs."
        raise InputError(f"{part.name} has no CRS{why}.", remedy, _KEY)
    remarks = list(own.remarks) if own else []
    found = own.reference if own else None
    if found and horizontal and not found.horizontal.same_as(horizontal):
        remedy = _way_out(part, found, horizontal, vertical)
        remarks.append(_contradiction(part, found.horizontal, horizontal, source.override_crs, remedy))
    elif found:
        horizontal = found.horizontal
    assert horizontal is not None
    if source.crs == "ellipsoidal":
        vertical = Vertical.ellipsoidal(horizontal.datum.name)
    if found and found.vertical and vertical and not found.vertical.same_as(vertical):
        if earlier:
            raise InputError(
                f"By its lineage, {part.name} is already in {found.vertical.name}; input.crs says {vertical.name}.",
                "Heights are never shifted a second time. Take the vertical CRS out of input.crs.",
                _KEY,
            )
        remarks.append(_contradiction(part, found.vertical, vertical, source.override_crs))
    reference = Reference(horizontal, vertical or (found.vertical if found else None))
    if found is None or (vertical and not found.vertical):
        remarks.append(Remark("crs-supplied", f"The CRS is taken to be {reference.label}, as input.crs says."))
    return Recognised(reference, tuple(remarks))


def stated_vertical(source: Statement) -> bool:
    """Whether `input.crs` says what the heights are."""
    return source.crs == "ellipsoidal" or _stated(source.crs)[1] is not None


def _stated(text: str | None) -> tuple[Horizontal | None, Vertical | None]:
    if text is None or text == "ellipsoidal":
        return None, None
    with suppress(InputError):
        return None, recognise_vertical(text)
    reference = recognise(text).reference
    return reference.horizontal, reference.vertical


def _own(part: Part, stated: Horizontal | None, override: bool) -> Recognised | None:
    if not part.crs:
        return None
    try:
        return recognise(part.crs)
    except InputError as error:
        if stated is None:
            raise InputError(f"{part.name}: {error.cause}", error.remedy, _KEY) from error
        if not override and not _completes(stated, part.crs):
            raise InputError(
                f"{part.name} is not in {stated.name}, as input.crs says. {error.cause}", _OVERRIDE, _KEY
            ) from error
    message = f"The CRS of {part.name} was not recognised, and input.crs was used in its place."
    reference = Reference(stated)
    with suppress(CRSError, InputError):
        if (crs := crs_from(part.crs)).is_compound:
            reference = replace(reference, vertical=recognise_vertical(crs.sub_crs_list[1].to_wkt()))
    return Recognised(reference, (Remark("crs-overridden", message, warning=True),))


def _completes(stated: Horizontal, text: str) -> bool:
    """Whether the file says nothing against the stated CRS, and only fails to name a datum."""
    try:
        crs = crs_from(text)
    except CRSError:
        return False
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    crs = (crs.source_crs if crs.is_bound else None) or crs
    if crs.ellipsoid is None:
        return True
    return abs(crs.ellipsoid.semi_major_metre - stated.datum.semi_major) < 0.01 and same_coordinates(crs, stated.crs)


def _way_out(part: Part, own: Reference, stated: Horizontal, vertical: Vertical | None) -> str:
    """An override is offered only where the coordinates can be in the stated CRS."""
    remedy = _OVERRIDE
    try:
        if part.bounds:
            check_plausible(stated, part.bounds)
    except InputError as error:
        remedy = f"{error.cause} Correct input.crs."
    if vertical and not own.vertical and (alone := "ellipsoidal" if vertical.kind == "ellipsoidal" else vertical.code):
        remedy += f" To keep the file's CRS and add only the heights, give `input.crs: {alone}`."
    return remedy


def _contradiction(
    part: Part, own: Horizontal | Vertical, stated: Horizontal | Vertical, override: bool, remedy: str = _OVERRIDE
) -> Remark:
    own_name, stated_name = (f"{side.name} ({side.code})" if side.code else side.name for side in (own, stated))
    cause = f"{part.name} says that it is in {own_name}, but input.crs says {stated_name}."
    if not override:
        raise InputError(cause, remedy, _KEY)
    return Remark("crs-overridden", f"{cause} input.crs was used, as override_crs asks.", warning=True)
