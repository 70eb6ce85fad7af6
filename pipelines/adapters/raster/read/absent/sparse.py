"""The blocks that a TIFF, a GeoPackage, an MRF or an ERDAS file does not store, and that GDAL hands over as 0."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from rasterio.enums import MaskFlags

from melrica.pipelines.files.sidecars import beside
from melrica.transforms.points import Mask

from ...geobox import Window
from ..addresses import file_behind, mrf_parts, open_bytes

_ERDAS_BLOCK = np.dtype([("place", "V10"), ("stored", "<u2"), ("compression", "<u2")])


@dataclass(frozen=True)
class SparseBlocks:
    """`absent` has a flag for each block of each band."""

    shape: tuple[int, int]
    absent: Mask
    start: tuple[int, int] = (0, 0)
    """The row and the column of the raster's first cell, within the first block."""

    @classmethod
    def of(cls, dataset: Any, indexes: tuple[int, ...]) -> SparseBlocks | None:
        """None unless blocks are missing from a file that has neither a nodata value nor a mask."""
        if dataset.driver not in _FINDERS or dataset.mask_flag_enums[indexes[0] - 1] != [MaskFlags.all_valid]:
            return None
        blocks = _FINDERS[dataset.driver](dataset, indexes)
        return blocks if blocks and blocks.absent.any() else None

    def find(self, stored: NDArray[Any], indexes: tuple[int, ...], window: Window) -> Mask | None:
        ranges = window.shifted(*self.start).ranges
        rows, columns = (np.arange(*ends) // side for ends, side in zip(ranges, self.shape, strict=True))
        return self.absent[:, rows][:, :, columns]


def _block_counts(dataset: Any, start: tuple[int, int] = (0, 0)) -> tuple[int, int]:
    rows, columns = dataset.block_shapes[0]
    return -(-(dataset.height + start[0]) // rows), -(-(dataset.width + start[1]) // columns)


def _in_tiff(dataset: Any, indexes: tuple[int, ...]) -> SparseBlocks | None:
    size = dataset.width * dataset.height * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    file, shape = file_behind(dataset.name), dataset.block_shapes[0]
    if not dataset.compression and shape[1] == dataset.width and file and file.stat().st_size >= size:
        return None
    absent = np.zeros((len(indexes), *_block_counts(dataset)), bool)
    for band, row, column in np.ndindex(absent.shape):
        absent[band, row, column] = not dataset.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", indexes[band])
    return SparseBlocks(shape, absent)


def _in_geopackage(dataset: Any, indexes: tuple[int, ...]) -> SparseBlocks | None:
    """Tiles are counted from the corner of the tile matrix, which need not be the raster's."""
    if (file := file_behind(dataset.name)) is None or dataset.name.startswith("/vsi"):
        return None
    # With no log to read, SQLite must not start one: the folder may be read-only.
    mode = "mode=ro" if beside(file.resolve(), "-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?{mode}", uri=True)) as database:
        levels = database.execute(
            "SELECT table_name, zoom_level, min_x, max_y FROM gpkg_tile_matrix JOIN gpkg_tile_matrix_set"
            " USING (table_name) ORDER BY abs(pixel_x_size - ?)",
            (dataset.transform.a,),
        ).fetchall()
        named = [level for level in levels if dataset.name.endswith(f":{level[0]}")]
        table, zoom, west, north = (named or levels)[0]
        quoted = table.replace('"', '""')
        tiles = database.execute(f'SELECT tile_row, tile_column FROM "{quoted}" WHERE zoom_level = ?', (zoom,))
        present = np.array(tiles.fetchall(), int).reshape(-1, 2)
    shape, place = dataset.block_shapes[0], dataset.transform
    top, down = divmod(round((place.f - north) / place.e), shape[0])
    left, across = divmod(round((place.c - west) / place.a), shape[1])
    absent = np.ones((len(indexes), *_block_counts(dataset, (down, across))), bool)
    present -= (top, left)
    rows, columns = present[((present >= 0) & (present < absent.shape[1:])).all(axis=1)].T
    absent[:, rows, columns] = False
    return SparseBlocks(shape, absent, (down, across))


def _in_mrf(dataset: Any, indexes: tuple[int, ...]) -> SparseBlocks | None:
    """The index has an offset and a size for each tile, and for each band of it unless they are stored together."""
    planes = dataset.count if dataset.tags(ns="IMAGE_STRUCTURE").get("INTERLEAVE") == "BAND" else 1
    rows, columns = _block_counts(dataset)
    with open_bytes(mrf_parts(dataset.name)[0]) as file:
        if file is None:
            return None
        [entries] = _unpack(file, 0, f"{rows * columns * planes * 16}s")
    sizes = np.frombuffer(entries, ">u8")[1::2].reshape(rows, columns, planes).transpose(2, 0, 1)
    return SparseBlocks(dataset.block_shapes[0], sizes[np.subtract(indexes, 1) % planes] == 0)


def _in_erdas(dataset: Any, indexes: tuple[int, ...]) -> SparseBlocks | None:
    """Each layer lists its blocks in an Edms_State, unless they are in an .ige file."""
    counts = _block_counts(dataset)
    absent = np.zeros((dataset.count, *counts), bool)
    with open_bytes(dataset.name) as file:
        if file is None:
            return None
        [root] = _unpack(file, _unpack(file, 16, "<I")[0] + 8, "<I")
        layers = [layer for layer, _ in _children(file, root, b"Eimg_Layer")]
        for flags, layer in zip(absent, layers, strict=False):
            for _, state in _children(file, layer, b"Edms_State"):
                [blocks] = _unpack(file, state + 22, f"{flags.size * _ERDAS_BLOCK.itemsize}s")
                flags[:] = np.frombuffer(blocks, _ERDAS_BLOCK)["stored"].reshape(counts) == 0
    return SparseBlocks(dataset.block_shapes[0], absent[np.subtract(indexes, 1)])


def _children(file: IO[bytes], entry: int, kind: bytes) -> Iterator[tuple[int, int]]:
    """Where each entry of this kind is in an ERDAS file's tree, and where its data is."""
    [child], seen = _unpack(file, entry + 12, "<I"), {0}
    while child not in seen:
        seen.add(child)
        following, data, its_kind = _unpack(file, child, "<I12xI68x32s")
        if its_kind.partition(b"\0")[0] == kind:
            yield child, data
        child = following


def _unpack(file: IO[bytes], place: int, layout: str) -> tuple[Any, ...]:
    file.seek(place)
    if len(found := file.read(size := struct.calcsize(layout))) < size:
        raise EOFError("it ends before its list of blocks does")
    return struct.unpack(layout, found)


_FINDERS: dict[str, Callable[[Any, tuple[int, ...]], SparseBlocks | None]] = {
    "GTiff": _in_tiff,
    "GPKG": _in_geopackage,
    "HFA": _in_erdas,
    "MRF": _in_mrf,
}
