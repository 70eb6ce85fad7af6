"""Labelled rasters under the CF conventions, through xarray: NetCDF, Zarr, and arrays in memory.

Nothing else imports this package until such a raster is met, because xarray takes about a second to load.
"""
