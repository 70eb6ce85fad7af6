"""What a raster file holds, from its header alone."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from .geobox import GeoBox
from .read.file_surface import Decoding, FileSurface
from .read.gdal import gdal_name, open_dataset, reading
from .read.mosaic import Mosaic
from .read.truncation import check_archive, checked_files
from .read.units import unit_factor, vertical_in
from .surface import NODATA, Band, Cells, RasterPart

_FORMAT_NAMES = {"GTiff": "GeoTIFF", "AAIGrid": "ASCII grid", "netCDF": "NetCDF"}
# These describe the input's values or its storage, and would be untrue of the output.
_STALE_TAGS = (
    *("STATISTICS_", "AREA_OR_POINT", "MELRICA_", "NETCDF_", "TIFFTAG_MINSAMPLE", "TIFFTAG_MAXSAMPLE", "OVR_"),
    *("_FillValue", "missing_value", "scale_factor", "add_offset", "units", "grid_mapping", "actual_range", "valid_"),
    *("Conventions", "GDAL", "geospatial_", "coordinates"),
)
_NOT_FOR_RASTERS = ("height_fields", "columns", "encoding", "delimiter", "decimal")


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    for key in _NOT_FOR_RASTERS:
        if getattr(source, key):
            raise PipelineError(
                f"{paths[0].name} is a raster, to which input.{key} does not apply.", "Remove it.", ("input", key)
            )
    tiles = [_describe(source, path) for path in paths]
    if len(tiles) == 1:
        return tiles[0]
    parts = [part for tile in tiles for part in tile.parts if isinstance(part, RasterPart)]
    # input.crs speaks for a tile that states none.
    stating = [part for part in parts if part.crs or not _places(source.crs)] or parts
    first = stating[0]
    for crs, part in {part.crs: part for part in stating}.items():
        if crs != first.crs and not source.override_crs and not _same_crs(crs, first.crs):
            raise InputError(
                f"{part.name} and {first.name} do not state the same CRS, so they are not one surface.",
                "Convert them apart or, if one is mislabelled, give input.crs with `override_crs: true`.",
            )
    mosaic = Mosaic.of([part.surface for part in parts if isinstance(part.surface, FileSurface)])
    whole = replace(first, name="the mosaic", surface=mosaic, bounds=mosaic.grid.bounds, count=mosaic.grid.window.size)
    return Dataset(
        path=source.path,
        kind="raster",
        format=f"mosaic of {len(tiles)} tiles",
        files=tuple(file for tile in tiles for file in tile.files),
        parts=(whole,),
        remarks=tuple(remark for tile in tiles for remark in tile.remarks),
    )


def _places(crs: str | None) -> bool:
    """Whether it has a horizontal part."""
    try:
        return bool(crs and recognise(crs))
    except InputError:
        return False


def _same_crs(first: str | None, second: str | None) -> bool:
    return bool(first and second and recognise(first).reference == recognise(second).reference)


def _describe(source: Input, path: Path) -> Dataset:
    check_archive(path)
    with reading(path), _opened(source, path) as (name, dataset, band):
        files, remarks = checked_files(dataset, path)
        _check_grid(dataset, path)
        indexes = (band,) if band else tuple(dataset.indexes)
        paletted = dataset.colorinterp[indexes[0] - 1] == ColorInterp.palette
        heights = len(indexes) == 1 and not paletted
        crs = dataset.crs.to_wkt(version="WKT2_2019") if dataset.crs else None
        declared = [dataset.nodatavals[index - 1] for index in indexes]
        # Where the bands differ in their nodata, GDAL's masks say which cells have it.
        shared = len(set(map(str, declared))) == 1
        voids = [declared[0] if shared else None, source.nodata]
        nodata = next((void for void in (*declared, source.nodata) if void is not None), None)
        flags = [set(dataset.mask_flag_enums[index - 1]) for index in indexes]
        alpha = dataset.colorinterp.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in dataset.colorinterp else None
        trusting = source.nodata is not None and math.isnan(source.nodata)
        surface = FileSurface(
            path=path,
            name=name,
            grid=GeoBox(dataset.transform, dataset.width, dataset.height),
            cells=_cells(dataset, indexes, paletted, nodata),
            indexes=indexes,
            decoding=Decoding(
                voids=tuple(void for void in voids if void is not None and not math.isnan(void)),
                suspects=None if trusting or (dataset.dtypes[0].startswith("uint") and not heights) else (),
            ),
            masked=not shared or any(flag in (set(), {MaskFlags.per_dataset}) for flag in flags),
            alpha=None if indexes == (alpha,) else alpha,
            driver=dataset.driver,
        )
        if heights:
            surface, decoded = _as_heights(surface, source, crs)
            remarks += decoded
        if source.band and (dataset.count > 1 or name != gdal_name(path)):
            remarks.append(
                Remark("band-chosen", f"Only band {source.band} of {path.name} was converted, as input.band asks.")
            )
        grid = surface.grid
        part = RasterPart(
            name=path.name,
            kind="raster",
            crs=crs,
            bounds=grid.bounds,
            has_heights=heights,
            count=grid.window.size,
            surface=surface,
        )
        driver = _FORMAT_NAMES.get(dataset.driver, dataset.driver)
        return Dataset(
            path=path, kind="raster", format=driver, files=tuple(files), parts=(part,), remarks=tuple(remarks)
        )


@contextmanager
def _opened(source: Input, path: Path) -> Iterator[tuple[str, Any, int | None]]:
    """GDAL's name, the dataset, and the band. A file of several variables has them for its bands."""
    name = gdal_name(path)
    with open_dataset(name) as dataset:
        if dataset.count:
            _check_band(source.band, dataset.count, path)
            yield name, dataset, source.band
            return
        listed = dataset.tags(ns="SUBDATASETS")
        variables = [listed[key] for key in listed if key.endswith("_NAME")]
    names = [variable.rpartition(":")[2] for variable in variables]
    if source.band is None:
        numbered = ", ".join(f"{number} ({name})" for number, name in enumerate(names, start=1))
        raise InputError(f"{path} holds {len(names)} grids: {numbered}.", "Choose one by its number, in input.band.")
    _check_band(source.band, len(variables), path)
    with open_dataset(variables[source.band - 1]) as dataset:
        yield variables[source.band - 1], dataset, None


