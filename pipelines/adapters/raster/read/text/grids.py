"""Grids of text that GDAL would misread are parsed here instead, and held whole in memory."""

from __future__ import annotations

import re
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from melrica.pipelines.files.reading import FileState, state_of
from melrica.pipelines.files.sidecars import beside
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError

from ...geobox import GeoBox
from ..addresses import open_bytes
from ..gdal import GDAL_ERRORS, open_dataset
from ..units import metres_in
from . import ascii_grid, xyz

_NUMBER = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_ZMAP_NUMBER = re.compile(rb" *[-+]?(\d+|(\d+\.\d*|\.\d+)([eEdD][-+]?\d+)?) *")
_parsing = threading.Lock()


@dataclass(frozen=True)
class TextGrid:
    """What GDAL overlooks. `dtype` is there only if it would misread the cells, and is a type that holds them."""

    dtype: str | None = None
    multiplier: float = 1.0
    nodata_is_false: bool = False
    """Whether GDAL has made up a nodata value, such as 0 for the word NA."""
    offset: float = 0.0
    unit: str = ""
    void_range: tuple[float, float] | None = None


def open_raster(name: str, path: Path) -> Any:
    """GDAL refuses an XYZ grid that is unsorted or starts with a gap. A VRT of no cells then stands in for it."""
    if not name.lower().removesuffix(".gz").endswith(".xyz"):
        return open_dataset(name)
    with open_bytes(name) as file:
        with suppress(*GDAL_ERRORS):
            if file is None or xyz.in_order(file):
                return open_dataset(name)
        if file is None:
            return open_dataset(name)
        grid = xyz.read_grid(file, path)
    place = ",".join(map(repr, grid.transform.to_gdal()))
    return open_dataset(
        f'<VRTDataset rasterXSize="{grid.width}" rasterYSize="{grid.height}"><GeoTransform>{place}</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )


def is_stand_in(dataset: Any) -> bool:
    return bool(dataset.name.startswith("<VRTDataset"))


def look_at(dataset: Any, name: str, path: Path) -> TextGrid:
    driver = "XYZ" if is_stand_in(dataset) else dataset.driver
    if driver == "SAGA":
        return _in_saga_header(dataset)
    if driver == "ZMap":
        _check_zmap(name, path)
    if driver not in (*ascii_grid.DRIVERS, "XYZ"):
        return TextGrid()
    grid, whole_numbers = GeoBox(dataset.transform, dataset.width, dataset.height), "int" in dataset.dtypes[0]
    with open_bytes(name) as file:
        if file is None:
            return TextGrid()
        if driver == "XYZ":
            plain = not is_stand_in(dataset) and xyz.is_plain(file, grid, whole_numbers)
            found = TextGrid(nodata_is_false=not plain and not beside(path, ".aux.xml").is_file())
        else:
            header = ascii_grid.read_header(file)
            plain = ascii_grid.is_plain(file, header, grid, whole_numbers, path) and not header.nodata_is_a_word
            found = TextGrid(None, header.multiplier, header.nodata_is_a_word)
    if plain:
        return found
    return replace(found, dtype=_type_for(cells_of(name, driver, grid, path, state_of(path)), dataset.dtypes[0]))


def _check_zmap(name: str, path: Path) -> None:
    """GDAL reads a word or a blank as 0, and 1E30 as 1. The cells have one width, and follow the second @."""
    with open_bytes(name) as file:
        lines = (line.rstrip(b" \t\r\n\x1a") for line in file or () if line.strip() and line[:1] != b"!")
        header = list(takewhile(lambda line: not line.startswith(b"@"), islice(lines, 1, None)))
        for line in lines:
            width = int(header[0].partition(b",")[0])
            for cell in (line[at : at + width] for at in range(0, len(line), width)):
                if not _ZMAP_NUMBER.fullmatch(cell):
                    raise InputError(
                        f"{path} has a cell that would be misread: {cell.decode('latin-1').strip()!r}.",
                        "Write it as a number with a decimal point or, if it is empty, as the header's null value.",
                    )


def _in_saga_header(dataset: Any) -> TextGrid:
    """The cells are binary, but GDAL passes over much of the text that says what they mean."""
    with open_bytes(next((name for name in dataset.files if name.lower().endswith(".sgrd")), "")) as file:
        text = file.read().decode("latin-1") if file else ""
    entries = dict(re.findall(r"(?m)^(\w+)[ \t]*=[ \t]*(.*?)\s*$", text))
    [factor], [offset], voids = (
        [float(word) for word in _NUMBER.findall(entries.get(key, "").replace(",", "."))] or [usual]
        for key, usual in (("Z_FACTOR", 1.0), ("Z_OFFSET", 0.0), ("NODATA_VALUE", 0.0))
    )
    unit = entries.get("UNIT", "")
    return TextGrid(
        multiplier=(factor or 1.0) if dataset.scales[0] == 1 else 1.0,
        offset=offset if dataset.offsets[0] == 0 else 0.0,
        unit="" if metres_in(unit) in (None, 1) else unit,
        void_range=(min(voids), max(voids)) if min(voids) < max(voids) else None,
    )


def _type_for(cells: Floats, gdal_type: str) -> str:
    known = cells[~np.isnan(cells)]
    greatest = np.abs(known).max(initial=0)
    if (known == np.rint(known)).all() and ("int" in gdal_type or greatest > 2**24) and greatest < 2**53:
        return "int32" if greatest < 2**31 else "int64"
    return "float64" if gdal_type == "float64" else "float32"


def cells_of(name: str, driver: str, grid: GeoBox, path: Path, state: FileState) -> Floats:
    with _parsing:
        return _cells(name, driver, grid, path, state)


@lru_cache(maxsize=6)
def _cells(name: str, driver: str, grid: GeoBox, path: Path, state: FileState) -> Floats:
    with open_bytes(name) as file:
        assert file is not None
        return (xyz if driver == "XYZ" else ascii_grid).read_cells(file, grid, path)
