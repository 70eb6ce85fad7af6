"""The files that belong with a data file: those that change its meaning, and those that go stale with it."""

from __future__ import annotations

import os
from pathlib import Path

LINEAGE_SUFFIX = ".lineage.json"
RECORD_SUFFIX = ".iso.xml"
REPORT_SUFFIX = ".report.html"

_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld", ".jgw", ".pgw", ".j2w", ".blw")
_SHAPEFILE = (".shx", ".dbf", ".prj", ".qpj", ".cpg")
_SHAPEFILE_INDEXES = (".qix", ".sbn", ".sbx")
_REPLACING = {".shp": _SHAPEFILE, ".gml": (".xsd", ".gfs")}
_RASTER = (".prj", ".hdr", ".sgrd", ".rdc", *_WORLD_FILES)
_PLAIN = (".gpkg", ".fgb", ".geojson", ".json", ".parquet", ".csv", ".tsv", ".xlsx", ".zip", ".nc", ".vrt")
_APPENDED = (".aux.xml", ".msk", "-wal")
_DERIVED = (".ovr", "-shm", "-journal")
_TIFF = (".tif", ".tiff")
_COVERAGE = ".gml"
_OURS = (LINEAGE_SUFFIX, RECORD_SUFFIX, REPORT_SUFFIX)
_ALL = (*_SHAPEFILE, *_SHAPEFILE_INDEXES, *_RASTER, ".xsd", ".gfs", ".xml", *_APPENDED, *_DERIVED, *_OURS)


def beside(output: Path, suffix: str) -> Path:
    return output.with_name(output.name + suffix)


def is_sidecar(path: Path) -> bool:
    return path.name.lower().endswith((*_ALL, *(suffix + _COVERAGE for suffix in _TIFF)))


def workplaces(output: Path) -> tuple[Path, Path]:
    """The folder in which an output is built, and its lock."""
    return output.with_name(f".{output.name}.staging"), output.with_name(f".{output.name}.lock")


def sidecars_of(path: Path) -> list[Path]:
    """The existing files that bear on how a data file is read."""
    suffix = path.suffix.lower()
    replacing = () if suffix in _PLAIN else _REPLACING.get(suffix, _RASTER)
    found = _existing(path, replacing, (*_APPENDED, LINEAGE_SUFFIX))
    # SQLite leaves an empty log beside a GeoPackage that somebody merely has open.
    return [file for file in found if not file.name.endswith("-wal") or file.stat().st_size]


def outdated_by(path: Path) -> list[Path]:
    """The existing files that would misdescribe a new file at this path."""
    suffix, appended = path.suffix.lower(), (*_APPENDED, *_DERIVED, *_OURS)
    if suffix in _TIFF:
        return _existing(path, (".tfw", f"{suffix}w"), (*appended, _COVERAGE))
    return _existing(path, (*_SHAPEFILE, *_SHAPEFILE_INDEXES) if suffix == ".shp" else (), appended)


def _existing(path: Path, replacing: tuple[str, ...], appended: tuple[str, ...]) -> list[Path]:
    # Plain strings: a rerun asks this of thousands of files.
    whole = str(path)
    stem = whole.removesuffix(path.suffix)
    spellings = [(stem + suffix, stem + suffix.upper()) for suffix in replacing]
    found = (next((name for name in names if os.access(name, os.F_OK)), None) for names in spellings)
    return [
        Path(name) for name in (*found, *(whole + suffix for suffix in appended)) if name and os.access(name, os.F_OK)
    ]
