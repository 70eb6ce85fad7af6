"""The vector formats, and what each of them can hold."""

from __future__ import annotations

import os
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from urllib.parse import quote

from melrica.transforms.errors import InputError


@dataclass(frozen=True)
class Format:
    """`reader` names a module with `open_layers`, and `writer` one with `fit` and `write`."""

    name: str
    reader: str
    writer: str | None = None
    version: str | None = None

    def load_reader(self) -> ModuleType:
        return import_module(f".{self.reader}", __package__)

    def load_writer(self) -> ModuleType:
        return import_module(f".{self.writer}", __package__)


GEOPACKAGE = Format("GeoPackage", "geopackage.read", "geopackage.write", "1.3")
SHAPEFILE = Format("Shapefile", "shapefile.read", "shapefile.write")
GEOJSON = Format("GeoJSON", "geojson.read", "geojson.write", "2008")
GEOPARQUET = Format("GeoParquet", "geoparquet.read", "geoparquet.write", "1.1.0")

FORMATS = {
    ".gpkg": GEOPACKAGE,
    ".shp": SHAPEFILE,
    ".zip": Format(SHAPEFILE.name, SHAPEFILE.reader),
    ".fgb": Format("FlatGeobuf", "flatgeobuf.read", "flatgeobuf.write", "3"),
    ".geojson": GEOJSON,
    ".json": GEOJSON,
    ".parquet": GEOPARQUET,
    ".geoparquet": GEOPARQUET,
    ".gml": Format("GML", "gml.read"),
}
SUFFIXES = tuple(FORMATS)
WRITABLE_SUFFIXES = tuple(suffix for suffix, form in FORMATS.items() if form.writer)


def holds_vectors(path: Path) -> bool:
    """Whether the file is one for this adapter: an archive or a GeoPackage may hold a raster instead."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                return any(name.lower().endswith(".shp") for name in archive.namelist())
        if suffix == ".gpkg":
            with closing(sqlite3.connect(read_only_uri(path), uri=True)) as database:
                kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
            return "features" in kinds or kinds <= {"attributes", "aspatial"}
    except (OSError, zipfile.BadZipFile, sqlite3.Error):
        pass  # Describing the file will say what is wrong with it.
    return suffix in FORMATS


def address_of(path: Path) -> str:
    """The path for pyogrio, which outside Windows parses every one as a URL."""
    if not (path := path.absolute()).drive and ("!" in str(path) or ";" in path.name):
        raise InputError(
            f"GDAL would take {path} for a URL or an archive, because of the ! or ; in it.",
            "Use a path without that character.",
        )
    return str(path)


def read_only_uri(path: Path) -> str:
    """How SQLite can open a database without writing beside it, which a read-only folder forbids."""
    in_use = any(Path(f"{path}-{log}").exists() for log in ("wal", "journal"))
    return f"{database_uri(path)}?{'mode=ro' if in_use else 'immutable=1'}"


def database_uri(path: Path) -> str:
    # Unlike `Path.as_uri`, this leaves the authority empty for a Windows share, as SQLite requires.
    return "file:///" + quote(os.fsencode(path.absolute().as_posix().removeprefix("/")), safe="/:")
