"""The raster formats."""

from __future__ import annotations

from pathlib import Path

SUFFIXES = (
    ".tif",
    ".tiff",
    ".asc",
    ".vrt",
    ".nc",
    ".xyz",
    ".hgt",
    ".img",
    ".bil",
    ".dem",
    ".jp2",
    ".sdat",
    ".flt",
    ".grd",
    ".rst",
    ".dt1",
    ".dt2",
    ".zip",
    ".gz",
)
"""What is taken from a folder. A file that is named, or matched by a glob, may be any raster."""
OUTPUT_SUFFIXES = {".tif": "GeoTIFF", ".tiff": "GeoTIFF", ".nc": "NetCDF", ".vrt": "VRT"}


def tile_folder(output: Path) -> Path:
    return output.with_name(f"{output.stem}_tiles")
