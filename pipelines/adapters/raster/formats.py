"""The raster formats, and how a tiled output is named."""

from __future__ import annotations

import os
import re
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from melrica.pipelines.files.reading import start_of
from melrica.pipelines.files.sidecars import Sidecars

from ..adapter import Format, Writing, by_suffix


@dataclass(frozen=True, kw_only=True)
class RasterWriting(Writing):
    sink: str
    """The module in `write/` whose `open_sink` stores the cells."""
    tiled: bool
    """Whether the file is an index of tiles."""
    plain_only: bool
    """Whether it holds only north-up grids with no mask or colour table, and takes no profile."""
    compressions: tuple[str, ...] | None
    """None for all that `output.compress` offers."""


@dataclass(frozen=True, kw_only=True)
class RasterFormat(Format):
    writing: RasterWriting | None


_HEADERS = (".prj", ".hdr", ".sgrd", ".rdc", ".tfw", ".tifw", ".tiffw", ".wld", ".jgw", ".pgw", ".j2w", ".blw")
_TIFF = RasterWriting(
    version="1.1",
    holds_compound_crs=True,
    driver="GTiff",
    sink="geotiff",
    tiled=False,
    plain_only=False,
    compressions=None,
)
_NETCDF = replace(
    _TIFF, version="4", driver="netCDF", sink="labelled", plain_only=True, compressions=("none", "deflate")
)
_ZARR = replace(_NETCDF, version="2", driver="Zarr", compressions=("none", "deflate", "zstd"))
_VRT = replace(_TIFF, version=None, driver="VRT", tiled=True)
_ZARR_MARKS = (".zgroup", ".zarray", "zarr.json")
_NETCDF_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf", ".grd")
_SHARED_WITH_TABLES = (".txt", ".dat")


def _geotiff(suffix: str) -> RasterFormat:
    """An INSPIRE coverage is the whole name with .gml added."""
    sidecars = Sidecars(_HEADERS, (".tfw", f"{suffix}w", f"{suffix}.gml"))
    return RasterFormat(name="GeoTIFF", suffixes=(suffix,), sidecars=sidecars, writing=_TIFF)


ANY_RASTER = RasterFormat(
    name="raster",
    suffixes=(
        *(".asc", ".xyz", ".hgt", ".img", ".bil", ".dem", ".jp2", ".sdat", ".flt", ".grd", ".rst", ".dt1", ".dt2"),
        ".nc4",
        *(".gz", *_SHARED_WITH_TABLES),
    ),
    sidecars=Sidecars(_HEADERS),
    writing=None,
)
"""Whatever else GDAL reads. A file that is named, or matched by a glob, may have any suffix."""
FORMATS = by_suffix(
    [
        _geotiff(".tif"),
        _geotiff(".tiff"),
        RasterFormat(name="NetCDF", suffixes=(".nc",), sidecars=Sidecars((".prj",)), writing=_NETCDF),
        RasterFormat(name="Zarr", suffixes=(".zarr",), sidecars=Sidecars(), writing=_ZARR),
        RasterFormat(name="VRT", suffixes=(".vrt",), sidecars=Sidecars(), writing=_VRT),
        RasterFormat(name="zipped raster", suffixes=(".zip",), sidecars=Sidecars(), writing=None),
        ANY_RASTER,
    ]
)


def format_of(path: Path) -> RasterFormat:
    return FORMATS.get(path.suffix.lower(), ANY_RASTER)


def has_raster_suffix(path: Path) -> bool:
    return path.suffix.lower() in FORMATS and path.suffix.lower() not in _SHARED_WITH_TABLES


def is_zarr(path: Path) -> bool:
    return zarr_root(path) is not None


def zarr_root(path: Path) -> str | None:
    """Where the store starts in a folder or a .zip. None if it holds none, or several."""
    if any(os.access(path / mark, os.F_OK) for mark in _ZARR_MARKS):
        return ""
    if path.suffix.lower() != ".zip" or not zipfile.is_zipfile(path):
        return None
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        found = [name.rpartition("/") for name in archive.namelist() if not name.startswith("__MACOSX/")]
        folders = sorted((folder for folder, _, name in found if name in _ZARR_MARKS), key=len)
        if folders and all(f"{folder}/".startswith(f"{folders[0]}/".lstrip("/")) for folder in folders):
            return folders[0]
    return None


def is_raster_folder(path: Path) -> bool:
    """Such a folder is one input: a Zarr store, or an Esri binary grid."""
    return any(os.access(path / mark, os.F_OK) for mark in (*_ZARR_MARKS, "hdr.adf", "HDR.ADF"))


def is_netcdf(name: str, start: bytes) -> bool:
    """NetCDF-4 begins as any HDF5 file does, and GDAL knows the other kinds, such as BAG."""
    is_classic = start[:3] == b"CDF" and start[3:4] in (b"\x01", b"\x02", b"\x05")
    return is_classic or (start.startswith(b"\x89HDF") and name.lower().removesuffix(".gz").endswith(_NETCDF_SUFFIXES))


def is_raster_named_as_text(path: Path) -> bool:
    """ENVI calls its cells .dat, and ArcGIS its ASCII grids .txt."""
    if path.suffix.lower() not in _SHARED_WITH_TABLES:
        return False
    headers = (path.with_suffix(".hdr"), path.with_suffix(".HDR"), path.with_name(f"{path.name}.hdr"))
    if path.suffix.lower() == ".dat" and any(start_of(header, 4) == b"ENVI" for header in headers):
        return True
    return bool(re.match(rb"\s*ncols\s+\d+\s+nrows\s", start_of(path, 200), re.IGNORECASE))


def tile_index(output: Path) -> Path:
    """What an output becomes when it is cut into tiles."""
    return output.with_suffix(".vrt") if format_of(output).writing == _TIFF else output


def writes_a_folder(output: Path) -> bool:
    return format_of(output).writing == _ZARR


def is_index(path: Path) -> bool:
    return format_of(path).writing == _VRT


def tile_folder(index: Path) -> Path:
    return index.with_name(f"{index.stem}_tiles")


def index_holding(path: Path) -> Path | None:
    """The index that this file would be a tile of, going by its name."""
    index = path.parent.parent / f"{path.stem.rpartition('_r')[0]}.vrt"
    return index if path.parent == tile_folder(index) else None
