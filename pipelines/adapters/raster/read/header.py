"""One raster file as it describes itself, before its values are given a meaning."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree
from rasterio.enums import ColorInterp, MaskFlags

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.reading import files_in
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...nodata import NoData
from ..attributes import lasting_tags
from ..geobox import GeoBox
from ..surface import MEANING_TAG, MEANINGS, Band, Cells, Meaning
from .absent.gaps import VrtGaps
from .absent.sparse import SparseBlocks
from .auxiliary import hidden_by_auxiliary
from .decoding import Decoding
from .failures import is_locked, locked
from .file_surface import FileSurface, StoredSurface
from .gdal import description_of, gdal_name, open_dataset, reading
from .geokeys import may_state_epoch
from .georeferencing import georeferencing
from .legends import legend_files, legend_of
from .sources import Sources
from .text.grids import is_stand_in, look_at, open_raster
from .truncation import check_archive

_FORMAT_NAMES = {"GTiff": "GeoTIFF", "AAIGrid": "ASCII grid", "netCDF": "NetCDF", "AIG": "Esri grid"}


@dataclass(frozen=True, kw_only=True)
class Header:
    """`surface` gives the values as they are stored."""

    surface: StoredSurface
    further: tuple[StoredSurface, ...] = ()
    """The other variables of a labelled raster."""
    crs: str | None
    epoch: float | None
    format: str
    remarks: tuple[Remark, ...]


def read_header(source: Input, path: Path) -> Header:
    with reading(path):
        check_archive(path)
        name = gdal_name(path)
        with _opened(source, name, path) as (chosen, dataset, band):
            header = _header(source, path, chosen, dataset, band)
            if source.band and (dataset.count > 1 or chosen != name):
                message = f"Only band {source.band} of {path.name} was converted, as input.band asks."
                header = replace(header, remarks=(*header.remarks, Remark("band-chosen", message)))
            return header


def _header(source: Input, path: Path, name: str, dataset: Any, band: int | None) -> Header:
    driver = "XYZ" if is_stand_in(dataset) else dataset.driver
    sources = Sources(source, dict.fromkeys(files_in(path) or [path]))
    units = sources.visit(dataset, name, path)
    _check_grid(dataset, path)
    plain = driver == "GTiff" and len(dataset.files) == 1 and not may_state_epoch(path)
    description = etree.Element("VRTDataset") if plain else description_of(dataset)
    place = georeferencing(dataset, description, name, path, source)
    alpha = dataset.colorinterp.index(ColorInterp.alpha) + 1 if ColorInterp.alpha in dataset.colorinterp else None
    beside_alpha = (dataset.count, alpha) == (2, 2)
    if not band and beside_alpha and (source.values == "heights" or len(set(dataset.dtypes)) > 1):
        band = 1
    indexes = (band,) if band else tuple(dataset.indexes)
    stored_as = _one_type(dataset, indexes, path)
    grid = GeoBox(dataset.transform, dataset.width, dataset.height)
    text = look_at(dataset, name, path)
    declared = [None if text.nodata_is_false else dataset.nodatavals[index - 1] for index in indexes]
    # Where the bands differ in their nodata, GDAL's masks say which cells have it. A float cannot name every int64.
    exact = all(void is None or "int64" not in stored_as or abs(void) < 2**53 for void in declared)
    shared = len(set(map(str, declared))) == 1 and exact
    flags = [set(dataset.mask_flag_enums[index - 1]) for index in indexes]
    unnamed = [flag == {MaskFlags.nodata} and void is None for flag, void in zip(flags, declared, strict=True)]
    hidden, doubts = hidden_by_auxiliary(dataset, name, path, indexes[0])
    voids = [declared[0] if shared else None, source.nodata, hidden if shared else None]
    bands = tuple(
        Band(
            description=dataset.descriptions[index - 1] or "",
            unit=dataset.units[index - 1] or units.get(index) or place.z_unit or text.unit,
            colour=dataset.colorinterp[index - 1].name,
            scale=dataset.scales[index - 1] * text.multiplier,
            offset=dataset.offsets[index - 1] + text.offset,
            tags=lasting_tags(dataset.tags(index)),
            legend=legend_of(description, index, path),
        )
        for index in indexes
    )
    dtype = text.dtype or stored_as
    nodata = storable(next((void for void in (*declared, source.nodata) if void is not None), None), dtype)
    palette, tags = _palette(dataset, indexes[0]), dataset.tags()
    trusting = NoData(source.nodata).trusting
    gaps = VrtGaps.of(name, {} if trusting else sources.voids) if driver == "VRT" else None
    surface = FileSurface(
        path=path,
        name=name,
        files=tuple(dict.fromkeys([*sources.files, *place.files, *legend_files(path)])),
        grid=grid,
        cells=Cells(bands, dtype, nodata if exact else None, palette, lasting_tags(tags), recorded_meaning(tags)),
        indexes=indexes,
        decoding=Decoding(
            voids=tuple(void for void in voids if void is not None and not math.isnan(void)), void_range=text.void_range
        ),
        masked=not shared or any(unnamed) or any(flag in (set(), {MaskFlags.per_dataset}) for flag in flags),
        alpha=None if indexes == (alpha,) else alpha,
        driver=driver,
        gaps=gaps or (None if trusting else SparseBlocks.of(dataset, indexes)),
        text_grid=grid if text.dtype else None,
    )
    return Header(
        surface=surface,
        crs=place.crs,
        epoch=place.epoch,
        format=_FORMAT_NAMES.get(driver, driver),
        remarks=(*sources.remarks, *doubts, *_further_pages(dataset, path)),
    )


@contextmanager
def _opened(source: Input, name: str, path: Path) -> Iterator[tuple[str, Any, int | None]]:
    """GDAL's name, the dataset, and the band. A file of several variables has them for its bands."""
    with open_raster(name, path) as dataset:
        # GDAL falls back on its plain HDF5 driver for a NetCDF file that is being written.
        if dataset.driver.startswith("HDF5") and is_locked(path):
            raise locked(path)
        if dataset.count:
            check_band(source.band, dataset.count, path)
            yield name, dataset, source.band
            return
        listed = dataset.tags(ns="SUBDATASETS")
        variables = [listed[key] for key in listed if key.endswith("_NAME")]
    names = [variable.rpartition(":")[2] for variable in variables]
    if source.band is None:
        numbered = ", ".join(f"{number} ({name})" for number, name in enumerate(names, start=1))
        raise InputError(f"{path} holds {len(names)} grids: {numbered}.", "Choose one by its number, in input.band.")
    check_band(source.band, len(variables), path)
    with open_dataset(variables[source.band - 1]) as dataset:
        yield variables[source.band - 1], dataset, None


