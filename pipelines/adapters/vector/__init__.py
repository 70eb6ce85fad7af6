"""Vector files: features stream through the chain in batches, as WKB, so that curves and M survive."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .formats import SUFFIXES, WRITABLE_SUFFIXES, holds_vectors

if TYPE_CHECKING:
    from .converting import convert
    from .describing import describe
    from .layout import lay_out
    from .points import PointLayer, lay_out_points, read_point_layer, write_points

__all__ = [
    "SUFFIXES",
    "WRITABLE_SUFFIXES",
    "PointLayer",
    "convert",
    "describe",
    "holds_vectors",
    "lay_out",
    "lay_out_points",
    "read_point_layer",
    "write_points",
]

_MODULES = {"convert": "converting", "describe": "describing", "lay_out": "layout"}


def __getattr__(name: str) -> Any:
    """Load a function when it is first used: choosing an adapter needs only the suffixes."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f".{_MODULES.get(name, 'points')}", __name__), name)
