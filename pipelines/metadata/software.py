"""The versions of everything that can change a number."""

from __future__ import annotations

import platform
from functools import cache
from importlib.metadata import version

import pyproj

_PACKAGES = ("melrica", "pyproj", "rasterio", "pyogrio", "numpy", "numba", "scipy", "shapely", "pyarrow", "lazrs")


@cache
def software_versions() -> dict[str, str]:
    return {
        **{package: version(package) for package in _PACKAGES},
        "PROJ": pyproj.proj_version_str,
        "EPSG": pyproj.database.get_database_metadata("EPSG.VERSION") or "unknown",
        "python": platform.python_version(),
    }
