"""Opening a raster with GDAL: from disk only, and with errors that name the file."""

from __future__ import annotations

import os
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import rasterio
import rasterio.shutil
from lxml import etree
from rasterio._err import CPLE_BaseError  # GDAL's errors have no public base class.
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from melrica.pipelines.files.archives import zip_address
from melrica.pipelines.files.reading import start_of
from melrica.transforms.errors import InputError

from ..formats import has_raster_suffix, is_netcdf, is_zarr
from .addresses import open_bytes
from .failures import failure
from .vrt import check_before_opening, parsed

GDAL_ERRORS = (RasterioError, CPLE_BaseError)
CELLS_ONLY = {"georef_sources": "NONE"}
"""For opening a GeoTIFF without its CRS, which takes longer to read than a small tile does."""
# GTIFF_DIRECT_IO would be faster, but it reads a truncated strip without complaint.
_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",  # Listing a folder of thousands of tiles costs more than reading one.
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    "GTIFF_REPORT_COMPD_CS": "YES",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
    "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES",  # xarray leaves x and y without CF's attributes.
    "GDAL_TIFF_INTERNAL_MASK": "YES",
}

# A raster with no georeferencing is refused by name, which says more than this warning does.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)


def gdal_settings(**more: Any) -> rasterio.Env:
    return rasterio.Env(**_OPTIONS, **more)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        with gdal_settings():
            yield
    except (*GDAL_ERRORS, OSError, EOFError, zipfile.BadZipFile, tarfile.TarError, zlib.error) as error:
        raise failure(path, error) from error


def gdal_name(path: Path) -> str:
    """The name by which GDAL finds the one raster in a file or an archive."""
    suffix = path.suffix.lower()
    name = f"/vsigzip/{path}" if suffix == ".gz" else _only_member(path) if suffix == ".zip" else str(path)
    check_before_opening(name)
    return name


def is_labelled(path: Path) -> bool:
    """Whether it is NetCDF or Zarr, which xarray reads."""
    if path.suffix.lower() not in (".zip", ".gz"):
        return is_netcdf(path.name, start := start_of(path, 4)) or (not start and is_zarr(path))
    if is_zarr(path):
        return True
    with suppress(OSError, EOFError, zipfile.BadZipFile, zlib.error), open_bytes(name := gdal_name(path)) as file:
        return bool(file and is_netcdf(name, file.read(4)))
    return False


def _only_member(path: Path) -> str:
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if has_raster_suffix(Path(name)) and "__MACOSX" not in name]
    if len(members) != 1:
        found = f"{len(members)} rasters ({', '.join(members[:5])})" if members else "no raster or Shapefile"
        raise InputError(f"{path} holds {found}.", "Unpack it, and give the files or their folder.")
    return zip_address(path, members[0])


def open_dataset(name: str, **options: Any) -> Any:
    # A relative name such as `zip:1.tif` would be taken for a URL.
    name = str(Path(name).absolute()) if ":" in name and os.access(name, os.F_OK) else name
    return rasterio.io.DatasetReader(name, sharing=False, **options)


def description_of(dataset: Any) -> etree._Element:
    """All that GDAL knows of a dataset, as a VRT. rasterio has no other way to a legend or a coordinate epoch."""
    with rasterio.MemoryFile(ext="vrt") as file:
        rasterio.shutil.copy(dataset, file.name, driver="VRT")
        return parsed(file.read())
