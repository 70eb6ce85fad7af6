"""Why a raster could not be read. Only a file that is none of these other things is called damaged."""

from __future__ import annotations

import errno
import os
import re
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from melrica.pipelines.files.reading import start_of
from melrica.transforms.errors import InputError

from ...unreadable import BUSY, REMEDIES, unreadable

_LOCKED = re.compile(r"database is locked|unable to lock|used by another process|sharing violation", re.IGNORECASE)
_NO_CODEC = re.compile(r"missing codec|support is not configured|not implemented", re.IGNORECASE)
_FOREIGN = {".ecw": "ECW", ".sid": "MrSID", ".hdf": "HDF4", ".kea": "KEA", ".gdb": "File Geodatabase"}
_NO_RASTERS = {
    **dict.fromkeys((".rar", ".7z", ".tar", ".tgz"), ("an archive", "Unpack it, and give the files or their folder.")),
    **dict.fromkeys((".e57", ".zlas", ".ply", ".pcd", ".rcs"), ("a point cloud", "Export it as LAS or LAZ.")),
}
_SIGNATURES = (b"II*", b"MM\0*", b"II+", b"MM\0+", b"CDF", b"\x89HDF", b"SQLite", b"\x89PNG", b"\xff\xd8", b"EHFA")
_EXPORT = "Export it as a GeoTIFF from the program that made it."


def failure(path: Path, error: BaseException) -> InputError:
    while error.__cause__:
        error = error.__cause__
    said = str(error).strip().rstrip(".")
    try:
        with path.open("rb") as file:
            file.read(1)
    except IsADirectoryError:
        pass
    except OSError as denial:
        return unreadable(path, denial)
    if _LOCKED.search(said) or is_locked(path):
        return locked(path)
    cause = f"{path} cannot be read as a raster: {said}."
    for number, remedy in REMEDIES.items():
        if os.strerror(number) in said or (number == errno.ENOENT and "does not exist" in said):
            return InputError(cause, remedy)
    if form := _FOREIGN.get(path.suffix.lower()):
        return InputError(f"{path} is in the {form} format, which Melrica does not read.", _EXPORT)
    if other := _NO_RASTERS.get(path.suffix.lower()):
        return InputError(f"{path} is {other[0]} of a kind that Melrica does not read.", other[1])
    if _NO_CODEC.search(said):
        return InputError(cause, "Melrica does not read this compression. Export the file with LZW or Deflate.")
    if "Ungridded" in said or "spacing" in said:
        return InputError(cause, "Its points are not on a regular grid. Convert it as a table, to .csv or .gpkg.")
    if "not recognized" in said and not start_of(path, 8).startswith(_SIGNATURES):
        return InputError(
            f"{path} is not in a raster format that Melrica reads.",
            f"{_EXPORT} If it has its header in another file, such as a .hdr, put that beside it.",
        )
    return InputError(cause, "It is damaged or cut short: copy or export it again.")


def locked(path: Path) -> InputError:
    return InputError(f"{path} is locked by another program.", BUSY)


def is_locked(path: Path) -> bool:
    """GDAL reports a GeoPackage or an HDF5 file that is being written as being in no known format."""
    start = start_of(path, 6)
    if start == b"SQLite":
        try:
            with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, timeout=0)) as database:
                database.execute("SELECT 1 FROM sqlite_master").fetchone()
        except sqlite3.Error as error:
            return "locked" in str(error)
    elif start.startswith(b"\x89HDF") and sys.platform != "win32":
        import fcntl

        with path.open("rb") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except OSError as error:
                return isinstance(error, BlockingIOError)
    return False
