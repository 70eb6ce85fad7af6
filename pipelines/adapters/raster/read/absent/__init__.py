"""Cells that a file does not have, and that GDAL hands over as 0."""
