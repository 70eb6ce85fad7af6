"""Keeping other programs' GDAL and PROJ settings away from our copies of those libraries.

QGIS, PostGIS and conda set such variables for their own copies. Ours would read them too, and change results.
"""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path

# The families in GDAL's list of its options (cpl_known_config_options.h) that bear on local files.
_FAMILIES = """
    AAIGRID AIG BSB COG CPL DGN DTED DXF ECW EHDR ENVI ESRI FGDB GDAL GEOTIFF GML GPKG GRASSASCIIGRID GRIB GTI GTIFF
    GXF HDF5 HFA ISG JP2 JPEG KML LIBKML MITAB NETCDF NITF OGR OPENFILEGDB OSR PNG PROJ SHAPE SPATIALITE SQLITE TAB
    TIFF USGSDEM VRT VSI XYZ ZARR
"""
_SETTING = re.compile(
    rf"({'|'.join(_FAMILIES.split())})_.+|.+_OVERVIEW|(ALLOW|CHECK)_(GPKG|OGR|VIRTUAL|DISK|WITH_INVERT).+"
    r"|ATTRIBUTES_SKIP|GEOMETRY_AS_COLLECTION|CENTER_LONG|CONVERT_YCBCR_TO_RGB|REPORT_COMPD_CS|USE_RRD|BLOCK[XY]SIZE"
)
_HEEDED = {"PROJ_USER_WRITABLE_DIRECTORY", "CPL_DEBUG", "CPL_LOG", "CPL_TMPDIR", "SQLITE_TMPDIR"}
# A library that was built for this machine, and not as a wheel, may need these to find its own files.
_LOCATIONS = {"PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH"}
# Without these, GDAL reads ~/.gdal/gdalrc, and PROJ heeds a proj.ini that turns the network on.
_OURS = {"GDAL_CONFIG_FILE": os.devnull, "PROJ_NETWORK": "OFF"}

_lock = threading.Lock()
_hidden: dict[str, str] = {}
_users = 0


def variable(name: str) -> str | None:
    """As the user set it, even while it is hidden."""
    return _hidden.get(name) or os.environ.get(name)


@contextmanager
def own_settings() -> Iterator[None]:
    """Hide the variables until the last thread has left this block, and then put them back."""
    global _users
    with _lock:
        if not _users:
            _hide()
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                for name in _OURS:
                    os.environ.pop(name, None)
                os.environ.update(_hidden)
                _hidden.clear()


def _hide() -> None:
    heeded = _HEEDED if _bundled_proj_data() else _HEEDED | _LOCATIONS
    for name in list(os.environ):
        if _SETTING.fullmatch(name) and name not in heeded:
            _hidden[name] = os.environ.pop(name)
    os.environ.update(_OURS)
    if "rasterio" in sys.modules and _hidden.keys() & {"PROJ_DATA", "PROJ_LIB"}:
        # It read the variable when the host program imported it.
        from rasterio.env import set_proj_data_search_path

        set_proj_data_search_path(str(_bundled_proj_data()))


@cache
def _bundled_proj_data() -> Path | None:
    spec = find_spec("rasterio")
    folder = Path(spec.origin).with_name("proj_data") if spec and spec.origin else None
    return folder if folder and folder.is_dir() else None
