"""Shapefile."""
