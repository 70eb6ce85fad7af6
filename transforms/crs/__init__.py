"""Coordinate reference systems: reading, recognising and comparing them, and projecting."""
