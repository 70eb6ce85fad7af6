"""Whether a raster's files are whole: GDAL reads many short files without complaint."""

from __future__ import annotations

import gzip
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .gdal import GDAL_ERRORS, gdal_settings, open_dataset
from .vrt import Source

_TEXT_DRIVERS = ("AAIGrid", "XYZ", "GRASSASCIIGrid", "GSAG")
_RAW_DRIVERS = ("EHdr", "ERS", "RRASTER", "GenBin", "PAux", "LAN", "ISCE", "ROI_PAC", "GTX", "BYN")
_REMEDY = "Copy or export it again."


def check_archive(path: Path) -> None:
    """Before GDAL sees it: GDAL heeds no checksum, and can spin for ever on a damaged stream."""
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as file:
                while file.read(2**22):
                    pass
        elif path.suffix.lower() == ".zip":
            # Python cannot unpack Deflate64 or an encrypted member, which are left to GDAL.
            with zipfile.ZipFile(path) as archive, suppress(RuntimeError):
                if member := archive.testzip():
                    raise zipfile.BadZipFile(f"{member} fails its checksum")
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged or cut short: {error}.", _REMEDY) from error


def check_whole(dataset: Any, path: Path) -> list[Remark]:
    """Refuse a short file, and return any doubt about one. An archive has its own checksums."""
    if (is_whole := _CHECKS.get(dataset.driver)) and not is_whole(dataset, path):
        raise InputError(f"{path} is cut short: some of its cells are missing.", _REMEDY)
    if dataset.driver in _TEXT_DRIVERS:
        with path.open("rb") as file:
            file.seek(-1, 2)
            if file.read().isdigit():
                doubt = f"{path.name} ends with no line break, as a file that was cut short does. Check its last cells."
                return [Remark("may-be-cut-short", doubt, warning=True)]
    return []


def check_raw(dataset: Any, name: str, path: Path) -> None:
    """Read in one piece, a file of bare cells is filled up with zeros. Read line by line, it is not."""
    if dataset.driver not in _RAW_DRIVERS:
        return
    try:
        with gdal_settings(GDAL_ONE_BIG_READ="NO"), open_dataset(name) as fresh:
            for row in (0, fresh.height - 1):
                fresh.read(fresh.count, window=((row, row + 1), (0, fresh.width)))
    except GDAL_ERRORS as error:
        raise InputError(f"{path} is cut short: some of its cells are missing.", _REMEDY) from error


def check_raw_source(vrt: Any, source: Source, path: Path) -> None:
    """The same for bare cells that only a VRT describes."""
    size = np.dtype(vrt.dtypes[int(source.element.get("band", 1)) - 1]).itemsize
    cell = int(source.element.findtext("PixelOffset") or size)
    line = int(source.element.findtext("LineOffset") or cell * vrt.width)
    start = int(source.element.findtext("ImageOffset") or 0)
    if path.stat().st_size < start + max(0, line * (vrt.height - 1)) + max(0, cell * (vrt.width - 1)) + size:
        raise InputError(f"{path} is cut short: some of its cells are missing.", _REMEDY)


def check_netcdf(path: Path, cell_bytes: int) -> None:
    """`cell_bytes` is the size of all its variables."""
    if not _netcdf_is_whole(path, lambda: path.stat().st_size >= cell_bytes):
        raise InputError(f"{path} is cut short: some of its cells are missing.", _REMEDY)


def _holds_its_cells(dataset: Any, path: Path, start: int = 0) -> bool:
    header = dataset.tags(ns="ENVI")
    cells = dataset.width * dataset.height * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    return header.get("file_compression") == "1" or path.stat().st_size >= cells + int(
        header.get("header_offset", start)
    )


def _geopackage_is_whole(dataset: Any, path: Path) -> bool:
    with path.open("rb") as file:
        page_size, pages = struct.unpack(">16xH10xI", file.read(32))
    return bool(path.stat().st_size >= pages * (65_536 if page_size == 1 else page_size))


def _netcdf_is_whole(path: Path, holds_its_cells: Callable[[], bool]) -> bool:
    """SciPy maps every variable of a classic file onto its bytes. NetCDF-4 is HDF5, which does complain."""
    with path.open("rb") as file:
        version = file.read(4)
        if version == b"CDF\x05":
            return holds_its_cells()
        if not version.startswith(b"CDF"):
            return True
        from scipy.io import netcdf_file

        file.seek(0)
        with warnings.catch_warnings(action="ignore"):
            try:
                netcdf_file(file, mmap=True).close()
            except (ValueError, TypeError, IndexError):
                return False
    return True


_CHECKS: dict[str, Callable[[Any, Path], bool]] = {
    "ENVI": _holds_its_cells,
    "PCRaster": lambda dataset, path: _holds_its_cells(dataset, path, 256),
    "GPKG": _geopackage_is_whole,
    "netCDF": lambda dataset, path: _netcdf_is_whole(path, lambda: _holds_its_cells(dataset, path)),
    # GDAL takes the first half of an SRTM tile for a water mask of bytes.
    "SRTMHGT": lambda dataset, path: path.suffix.lower() != ".hgt" or dataset.dtypes[0] != "uint8",
}