def check_band(band: int | None, count: int, path: Path) -> None:
    if band and band > count:
        raise InputError(f"{path} has no band {band}.", f"Give a number from 1 to {count}.", ("input", "band"))


def _check_grid(dataset: Any, path: Path) -> None:
    if dataset.transform.is_identity or not dataset.transform.determinant:
        if dataset.gcps[0] or dataset.tags(ns="RPC") or dataset.tags(ns="GEOLOCATION"):
            raise InputError(
                f"{path} is placed by control points or a sensor model, and is not on a regular grid.",
                "Rectify it first, for example with gdalwarp.",
            )
        raise InputError(
            f"{path} has no georeferencing, or is cut short before it.",
            "Put its world file (.tfw) beside it, or export it as a GeoTIFF.",
        )


def _one_type(dataset: Any, indexes: tuple[int, ...], path: Path) -> str:
    dtype, *others = {str(dataset.dtypes[index - 1]) for index in indexes}
    if others:
        raise InputError(f"{path} has bands of different types.", "Choose one in input.band.")
    if "complex" in dtype:
        raise InputError(f"{path} has complex cells.", "Export the part of them that you need.")
    return dtype


def recorded_meaning(tags: Mapping[str, str]) -> Meaning | None:
    recorded = tags.get(MEANING_TAG) or tags.get(f"NC_GLOBAL#{MEANING_TAG}")
    return next((meaning for meaning in MEANINGS if meaning == recorded), None)


def _further_pages(dataset: Any, path: Path) -> list[Remark]:
    if dataset.driver != "GTiff" or (pages := len(dataset.subdatasets)) < 2:
        return []
    message = f"{path.name} holds {pages} images, and only the first was converted. Export the others as files."
    return [Remark("further-images", message, warning=True, count=pages - 1)]


def _palette(dataset: Any, index: int) -> Mapping[int, tuple[int, ...]] | None:
    try:
        return dict(dataset.colormap(index)) if dataset.colorinterp[index - 1] == ColorInterp.palette else None
    except ValueError:  # The band is called paletted, and has no table.
        return None


def storable(nodata: float | None, dtype: str) -> float | None:
    if np.dtype(dtype).kind == "f":
        return math.nan if nodata is None else nodata
    fits = nodata is not None and np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max and float(nodata).is_integer()
    return nodata if fits else None
