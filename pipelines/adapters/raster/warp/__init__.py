"""The engine: any window of the output grid, from a surface and a chain."""
