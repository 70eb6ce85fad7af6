"""The three things for which pyogrio has no public way. A test fails when a new release moves one."""

from __future__ import annotations

from pyogrio import _err, _geometry

from ..geometry.shapes import KIND_NAMES

GdalError: type[Exception] = _err.CPLE_BaseError
"""pyogrio lets some of GDAL's errors through without wrapping them in its public classes."""


def allow_every_geometry_type() -> None:
    """pyogrio cannot open a layer whose declared type it has no name for: "any geometry with Z", a TIN and so on."""
    for code in (2**31, -(2**31), *(kind + 1000 * dims for kind in range(len(KIND_NAMES)) for dims in range(4))):
        _geometry.GEOMETRY_TYPES.setdefault(code, "Unknown")


def hear_gdal_in_this_thread() -> None:
    """pyogrio turns GDAL's warnings into Python's only in the thread that imported it; in others GDAL prints them."""
    _err._register_error_handler()
