"""Telling the general formats from others with the same suffix, without loading GDAL."""

from __future__ import annotations

import os
import re
import zipfile
from contextlib import closing
from pathlib import Path, PurePosixPath

from melrica.pipelines.files.reading import start_of

from ..addresses import connect_to_read

UNREADABLE = {
    ".dwg": "an AutoCAD DWG drawing",
    ".dwf": "an Autodesk DWF drawing",
    ".mdb": "an Access database or Personal Geodatabase",
    ".gpx": "a GPX file",
    ".e00": "an Arc/Info export file",
    ".topojson": "TopoJSON",
    **dict.fromkeys((".geojsonl", ".geojsons"), "a sequence of GeoJSON features"),
    ".osm": "OpenStreetMap data",
    ".pbf": "OpenStreetMap data or a vector tile",
}
MAPINFO_PARTS = {".tab": (".dat", ".map", ".id", ".ind", ".dbf"), ".mif": (".mid",)}
_LOOSE_ONLY = (".dxf", ".dgn", ".tab", ".mif", ".kml", ".kmz", ".sqlite", *UNREADABLE)
_BESIDE_THEM = (*MAPINFO_PARTS[".tab"], ".mid", ".prj", ".cpg", ".txt", ".pdf", ".xml", ".html", ".bak", "")


def members_of(archive: Path) -> list[str]:
    with zipfile.ZipFile(archive) as opened:
        return [name for name in opened.namelist() if not name.startswith("__MACOSX/")]


def is_geodatabase(path: Path) -> bool:
    """Such a folder is one input."""
    return path.suffix.lower() == ".gdb" and os.path.isdir(path) and any(path.glob("*.gdbtable"))  # noqa: PTH112


def geodatabases_in(archive: Path) -> list[str]:
    """The folders that have a geodatabase's catalogue."""
    found = (name.rpartition("/") for name in members_of(archive))
    return sorted(folder for folder, _, name in found if name.lower() == "a00000001.gdbtable")


def archived_data(archive: Path) -> str | None:
    """A file in it that is read only when it is loose; None if the archive may hold other data, such as a raster."""
    suffixes = {name: PurePosixPath(name).suffix.lower() for name in members_of(archive)}
    if set(suffixes.values()) - {*_LOOSE_ONLY, *_BESIDE_THEM}:
        return None
    return next((name for name, suffix in suffixes.items() if suffix in _LOOSE_ONLY), None)


def parts_of(path: Path) -> list[Path]:
    """The other files of a MapInfo table. They are not registered as sidecars, as a .dat is more often data."""
    spellings = [(suffix, suffix.upper()) for suffix in MAPINFO_PARTS.get(path.suffix.lower(), ())]
    found = (next((file for file in map(path.with_suffix, pair) if file.is_file()), None) for pair in spellings)
    return [file for file in found if file] if spellings and is_mapinfo(path) else []


def is_mapinfo(path: Path) -> bool:
    """A .tab may also be tab-separated text, or place a raster."""
    head = start_of(path, 4096)
    is_table = re.match(rb"\W*!table", head, re.IGNORECASE) and not re.search(rb'type\s+"raster"', head, re.IGNORECASE)
    return path.suffix.lower() != ".tab" or bool(is_table)


def is_spatialite(path: Path) -> bool:
    """Such a database may hold rasters instead, and a .db may be anything at all."""
    vague = path.suffix.lower() == ".db"
    if vague and start_of(path, 15) != b"SQLite format 3":
        return False
    with closing(connect_to_read(path)) as database:
        names = [name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")]
    rasters = any(f"{name.removesuffix('_metadata')}_rasters" in names for name in names)
    return not rasters and (not vague or "geometry_columns" in names)


def is_not_overlay(path: Path) -> bool:
    """GDAL reads a KML that only drapes pictures as a raster."""
    if path.suffix.lower() == ".kmz":
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".kml")]
            with archive.open(names[0]) if names else path.open("rb") as file:
                head = file.read(1 << 16)
    else:
        head = start_of(path, 1 << 16)
    return b"Placemark" in head or not re.search(rb"<(GroundOverlay|Region)\b", head) or len(head) == 1 << 16
