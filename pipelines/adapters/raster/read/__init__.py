"""Raster files as surfaces."""
