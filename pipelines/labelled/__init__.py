"""Labelled data: `load`, `save`, and the provenance that xarray objects and frames carry between them."""
