"""GDAL's names for the files inside an archive."""

from __future__ import annotations

from pathlib import Path


def zip_address(archive: Path, member: str) -> str:
    """Braces mark where the archive's path ends, unless it has braces of its own: then GDAL goes by its suffix."""
    path = str(archive.absolute())
    return f"/vsizip/{path}/{member}" if {*path} & {*"{}"} else f"/vsizip/{{{path}}}/{member}"
