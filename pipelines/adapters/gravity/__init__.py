"""Gravity stations in, a raster of normal heights out: the adapter of any pipeline with a `grid` step."""
