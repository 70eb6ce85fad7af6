"""Rasters: any that GDAL reads from disk, resampled once, block by block, onto the output grid."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...outcome import Outcome, Workspace
    from ...plan import Dataset, Draft, Layout, Plan
    from ...spec.data import Input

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


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    from .describing import describe_rasters

    return describe_rasters(source, paths)


def lay_out(draft: Draft) -> Layout:
    from .layout import lay_out_raster

    return lay_out_raster(draft)


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    from .writing import convert_raster

    return convert_raster(plan, workspace)
