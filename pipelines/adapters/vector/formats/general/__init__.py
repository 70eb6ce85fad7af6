"""The formats that are read through GDAL as they come, and are never written."""
