"""From GDAL's name for a raster back to the file on disk, and to the raster's own bytes."""

from __future__ import annotations

import gzip
import os
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

_VARIABLE = re.compile(r'\w{2,}:(?:\w+:)*"([^"]+)"|(?:netcdf|hdf5|gpkg):(.+?):(?!\\)', re.IGNORECASE)
_MRF_TILES = (".ppg", ".pjg", ".pjp", ".til", ".pzp", ".ptf", ".lrc", ".pzs", ".pq3")
_CONTAINERS = re.compile(r"(?:/vsi(?:zip|gzip|tar)/\{?|/vsisubfile/[^,]*,)*")


def path_span(name: str) -> tuple[int, int]:
    """Where the path is in a name such as `NETCDF:"dem.nc":z`."""
    found = _VARIABLE.match(name)
    return found.span(found.lastindex or 0) if found else (0, len(name))


def file_behind(name: str) -> Path | None:
    """The file that holds the raster, through any depth of archives. None if there is no such file."""
    return _split(name)[0]


def _split(name: str) -> tuple[Path | None, str]:
    """The file, and the path within it."""
    if ":" not in name and not name.startswith("/vsi"):
        return Path(name) if os.access(name, os.F_OK) and Path(name).is_file() else None, ""
    name = name[slice(*path_span(name))]
    inner = _CONTAINERS.sub("", name, count=1)
    ends = [len(inner)] if inner == name else [end.start() for end in re.finditer(r"[/\\}]|$", inner)]
    end = next((end for end in ends if Path(inner[:end]).is_file()), None)
    return (None, "") if end is None else (Path(inner[:end]), inner[end:].lstrip("}/\\"))


@contextmanager
def open_bytes(name: str) -> Iterator[IO[bytes] | None]:
    """None where only GDAL can get at them, as in an archive within an archive."""
    file, member = _split(name)
    containers = re.findall(r"/vsi(\w+)/", name) if name.startswith("/vsi") else []
    with ExitStack() as stack:
        stream: IO[bytes] | None = None
        if file and not containers:
            stream = stack.enter_context(file.open("rb"))
        elif file and containers == ["gzip"]:
            stream = cast(IO[bytes], stack.enter_context(gzip.open(file)))
        elif file and containers == ["zip"]:
            archive = stack.enter_context(zipfile.ZipFile(file))
            try:
                stream = stack.enter_context(archive.open(member or archive.namelist()[0]))
            except (KeyError, RuntimeError):  # Python cannot unpack Deflate64.
                stream = None
        elif file and containers == ["tar"]:
            tar = stack.enter_context(tarfile.open(file))
            stream = tar.extractfile(member) if member in tar.getnames() else None
        yield stream


def mrf_parts(name: str) -> list[str]:
    """The index of an MRF, and then the names that its tiles' file may have. GDAL lists neither."""
    with open_bytes(name) as file:
        named = dict(re.findall(r"<(Index|Data)File>([^<]+)<", os.fsdecode(file.read()) if file else ""))
    folder, stem = name.removesuffix(Path(name).name), name.removesuffix(Path(name).suffix)
    own = {part: [given if Path(given).is_absolute() else folder + given] for part, given in named.items()}
    return own.get("Index", [f"{stem}.idx"]) + own.get("Data", [stem + suffix for suffix in _MRF_TILES])
