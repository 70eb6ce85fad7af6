"""Melrica's Python API. The names in `__all__` are public; every module below this one is private."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from melrica.transforms.errors import InputError, MelricaError, MelricaWarning, PipelineError

if TYPE_CHECKING:
    from .api import load, run, save, transform_coordinates, transform_frame, transform_raster

__all__ = [
    "InputError",
    "MelricaError",
    "MelricaWarning",
    "PipelineError",
    "load",
    "run",
    "save",
    "transform_coordinates",
    "transform_frame",
    "transform_raster",
]


def __getattr__(name: str) -> Any:
    # Late, so that `melrica --help` does not wait for numpy and PROJ.
    if name in __all__:
        return getattr(import_module(".api", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
