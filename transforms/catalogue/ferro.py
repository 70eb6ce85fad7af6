"""MGI (Ferro), EPSG:4805: one code for two datums, told apart by where the data lies.

Austria counts Ferro 17°40′ west of Greenwich (EPSG:3895, to MGI). The former Yugoslavia counted it 17°39′46.02″ west
(EPSG:3913, to MGI 1901), which is 300 m away. EPSG's projected CRSs on it are all Austria's.
"""

from __future__ import annotations

from dataclasses import replace

from ..area import Area
from ..crs.datums import datum_by_code
from ..crs.reference import Reference
from .countries import place_of

_FERRO, _MGI_1901 = "EPSG:4805", "EPSG:3906"
_YUGOSLAVIA = ("Slovenia", "Croatia", "Bosnia and Herzegovina", "Serbia", "Montenegro", "Kosovo", "North Macedonia")


def as_used_at(reference: Reference, area: Area | None) -> Reference:
    if reference.horizontal.code != _FERRO:
        return reference
    shares = place_of(area).shares
    if sum(shares.get(country, 0) for country in _YUGOSLAVIA) <= shares.get("Austria", 0):
        return reference
    return replace(reference, horizontal=replace(reference.horizontal, datum=datum_by_code(_MGI_1901)))
