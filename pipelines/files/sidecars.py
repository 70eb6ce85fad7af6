"""The files that belong with a data file: those that change its meaning, and those that go stale with it."""

from __future__ import annotations

import itertools
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .reading import start_of

LINEAGE_SUFFIX = ".lineage.json"
RECORD_SUFFIX = ".iso.xml"
REPORT_SUFFIX = ".report.html"
UNCERTAINTY_SUFFIX = ".uncertainty.tif"
TILE_LOG_SUFFIX = ".tiles.json"
REPLACED_SUFFIX = ".replaced"

# GDAL, ArcGIS, SQLite and Melrica add these to the whole name of a file of any format.
_APPENDED = (".aux.xml", ".msk", ".vat.dbf", ".vat.cpg", "-wal")
_DERIVED = (".ovr", "-shm", "-journal")
OUR_SUFFIXES = (LINEAGE_SUFFIX, RECORD_SUFFIX, REPORT_SUFFIX, TILE_LOG_SUFFIX)
COMMON_SUFFIXES = (".xml", *_APPENDED, *_DERIVED, *OUR_SUFFIXES)
_UNCERTAINTY = tuple(UNCERTAINTY_SUFFIX + suffix for suffix in ("", ".aux.xml", ".ovr"))
# What a GIS makes when it only looks at a file: statistics, overviews and indexes.
_CACHES = (".aux.xml", ".ovr", "-shm", ".qix", ".sbn", ".sbx")
_HANDIWORK = re.compile(rb"<(CategoryNames|GDALRasterAttributeTable|ColorTable|GCPList)\b")


@dataclass(frozen=True)
class Sidecars:
    """A format's own, by the suffixes that take the place of the data file's."""

    read: tuple[str, ...] = ()
    stale: tuple[str, ...] = ()
    """Those that would misdescribe a new file of the same name."""

    @cached_property
    def suffixes(self) -> tuple[str, ...]:
        return (*self.read, *self.stale)

    def read_with(self, path: Path) -> list[Path]:
        found = _existing(path, self.read, (*_APPENDED, LINEAGE_SUFFIX))
        if path.is_symlink():
            found += _existing(path.resolve(), (), ("-wal",))  # SQLite keeps its log beside the file itself.
        # SQLite leaves an empty log beside a GeoPackage that somebody merely has open.
        return [file for file in found if not file.name.endswith("-wal") or file.stat().st_size]

    def outdated_by(self, path: Path) -> list[Path]:
        return _existing(path, self.stale, (*_APPENDED, *_DERIVED, *OUR_SUFFIXES, *_UNCERTAINTY))


def beside(output: Path, suffix: str) -> Path:
    return output.with_name(output.name + suffix)


def workplaces(output: Path) -> tuple[Path, Path]:
    """The folder in which an output is built, and its lock."""
    return output.with_name(f".{output.name}.staging"), output.with_name(f".{output.name}.lock")


def refuge_for(output: Path) -> Path:
    """A folder, not yet in use, for the files at an output's path that are not ours to delete."""
    first = beside(output, REPLACED_SUFFIX)
    if not os.path.lexists(first) or (first.is_dir() and not any(first.iterdir())):
        return first
    return next(folder for number in itertools.count(2) if not os.path.lexists(folder := first / str(number)))


def is_cache(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith(_CACHES) or (name.endswith(("-wal", "-journal")) and not path.stat().st_size)


def is_handiwork(path: Path) -> bool:
    """Whether an .aux.xml holds more than a GIS would work out again: a legend, or control points."""
    return path.name.lower().endswith(".aux.xml") and bool(_HANDIWORK.search(start_of(path, 2**24)))


def _existing(path: Path, replacing: tuple[str, ...], appended: tuple[str, ...]) -> list[Path]:
    # Plain strings: a rerun asks this of thousands of files.
    whole = str(path)
    stem = whole.removesuffix(path.suffix)
    spellings = [(stem + suffix, stem + suffix.upper()) for suffix in replacing]
    found = (next((name for name in names if os.access(name, os.F_OK)), None) for names in spellings)
    return [
        Path(name) for name in (*found, *(whole + suffix for suffix in appended)) if name and os.access(name, os.F_OK)
    ]
