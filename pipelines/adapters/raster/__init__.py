"""Rasters: any that GDAL reads from disk, resampled once, block by block, onto the output grid."""
