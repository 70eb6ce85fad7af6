"""Correction grids on disk: finding, installing and reading them."""
