"""Adjacent tiles as one surface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from melrica.transforms.errors import InputError

from ..geobox import GeoBox, Window
from ..surface import Cells, Values
from .file_surface import FileSurface

_SAME_VALUE = 0.001


@dataclass(frozen=True)
class Mosaic:
    """`places` has each tile's window in `grid`, as a row of top, left, bottom and right."""

    grid: GeoBox
    cells: Cells
    tiles: tuple[FileSurface, ...]
    places: NDArray[np.int64]

    @classmethod
    def of(cls, tiles: Sequence[FileSurface]) -> Mosaic:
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
        widest = max((tile.cells for tile in tiles), key=lambda cells: np.dtype(cells.dtype).itemsize)
        return cls(grid, widest, tuple(tiles), places)

    def read(self, window: Window) -> Values:
        values = np.full((len(self.cells.bands), *window.shape), np.nan, self.cells.working_dtype)
        top, left, bottom, right = self.places.T
        touched = (top < window.bottom) & (bottom > window.top) & (left < window.right) & (right > window.left)
        for index in np.flatnonzero(touched):
            place = Window(*self.places[index].tolist())
            shared = place.overlap(window)
            assert shared is not None
            new = self.tiles[index].read(shared.shifted(-place.top, -place.left))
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


def _place(tile: FileSurface, first: FileSurface) -> Window:
    offset = tile.grid.offset_in(first.grid)
    if offset is None:
        raise InputError(
            f"The cells of {tile.path} do not line up with those of {first.path}, so they are not one surface.",
            "A mosaic needs one cell size and one alignment. Convert these tiles apart.",
        )
    if len(tile.cells.bands) != len(first.cells.bands):
        raise InputError(
            f"{tile.path} and {first.path} have different bands.", "Convert them apart, or set input.band."
        )
    return tile.grid.window.shifted(*offset)
