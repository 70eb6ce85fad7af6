"""MGI (Ferro), EPSG:4805: one code for two datums, told apart by where the data lies.

Austria counts Ferro 17°40′ west of Greenwich (EPSG:3895, to MGI). The former Yugoslavia counted it 17°39′46.02″ west
(EPSG:3913, to MGI 1901), which is 300 m away. EPSG's projected CRSs on it are all Austria's.
"""

from __future__ import annotations

from dataclasses import replace

from ..area import Area
from ..crs.datums import datum_by_code
from ..crs.reference import Reference
from ..operation import Remark
from .countries import place_of

_FERRO, _MGI_1901 = "EPSG:4805", "EPSG:3906"
_YUGOSLAVIA = ("Slovenia", "Croatia", "Bosnia and Herzegovina", "Serbia", "Montenegro", "Kosovo", "North Macedonia")
_BOTH = 0.1
"""The least part of the data's box that each side must have for the datum to be in doubt."""


def as_used_at(reference: Reference, area: Area | None) -> Reference:
    if reference.horizontal.code != _FERRO:
        return reference
    yugoslav, austrian = _shares(area)
    if yugoslav <= austrian:
        return reference
    return replace(reference, horizontal=replace(reference.horizontal, datum=datum_by_code(_MGI_1901)))


def remarks_on(reference: Reference, area: Area | None) -> list[Remark]:
    """What `as_used_at` does, unless the data is plainly Austria's."""
    if reference.horizontal.code != _FERRO:
        return []
    yugoslav, austrian = _shares(area)
    if min(yugoslav, austrian) >= _BOTH:
        message = (
            "The data lies near the border of Austria and Slovenia, whose Ferro meridians are 300 m apart."
            f" MGI (Ferro) was taken as {'MGI 1901 (Slovenia)' if yugoslav > austrian else 'MGI (Austria)'}. If that"
            " is wrong, use longitudes from Greenwich: EPSG:4312 in Austria, or EPSG:3906 in Slovenia."
        )
        return [Remark("datum-by-place", message, warning=True)]
    message = "The data lies in the former Yugoslavia, where MGI (Ferro) is MGI 1901 by EPSG:3913."
    return [Remark("datum-by-place", message)] if yugoslav > austrian else []


def _shares(area: Area | None) -> tuple[float, float]:
    shares = place_of(area).shares
    return sum(shares.get(country, 0) for country in _YUGOSLAVIA), shares.get("Austria", 0)
