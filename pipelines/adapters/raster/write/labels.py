"""What rasterio cannot put in a GeoTIFF: its coordinate epoch, and its legend."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import rasterio
import rasterio.shutil
from lxml import etree
from rasterio.dtypes import dtype_rev, typename_fwd

from melrica.pipelines.files.sidecars import beside

from ..geobox import GeoBox
from ..read.gdal import open_dataset
from ..read.vrt import parsed
from .layout import RasterLayout
from .vrt import frame


def create_with_epoch(path: Path, grid: GeoBox, layout: RasterLayout, options: dict[str, Any]) -> Any:
    """An empty GeoTIFF, open for writing. Only a copy takes an epoch, so this is a copy of a VRT with no cells."""
    root, cells = frame(grid, layout), layout.cells
    for number, band in enumerate(cells.bands, start=1):
        element = etree.SubElement(
            root, "VRTRasterBand", dataType=typename_fwd[dtype_rev[cells.dtype]], band=str(number)
        )
        etree.SubElement(element, "ColorInterp").text = band.colour
    with open_dataset(etree.tostring(root, encoding="unicode")) as empty:
        rasterio.shutil.copy(empty, path, driver="GTiff", sparse_ok=True, **options)
    file = rasterio.open(path, "r+", num_threads=options.get("num_threads", 1))
    file.nodata = cells.nodata
    return file


def write_legends(path: Path, layout: RasterLayout) -> None:
    """Into the .aux.xml, where GDAL, QGIS and ArcGIS look. Tiles have theirs in the VRT."""
    if layout.tile_size or not any(band.legend for band in layout.cells.bands):
        return
    auxiliary = beside(path, ".aux.xml")
    root = parsed(auxiliary.read_bytes()) if auxiliary.exists() else etree.Element("PAMDataset")
    for number, band in enumerate(layout.cells.bands, start=1):
        if band.legend:
            band.legend.add_to(etree.SubElement(root, "PAMRasterBand", band=str(number)))
    auxiliary.write_bytes(etree.tostring(root, encoding="utf-8", pretty_print=True))
