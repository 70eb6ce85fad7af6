"""Rendered windows into files."""
