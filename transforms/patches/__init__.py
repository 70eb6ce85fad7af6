"""A chain's results at a small part of its cost, for many points: see `Patched`."""

from .patched import Patched

__all__ = ["Patched"]
