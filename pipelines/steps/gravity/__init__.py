"""Resolving `normal_heights` and `grid`, which read and fit the stations. Imported late, as that takes SciPy."""
