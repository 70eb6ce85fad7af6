"""The pipeline file: its blocks, and reading it."""
