"""A GeoJSON output, parsed afresh. GDAL would take longer over it than writing it did."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from melrica.pipelines.model.outcome import Contents

from .stream import features_of


def read_back(path: Path) -> Contents:
    members: dict[str, Any] = {}
    count = sum(1 for _ in features_of(path, members))
    name = members.get("crs", {}).get("properties", {}).get("name")
    return Contents("EPSG:4326" if name and name.endswith("CRS84") else name, count)