def _check_band(band: int | None, count: int, path: Path) -> None:
    if band and band > count:
        raise InputError(f"{path} has no band {band}.", f"Give a number from 1 to {count}.", ("input", "band"))


def _check_grid(dataset: Any, path: Path) -> None:
    if dataset.driver == "netCDF" and path.suffix.lower() not in (".zip", ".gz"):
        from .write.netcdf import check_axes

        check_axes(path, dataset.tags(1).get("NETCDF_VARNAME", ""))
    if dataset.transform.is_identity or not dataset.transform.determinant:
        raise InputError(
            f"{path} has no georeferencing, or is cut short before it.",
            "Put its world file (.tfw) beside it, or export it as a GeoTIFF.",
        )
    if "complex" in dataset.dtypes[0] or len(set(dataset.dtypes)) > 1:
        raise InputError(f"{path} has complex cells, or bands of different types.", "Export the band that you need.")


def _cells(dataset: Any, indexes: tuple[int, ...], paletted: bool, nodata: float | None) -> Cells:
    bands = tuple(
        Band(
            description=dataset.descriptions[index - 1] or "",
            unit=dataset.units[index - 1] or "",
            colour=dataset.colorinterp[index - 1].name,
            scale=dataset.scales[index - 1],
            offset=dataset.offsets[index - 1],
            tags=_lasting(dataset.tags(index)),
        )
        for index in indexes
    )
    dtype = dataset.dtypes[0]
    if np.dtype(dtype).kind == "f":
        nodata = math.nan if nodata is None else nodata
    elif nodata is not None and not np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max:
        nodata = None
    return Cells(bands, dtype, nodata, dataset.colormap(indexes[0]) if paletted else None, _lasting(dataset.tags()))


def is_lasting(tag: str) -> bool:
    # A name with # is an attribute of a NetCDF variable, such as the old CRS.
    return not tag.startswith(_STALE_TAGS) and "#" not in tag


def _lasting(tags: Mapping[str, str]) -> dict[str, str]:
    named = {name.removeprefix("NC_GLOBAL#"): value for name, value in tags.items()}
    return {name: value for name, value in named.items() if is_lasting(name)}


def _as_heights(surface: FileSurface, source: Input, crs: str | None) -> tuple[FileSurface, list[Remark]]:
    """One band is a surface of real numbers, whatever it is stored as."""
    cells, [band], name = surface.cells, surface.cells.bands, surface.path.name
    factor = unit_factor(name, band.unit, crs, source.crs, source.override_crs)
    remarks = []
    if (band.scale, band.offset) != (1, 0):
        remarks.append(
            Remark(
                "values-scaled",
                f"Stored values were multiplied by {band.scale:g}, and {band.offset:g} was added, as the file says.",
            )
        )
    if factor != 1:
        remarks.append(Remark("unit-converted", f"The band is in {band.unit}; its values were converted to metres."))
    if source.min_height is not None:
        remarks.append(
            Remark("min-height", f"Cells below {source.min_height:g} became nodata, as input.min_height asks.")
        )
    dtype = "float64" if cells.dtype == "float64" else "float32"
    real = replace(band, unit="metre" if factor != 1 else band.unit, colour="gray", scale=1.0, offset=0.0)
    elevation = band.scale * factor == 1 and bool(vertical_in(crs) or vertical_in(source.crs))
    suspects = surface.decoding.suspects
    decoding = replace(
        surface.decoding,
        scale=band.scale * factor,
        offset=band.offset * factor,
        min_height=source.min_height,
        suspects=(9999, 32767, 65535, 99999) if elevation and suspects is not None else suspects,
    )
    cells = replace(cells, bands=(real,), dtype=dtype, nodata=_safe_nodata(cells.nodata, dtype))
    return replace(surface, cells=cells, decoding=decoding), remarks


def _safe_nodata(declared: float | None, dtype: str) -> float:
    """The input's own, unless a converted height could take that value, as it could 0."""
    if declared is None or declared > NODATA:
        return NODATA
    return float(np.maximum(declared, np.finfo(dtype).min, dtype="float64").astype(dtype))
