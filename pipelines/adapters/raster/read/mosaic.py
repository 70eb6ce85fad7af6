"""Adjacent tiles as one surface."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from melrica.transforms.errors import InputError

from ...nodata import Survey
from ..geobox import GeoBox, Window
from ..surface import Band, Cells, Values
from .file_surface import StoredSurface
from .units import is_stated, metres_in

_SAME_VALUE = 0.001


@dataclass(frozen=True)
class Mosaic:
    """`places` has each tile's window in `grid`, as a row of top, left, bottom and right."""

    grid: GeoBox
    cells: Cells
    tiles: tuple[StoredSurface, ...]
    places: NDArray[np.int64]

    @classmethod
    def of(cls, tiles: Sequence[StoredSurface], turn: float | None = None) -> Mosaic:
        """`turn` is 360 degrees in the unit of a geographic CRS."""
        tiles = _unpacked(_together(tiles, turn) if turn else tiles)
        first = tiles[0]
        places = np.array([_place(tile, first) for tile in tiles])
        top, left = places[:, 0].min(), places[:, 1].min()
        places -= (top, left, top, left)
        grid = first.grid.part(
            Window(0, 0, int(places[:, 2].max()), int(places[:, 3].max())).shifted(int(top), int(left))
        )
        if not (grid.transform.b or grid.transform.d):
            # The outer tiles' own edges, so that no rounding sets the mosaic apart from the uncut raster.
            x, y = (
                tiles[int(places[:, 1].argmin())].grid.transform.c,
                tiles[int(places[:, 0].argmin())].grid.transform.f,
            )
            grid = replace(grid, transform=Affine(grid.transform.a, 0, x, 0, grid.transform.e, y))
        return cls(grid, _shared_cells(tiles), tuple(tiles), places)

    def read(self, window: Window, surveys: list[Survey] | None = None) -> Values:
        values = np.full((len(self.cells.bands), *window.shape), np.nan, self.cells.working_dtype)
        for index in self._touched_by(window):
            place = Window(*self.places[index].tolist())
            shared = place.overlap(window)
            assert shared is not None
            new = self.tiles[index].read(shared.shifted(-place.top, -place.left), surveys)
            old = values[:, *shared.within(window)]
            empty = np.isnan(old)
            if not empty.all() and (difference := np.fmax.reduce(np.abs(new - old), axis=None)) > _SAME_VALUE:
                raise InputError(
                    f"{self.tiles[index].path} overlaps another tile and differs from it there,"
                    f" by up to {difference:.4g}.",
                    "Trim the overlap, or build a VRT that says which tile wins and give that as the input.",
                )
            np.copyto(old, new, where=empty)
        return values

    def tiles_in(self, window: Window) -> list[StoredSurface]:
        return [self.tiles[index] for index in self._touched_by(window)]

    def _touched_by(self, window: Window) -> NDArray[np.intp]:
        top, left, bottom, right = self.places.T
        return np.flatnonzero(
            (top < window.bottom) & (bottom > window.top) & (left < window.right) & (right > window.left)
        )


def _place(tile: StoredSurface, first: StoredSurface) -> Window:
    offset = tile.grid.offset_in(first.grid)
    if offset is None:
        raise InputError(
            f"The cells of {tile.path} do not line up with those of {first.path}, so they are not one surface.",
            "A mosaic needs one cell size and one alignment. Convert these tiles apart.",
        )
    return tile.grid.window.shifted(*offset)


def _together(tiles: Sequence[StoredSurface], turn: float) -> Sequence[StoredSurface]:
    """Tiles on both sides of the antimeridian become neighbours, with longitudes past 180."""
    spans = sorted(tile.grid.bounds[::2] for tile in tiles)
    reach = np.maximum.accumulate([east for _, east in spans])
    cuts = [west for (west, _), east in zip(spans[1:], reach, strict=False) if west - east > turn / 2]
    if not cuts:
        return tiles
    places = (tile.grid.transform for tile in tiles)
    shifted = (Affine(t.a, t.b, t.c + turn, t.d, t.e, t.f) for t in places)
    return [
        replace(tile, grid=replace(tile.grid, transform=place)) if tile.grid.bounds[0] < cuts[0] else tile
        for tile, place in zip(tiles, shifted, strict=True)
    ]


