"""Which of the general formats a file is."""

from __future__ import annotations

from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError

from ...model.layer import Opened
from . import dgn, dxf, geodatabase, kml, mapinfo, spatialite, unreadable
from .suffixes import geodatabases_in

_MODULES = {".dxf": dxf, ".dgn": dgn, ".tab": mapinfo, ".mif": mapinfo, ".gdb": geodatabase, ".kml": kml, ".kmz": kml}
_MODULES |= dict.fromkeys((".sqlite", ".spatialite", ".db"), spatialite)


def open_layers(source: Input, path: Path) -> Opened:
    suffix = path.suffix.lower()
    module = geodatabase if suffix == ".zip" and geodatabases_in(path) else _MODULES.get(suffix, unreadable)
    try:
        opened: Opened = module.open_layers(source, path)
    except InputError as error:
        if "a supported file format" not in error.cause:
            raise
        raise InputError(
            f"GDAL cannot open {path}: it lacks a part, or is a variant of its format that GDAL does not read.",
            "Save it again from the program that made it, if possible as a GeoPackage.",
        ) from error
    return opened
