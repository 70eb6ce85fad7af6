"""Layers as dask-geopandas frames, and frames as layers."""
