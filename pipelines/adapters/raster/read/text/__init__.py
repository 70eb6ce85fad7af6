"""Grids of text: ASCII grids and XYZ."""
