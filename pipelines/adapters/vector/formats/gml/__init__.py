"""GML, read with lxml: GDAL's reader passes over links and attributes, and guesses at numbers and dimensions."""
