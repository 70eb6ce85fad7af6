"""Holding what the name of a column or a field says of its heights against the CRS."""

from __future__ import annotations

from melrica.pipelines.model.plan import Part
from melrica.transforms.catalogue.height_hints import HeightName, how_to_correct
from melrica.transforms.crs.reference import Reference

from .header_names import contradicts, kind_of_height


def height_name_of(part: Part) -> HeightName | None:
    kind = kind_of_height(part.height_name or "")
    return HeightName(part.height_name, kind == "ellipsoidal") if part.height_name and kind else None


def doubt_about_heights(where: str, name: str | None, reference: Reference) -> str | None:
    """Where the name of a column or a field contradicts the CRS."""
    vertical = reference.vertical
    if not name or not vertical or reference.horizontal.kind == "geocentric":
        return None
    if not contradicts(name, vertical.kind == "ellipsoidal"):
        return None
    seems = "heights above sea level" if vertical.kind == "ellipsoidal" else "ellipsoidal heights"
    return (
        f"{where}: {name} looks like {seems}, which is not what the CRS declares: {vertical.name}."
        f" The two can differ by tens of metres. If the name is right, {how_to_correct(reference)}."
    )
