"""Opening a finished file afresh, with readers other than those of the adapter that wrote it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

# Naming the driver keeps GDAL from taking a file for a format that can point at remote data.
_VECTOR_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".fgb": "FlatGeobuf",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
}
_RASTER_DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".nc": "netCDF", ".vrt": "VRT"}


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """An output raster. Of a NetCDF file with several variables, the first."""
    import rasterio

    driver = _RASTER_DRIVERS.get(path.suffix.lower())
    with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver=driver) as raster:
        if raster.count or not raster.subdatasets:
            yield raster
        else:
            variable = raster.subdatasets[0].rpartition(":")[2]
            with rasterio.open(f'NETCDF:"{path}":{variable}') as first:
                yield first


def fiona_reads(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_DRIVERS


@contextmanager
def open_layer(path: Path, name: str | None) -> Iterator[Any]:
    """A layer through fiona, or the first with no name. Only a GeoPackage has several."""
    import fiona

    driver = _VECTOR_DRIVERS[path.suffix.lower()]
    layer = name if driver == "GPKG" else None
    with (
        warnings.catch_warnings(action="ignore"),
        fiona.open(path, layer=layer, enabled_drivers=[driver]) as collection,
    ):
        yield collection
