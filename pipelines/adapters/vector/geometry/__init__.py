"""Geometries as flat arrays, and as WKB."""
