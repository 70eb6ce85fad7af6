"""The CRSs that INSPIRE's data tests accept, and how positions are written in them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from melrica.pipelines.model.plan import Part
from melrica.transforms.catalogue.height_hints import towards_inspire
from melrica.transforms.chain import Chain
from melrica.transforms.crs.reference import Horizontal, Reference, crs_from
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

_EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
_CONTINENT = {f"EPSG:{code}" for code in (4258, 3034, 3035, *range(3038, 3052))}
_ISLANDS = {f"EPSG:{code}" for code in (5013, 5014, 5015)}
_EVRS = {f"EPSG:{code}" for code in (5621, 5730, 9389, 9390)}
# ETRS89's UTM zones 28 to 38 are listed under other codes, with the northing first.
_TWINS = {f"EPSG:{25800 + zone}": f"EPSG:{3012 + zone}" for zone in range(28, 39)}
# EPSG:7409 has EVRF2000 heights, and no others. There is no listed code for ETRS89 with EVRF2007.
_SOLID = {"EPSG:4258+5730": 7409, "EPSG:4258+ellipsoidal": 4937}
_STEPS = ("steps",)


@dataclass(frozen=True)
class System:
    """Each of the three is an srsName: for 2D positions, for 3D ones if there is any, and for a height alone."""

    horizontal: Horizontal
    north_first: bool
    flat: str
    solid: str | None
    heights: str | None


def system_of(chain: Chain, part: Part, has_height_property: bool) -> System:
    target, horizontal = chain.target, chain.target.horizontal
    if horizontal.code not in _CONTINENT | _ISLANDS:
        raise _unlisted(horizontal)
    assert horizontal.code is not None
    solid = None if has_height_property else _SOLID.get(target.label)
    return System(
        horizontal,
        north_first=crs_from(horizontal.code).axis_info[0].direction == "north",
        flat=_address(horizontal.code),
        solid=f"{_EPSG}{solid}" if solid else None,
        heights=_address(_vertical_code(chain, part)) if has_height_property else None,
    )


def system_remarks(target: Reference, system: System, theme: str | None) -> Iterator[Remark]:
    if system.heights and target.vertical and target.vertical.code not in _EVRS:
        message = (
            f"The islands lie outside the EVRS, so their heights stay in {target.vertical.name}. INSPIRE allows that, "
            "but its test of reference systems does not know this one."
        )
        yield Remark("crs-not-inspire", message, warning=True)
    if theme == "cp" and target.horizontal.code == "EPSG:3034":
        yield Remark("second-crs-needed", "INSPIRE asks that parcels in EPSG:3034 be offered in another CRS too.")


def _address(code: str) -> str:
    return _EPSG + code.removeprefix("EPSG:")


def _unlisted(horizontal: Horizontal) -> PipelineError:
    name = f"{horizontal.name} ({horizontal.code})" if horizontal.code else horizontal.name
    cause, datum = f"The steps end in {name}, which is not on INSPIRE's list of CRSs.", horizontal.datum.code
    if horizontal.kind == "geocentric":
        cause = f"The steps end in {name}, and INSPIRE's features are not written in geocentric coordinates."
    if twin := _TWINS.get(horizontal.code or ""):
        remedy = f"End them with `project: {{to: {twin}}}`, which is the same zone under its listed code."
    elif datum == "EPSG:5013":
        remedy = "End them with `project: {to: EPSG:5013}`; in the Azores, EPSG:5014 or EPSG:5015 will do too."
    elif datum == "EPSG:4258":
        remedy = "End them with `project: {to: EPSG:4258}`; EPSG:3035, or a zone such as EPSG:3041, will do too."
    else:
        remedy = "End them in ETRS89, as `helmert: {to: EPSG:4258}` does; in the Azores and Madeira, in EPSG:5013."
    return PipelineError(cause, remedy, _STEPS)


def _vertical_code(chain: Chain, part: Part) -> str:
    vertical, on_islands = chain.target.vertical, chain.target.horizontal.code in _ISLANDS
    if vertical is None:
        cause = f"The heights of {part.name} have no vertical CRS, and INSPIRE gives one with each height."
        raise PipelineError(cause, towards_inspire(chain, part.bounds), ("input", "crs"))
    code = vertical.code or ""
    if code in _EVRS or (on_islands and code.startswith("EPSG:") and vertical.unit == 1):
        return code
    cause = f"The heights of {part.name} end in {vertical.name}, which is not on INSPIRE's list."
    raise PipelineError(cause, towards_inspire(chain, part.bounds), _STEPS)
