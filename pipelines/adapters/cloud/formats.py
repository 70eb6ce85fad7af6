"""The point cloud formats."""

from __future__ import annotations

from pathlib import Path

from melrica.pipelines.files.sidecars import Sidecars

from ..adapter import Format, Writing, by_suffix

# Waveforms, and the spatial indexes of LAStools and ArcGIS. A .prj may be a Shapefile's, so it is never moved.
_SIDECARS = Sidecars(read=(".wdp", ".prj"), stale=(".wdp", ".lax", ".lasx"))
_WRITING = Writing(version=None, holds_compound_crs=True, driver=None)

LAS = Format(name="LAS", suffixes=(".las",), sidecars=_SIDECARS, writing=_WRITING)
LAZ = Format(name="LAZ", suffixes=(".laz",), sidecars=_SIDECARS, writing=_WRITING)
FORMATS = by_suffix([LAS, LAZ])


def is_cloud(path: Path) -> bool:
    return path.suffix.lower() in FORMATS


def sidecar(path: Path, suffix: str) -> Path | None:
    return next((file for file in _SIDECARS.read_with(path) if file.suffix.lower() == suffix), None)
