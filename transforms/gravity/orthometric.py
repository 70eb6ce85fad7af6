"""Which heights can be made normal heights."""

from __future__ import annotations

from ..crs.reference import UNNAMED_DATUM, Vertical
from ..errors import PipelineError

# EPSG's tables do not say what kind of height a datum carries. These, by the start of their names, are
# known to carry normal heights.
_NORMAL_DATUMS = (
    "European Vertical Reference Frame",
    "Baltic 19",
    "Baltic Sea Chart Datum 2000",
    "Bulgarian Height System 2005",
    "Deutsches Haupthoehennetz 1992",
    "Deutsches Haupthoehennetz 2016",
    "Estonian Height System 2000",
    "Latvian Height System 2000",
    "Lithuanian Height System 2007",
    "N2000",
    "Nivellement General de la France - IGN",
    "Norway Normal Null 2000",
    "Rikets hojdsystem 1970",
    "Rikets hojdsystem 2000",
    "Slovenian Vertical System 2010",
    "Staatlichen Nivellementnetzes 1976",
    "Yellow Sea 19",
)


def metres_above_sea(vertical: Vertical | None, whose: str) -> float:
    """Metres per unit of heights that a Bouguer anomaly can use. `whose` starts a sentence: "The DEM's"."""
    if vertical is None:
        return 1.0
    if vertical.kind == "ellipsoidal":
        raise PipelineError(
            f"{whose} heights are ellipsoidal, and normal heights are computed from orthometric ones.",
            "Convert them first with a `heights` step. A file in `stations:` or `dem:` needs its own run for that.",
        )
    if vertical.unit < 0:
        raise PipelineError(
            f"{whose} values are depths ({vertical.name}), and the formulas hold for heights on land.",
            "If the data is on land, convert it to heights first with a `heights` step.",
        )
    return vertical.unit


def normal_counterpart(vertical: Vertical | None, whose: str) -> Vertical:
    """Normal heights on the datum of these orthometric ones."""
    metres_above_sea(vertical, whose)
    if vertical and (vertical.kind == "normal" or vertical.datum.startswith(_NORMAL_DATUMS)):
        raise PipelineError(
            f"{whose} heights ({vertical.name}) are normal heights already, and would be corrected twice.",
            "Start from orthometric heights, and put any `heights` step to an EVRF after this one.",
        )
    return Vertical.normal(vertical.datum if vertical else UNNAMED_DATUM)
