"""GeoTIFF in its three forms: tiled, COG and INSPIRE's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp, Interleaving

from ..geobox import GeoBox, Window
from ..read.gdal import GDAL_ERRORS, gdal_settings
from ..surface import Cells
from ..warp.lattice import BLOCK
from ..warp.render import Rendered
from .inspire import add_orientation_tag
from .labels import create_with_epoch, write_legends
from .layout import LERC, RasterLayout
from .sink import Sink, unwritten_error

_INSPIRE_TAGS = {"TIFFTAG_XRESOLUTION": "72", "TIFFTAG_YRESOLUTION": "72", "TIFFTAG_RESOLUTIONUNIT": "2"}
_CACHE_BYTES = 64 * 2**20
# On heights, GDAL's level 6 takes up to twice as long, for a file that is 1 to 4% smaller.
_DEFLATE_LEVEL_FOR_FLOATS = 3


@contextmanager
def open_sink(path: Path, grid: GeoBox, layout: RasterLayout, tags: Mapping[str, str]) -> Iterator[Sink]:
    cells = layout.cells
    # GDAL makes a COG or plain strips only as a copy of a finished file.
    first = path.with_name(f"{path.name}.first.tif") if layout.profile else path
    options = _compression("none" if layout.profile else layout.compress, cells)
    if [band.colour for band in cells.bands[:3]] != ["red", "green", "blue"]:
        options["photometric"] = "palette" if cells.palette else "minisblack"
    try:
        with gdal_settings(GDAL_CACHEMAX=_CACHE_BYTES, COG_TMP_COMPRESSION="NONE"):
            with _create(first, grid, layout, options) as file:
                _label(file, cells, {**cells.tags, **tags, **(_INSPIRE_TAGS if layout.profile == "inspire" else {})})
                yield lambda window, rendered: _write(file, window, rendered)
            if layout.profile:
                _copy_to_profile(first, path, layout)
        write_legends(path, layout)
    except GDAL_ERRORS as error:
        raise unwritten_error(path, f": {error.__cause__ or error}") from error


def _create(path: Path, grid: GeoBox, layout: RasterLayout, options: dict[str, Any]) -> Any:
    options = options | {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK}
    options |= {"bigtiff": "if_safer", "geotiff_version": "1.1"}
    if layout.epoch:
        return create_with_epoch(path, grid, layout, options)
    cells, crs = layout.cells, _gdal_crs(layout.reference.wkt)
    shape = grid.width, grid.height, len(cells.bands)
    return rasterio.open(path, "w", "GTiff", *shape, crs, grid.transform, cells.dtype, cells.nodata, **options)


def _write(file: Any, window: Window, rendered: Rendered) -> None:
    if rendered.mask is None and (file.count == 1 or file.interleaving != Interleaving.band):
        file.write(rendered.values, window=window.ranges)
        return
    # Block by block, so that bands and mask alternate in the file the same way for any chunk size.
    for block in window.cut(BLOCK, BLOCK):
        file.write(rendered.values[:, *block.within(window)], window=block.ranges)
        if rendered.mask is not None:
            file.write_mask(rendered.mask[block.within(window)], window=block.ranges)


def _label(file: Any, cells: Cells, tags: Mapping[str, str]) -> None:
    file.update_tags(**{name: value for name, value in tags.items() if name not in ("bidx", "ns")})
    if cells.palette:
        file.write_colormap(1, cells.palette)
    elif len(cells.bands) > 1:
        file.colorinterp = [ColorInterp[band.colour] for band in cells.bands]
    if any((band.scale, band.offset) != (1, 0) for band in cells.bands):
        file.scales, file.offsets = ([band.scale for band in cells.bands], [band.offset for band in cells.bands])
    for index, band in enumerate(cells.bands, start=1):
        file.update_tags(index, **band.tags)
        file.set_band_description(index, band.description)
        file.set_band_unit(index, band.unit)


def _compression(method: str, cells: Cells) -> dict[str, Any]:
    if method in ("none", "packbits"):
        return {"compress": method}
    if method in LERC:
        # With bands side by side, a NaN in only some of them is stored in a way that older GDALs cannot read.
        apart = {"interleave": "band"} if len(cells.bands) > 1 else {}
        return {"compress": method, "max_z_error": 0, "num_threads": "all_cpus", **apart}
    predictor = 1 if cells.classes else 3 if cells.dtype.startswith("float") else 2
    level = {"zlevel": _DEFLATE_LEVEL_FOR_FLOATS} if (method, predictor) == ("deflate", 3) else {}
    return {"compress": method, "predictor": predictor, "num_threads": "all_cpus", **level}


def _copy_to_profile(first: Path, path: Path, layout: RasterLayout) -> None:
    options: dict[str, Any] = {"compress": layout.compress, "geotiff_version": "1.1"}
    if layout.profile == "cog":
        classes = layout.cells.classes
        options |= {"driver": "COG", "bigtiff": "if_safer", "num_threads": "all_cpus"}
        options |= {"overview_resampling": "nearest" if classes else "average"}
        plain = _compression(layout.compress, layout.cells)
        options |= {"predictor": "yes"} if plain.get("predictor", 1) > 1 else {}
        options |= {"level": plain["zlevel"]} if "zlevel" in plain else {}
    else:
        options |= {"driver": "GTiff", "bigtiff": "no"}
    rasterio.shutil.copy(first, path, **options)
    rasterio.shutil.delete(first)
    if layout.profile == "inspire":
        add_orientation_tag(path)


@lru_cache(maxsize=16)
def _gdal_crs(wkt: str) -> Any:
    return rasterio.crs.CRS.from_wkt(wkt)
