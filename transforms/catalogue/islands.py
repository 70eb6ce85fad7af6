"""The Azores and Madeira, which lie outside ETRS89 and the EVRS."""

from __future__ import annotations

from ..area import Area

PTRA08 = "EPSG:5013"
_ISLANDS = Area(-35.58, 29.24, -12.48, 43.07)


def on_islands(area: Area | None) -> bool:
    return area is not None and _ISLANDS.contains(area)


def utm_on_ptra08(area: Area) -> str:
    longitude = area.centre[0]
    return "EPSG:5014" if longitude < -30 else "EPSG:5015" if longitude < -21 else "EPSG:5016"