def _unpacked(tiles: Sequence[StoredSurface]) -> Sequence[StoredSurface]:
    """Bands stay packed as integers only if every tile packs them alike."""
    _require_same(tiles, lambda cells: len(cells.bands), "have different bands", "or set input.band")
    _require_same(tiles, lambda cells: cells.classes, "do not both hold classes", "or set input.values")
    _require_same(tiles, lambda cells: cells.meaning == "heights", "do not both hold heights", "or set input.values")
    if len({_packing(tile.cells) for tile in tiles}) == 1:
        return tiles
    if tiles[0].cells.classes:
        _require_same(tiles, _packing, "differ in scale or offset")
    real = []
    for tile in tiles:
        scales, offsets = zip(*_packing(tile.cells), strict=True)
        bands = tuple(replace(band, scale=1.0, offset=0.0) for band in tile.cells.bands)
        cells = replace(tile.cells, bands=bands, dtype=tile.cells.working_dtype.name, nodata=math.nan)
        real.append(replace(tile, cells=cells, decoding=replace(tile.decoding, scales=scales, offsets=offsets)))
    return real


def _packing(cells: Cells) -> tuple[tuple[float, float], ...]:
    return tuple((band.scale, band.offset) for band in cells.bands)


def _shared_cells(tiles: Sequence[StoredSurface]) -> Cells:
    """A type that holds every tile's values, and a nodata value that is none of them."""
    every = [tile.cells for tile in tiles]
    widest = max(every, key=lambda cells: np.dtype(cells.dtype).itemsize)
    dtype, nodata = np.result_type(*{cells.dtype for cells in every}), widest.nodata
    unpacked = len(widest.bands) == 1 and not widest.classes
    if not unpacked and len({str(cells.nodata) for cells in every}) > 1:
        nodata = None
    _require_same(tiles, lambda cells: cells.palette, "have different colour tables")
    return replace(
        widest,
        bands=tuple(_shared_band(tiles, index, band) for index, band in enumerate(widest.bands)),
        dtype=dtype.name,
        nodata=math.nan if nodata is None and dtype.kind == "f" else nodata,
        palette=next((cells.palette for cells in every if cells.palette), None),
        may_be_classes=all(cells.may_be_classes for cells in every),
    )


def _shared_band(tiles: Sequence[StoredSurface], index: int, band: Band) -> Band:
    def unit(cells: Cells) -> float | str | None:
        stated = cells.bands[index].unit
        return (metres_in(stated) or stated.lower()) if is_stated(stated) and cells.meaning != "heights" else None

    def colour(cells: Cells) -> str | None:
        return None if (name := cells.bands[index].colour) in ("gray", "undefined", "palette") else name

    _require_same(tiles, unit, f"have different units in band {index + 1}")
    _require_same(tiles, colour, "have their colours in different bands")
    orders = {tuple(band.description for band in tile.cells.bands) for tile in tiles}
    if len({frozenset(order) for order in orders}) < len(orders):
        _require_same(tiles, lambda cells: cells.bands[index].description, "have their bands in a different order")
    legend = None
    for tile in tiles:
        if own := tile.cells.bands[index].legend:
            legend = legend.joined(own) if legend else own
            if legend is None:
                raise InputError(
                    f"The legend of {tile.path} does not agree with that of another tile.", "Convert them apart."
                )
    return replace(band, legend=legend)


def _require_same(tiles: Sequence[StoredSurface], trait: Callable[[Cells], object], fault: str, way: str = "") -> None:
    """A tile whose trait is None says nothing of it."""
    stating = [(found, tile) for tile in tiles if (found := trait(tile.cells)) is not None]
    for found, tile in stating:
        if found != stating[0][0]:
            remedy = f"Convert them apart, {way}." if way else "Convert them apart."
            raise InputError(f"{tile.path} and {stating[0][1].path} {fault}, so they are not one surface.", remedy)
