"""Rasters: any that GDAL reads from disk, resampled once, block by block, onto the output grid."""

from ..adapter import Kind
from .formats import FORMATS, has_raster_suffix, is_raster_folder

RASTER = Kind(
    name="raster",
    package=__name__,
    formats=FORMATS,
    claims=lambda source, path, output: True,
    lists=lambda path: has_raster_suffix(path) or is_raster_folder(path),
    small_job=16_000_000,
    unit="cells",
    written_unit="valid cells",
    representation="grid",
    has_attributes=False,
    no_heights=(
        "it has several bands, or its cells are classes or another quantity",
        "Say which band holds the heights in input.band or, if its one band does, set `input.values: heights`.",
    ),
)
