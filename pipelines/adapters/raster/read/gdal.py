"""Opening a raster with GDAL: from disk only, and with errors that name the file."""

from __future__ import annotations

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from melrica.pipelines.files.archives import zip_address
from melrica.transforms.errors import InputError

from ..formats import has_raster_suffix

GDAL_ERRORS = (RasterioError, CPLE_BaseError)
CELLS_ONLY = {"georef_sources": "NONE"}
"""For opening a GeoTIFF without its CRS, which takes longer to read than a small tile does."""
# Drivers whose files only point at other data, which may be on the network. A VRT is checked instead.
_POINTERS = re.compile(
    rb"<(GDAL_WMS|GDAL_WMTS|WCS_GDAL|GDALTileIndex|WMT_MS|WMS_Cap|Capabilities|TileMap)|stac_version"
)
_VRT_SOURCE = re.compile(r"<(?:SourceFilename|SourceDataset)[^>]*>([^<]*)<", re.IGNORECASE)
_REMOTE = re.compile(r"://|&#|/vsi(?!zip|gzip|tar|subfile)|^(?!netcdf|hdf|gpkg)\w{2,}:", re.IGNORECASE)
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
    except (*GDAL_ERRORS, zipfile.BadZipFile) as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise InputError(
            f"{path} cannot be read as a raster: {str(cause).strip().rstrip('.')}.",
            "It is damaged, cut short or in an unknown format: copy or export it again.",
        ) from error


def gdal_name(path: Path) -> str:
    """The name by which GDAL finds the one raster in a file or an archive."""
    suffix = path.suffix.lower()
    if suffix == ".gz":
        return f"/vsigzip/{path}"
    if suffix != ".zip":
        _refuse_remote(path, set())
        return str(path)
    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if has_raster_suffix(Path(name)) and "__MACOSX" not in name]
    if len(members) != 1:
        found = f"{len(members)} rasters ({', '.join(members[:5])})" if members else "no raster or Shapefile"
        raise InputError(f"{path} holds {found}.", "Unpack it, and give the files or their folder.")
    return zip_address(path, members[0])


def open_dataset(name: str, **options: Any) -> Any:
    # rasterio.open would take a `!` or a `?` in a name for part of a URL.
    return rasterio.io.DatasetReader(rasterio._path._UnparsedPath(name), sharing=False, **options)


def _refuse_remote(path: Path, seen: set[Path]) -> None:
    if path in seen or not path.is_file():
        return
    seen.add(path)
    with path.open("rb") as file:
        head = file.read(1024)
        text = (head + file.read()).decode(errors="replace") if b"<VRTDataset" in head else ""
    sources = _VRT_SOURCE.findall(text)
    if (head.lstrip().startswith((b"<", b"{")) and _POINTERS.search(head)) or any(map(_REMOTE.search, sources)):
        raise InputError(
            f"{path} points to data that may be on the network, and a run never uses the network.",
            "Download the data, and give its local path.",
        )
    for source in sources:
        if source.lower().endswith((".vrt", ".xml", ".json")):
            _refuse_remote((path.parent / source).resolve(), seen)
