"""Choosing the output's grid, and measuring it against the source's."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from affine import Affine

from melrica.pipelines.config.input_output import Gridding, Input
from melrica.transforms.area import Bounds, Floats, bounds_of, scatter
from melrica.transforms.chain import INCOMPUTABLE, Chain
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Horizontal
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.methods.grid_nodes import METRES_PER_DEGREE
from melrica.transforms.points import Points

from ..geobox import GeoBox
from ..read.gdal import gdal_name, is_labelled, open_dataset, reading
from ..read.georeferencing import crs_of

MAX_CELLS = 500_000_000_000
MAX_GROWTH = 10_000
"""Times the source's cells, for an output of more than `_MODEST` cells."""
_MODEST = 100_000_000
# Below this span a filter keeps its width: squaring the oblong cells of a grid in degrees is no coarsening.
_COARSER = 1.35


def metres_per_unit(horizontal: Horizontal) -> float:
    return horizontal.unit * (METRES_PER_DEGREE if horizontal.kind == "geographic" else 1)


def choose_grid(source: GeoBox, chain: Chain, asked: Gridding, north_up: bool = False) -> GeoBox:
    """The source's own where nothing moves; otherwise its cell size, on multiples of that size."""
    target = chain.target.horizontal
    if asked.like:
        return _grid_like(asked.like, target)
    still = stays_put(source, chain)
    if still and not (asked.resolution or asked.bounds) and (source.north_up or not north_up):
        return source
    resolution = asked.resolution or _kept_resolution(source, chain)
    across, down = resolution if isinstance(resolution, tuple) else (resolution, resolution)
    if asked.bounds or (still and not asked.resolution):
        bounds = asked.bounds or source.bounds
    else:
        bounds = _on_the_globe(snapped(moved_bounds(source, chain), across, down), down, target)
    grid = covering(bounds, across, down)
    check_size(grid, source.window.size, target)
    return grid


def _on_the_globe(bounds: Bounds, down: float, target: Horizontal) -> Bounds:
    """Where whole multiples of the cell would pass a pole, the rows start from that pole instead."""
    west, south, east, north = bounds
    pole = 90 / target.unit if target.kind == "geographic" else math.inf
    if north > pole + down / 1e6:
        return west, max(south, -pole), east, pole
    if south < -pole - down / 1e6:
        return west, -pole, east, -pole + down * math.ceil((north + pole) / down - 1e-6)
    return bounds


def covering(bounds: Bounds, across: float, down: float) -> GeoBox:
    """The north-up grid that starts at the bounds' north-west corner and just covers them."""
    west, south, east, north = bounds
    width, height = (max(1, math.ceil(cells - 1e-6)) for cells in ((east - west) / across, (north - south) / down))
    return GeoBox(Affine(across, 0, west, 0, -down, north), width, height)


def snapped(bounds: Bounds, across: float, down: float) -> Bounds:
    west, south, east, north = bounds
    return (
        math.floor(west / across + 1e-6) * across,
        math.floor(south / down + 1e-6) * down,
        math.ceil(east / across - 1e-6) * across,
        math.ceil(north / down - 1e-6) * down,
    )


def check_size(grid: GeoBox, source_cells: int, target: Horizontal) -> None:
    cells, cell = grid.window.size, grid.cell[0]
    unit = "degrees" if target.kind == "geographic" else "metres" if target.unit == 1 else "its own unit"
    remedy = f"The resolution is in the unit of {target.name}: {unit}."
    if cells > MAX_CELLS or cells > max(_MODEST, MAX_GROWTH * source_cells):
        raise PipelineError(
            f"Cells of {cell:g} would make a grid of {grid.width:,} × {grid.height:,}. The limits are"
            f" {MAX_CELLS:.0e} cells, and {MAX_GROWTH:,} times the input's.",
            remedy,
            ("output", "resolution"),
        )
    if target.kind == "geographic" and cell * target.unit > 1 and cells <= 4 < source_cells:
        raise PipelineError(
            f"Cells of {cell:g} degrees are larger than the whole raster.", remedy, ("output", "resolution")
        )


def stays_put(source: GeoBox, chain: Chain) -> bool:
    """Also true where one datum is only taken for another."""
    if not chain.moves_position:
        return True
    x, y = source.to_crs(*scatter((0, 0, source.width, source.height), 3))
    moved = chain.apply(Points(x, y))
    return bool(np.all(np.hypot(moved.x - x, moved.y - y) < 1e-9 * min(source.cell)))


def moved_bounds(source: GeoBox, chain: Chain) -> Bounds:
    """Longitudes run on past 180 where the raster does, and round the world where it holds a pole."""
    moved, target = chain.apply(Points(*source.to_crs(*_outline(source)))), chain.target.horizontal
    if np.isnan(moved.x).any():
        raise InputError(
            f"Part of the raster lies {INCOMPUTABLE.text}.", "Check input.crs, or cut it with output.bounds."
        )
    if target.kind == "geographic":
        return _geographic_bounds(source, chain, moved.x, moved.y)
    bounds = bounds_of(moved.x, moved.y)
    assert bounds is not None
    # A step of the outline is far shorter than half of the whole, unless it leaps a cut in the map.
    if np.abs(np.diff(moved.x)).max() <= (bounds[2] - bounds[0]) / 2:
        return bounds
    if not _circles_the_earth(source, chain):
        raise InputError(
            f"The raster lies across the edge of the map of {target.name}, so its two parts would be at opposite"
            " ends of the output.",
            "Use a CRS that has no edge there, or convert each part with output.bounds.",
        )
    x, y = _beside_the_cut(source, chain)
    return bounds_of(np.append(moved.x, x), np.append(moved.y, y)) or bounds


def _beside_the_cut(source: GeoBox, chain: Chain) -> tuple[Floats, Floats]:
    """Points on either side of the map's edge, where it runs through the raster: each row's leap, by bisection."""
    rows = np.linspace(0, source.height, 129)

    def moved(columns: Floats, rows: Floats) -> Points:
        return chain.apply(Points(*source.to_crs(columns, rows)))

    columns = np.linspace(0, source.width, 33)
    x = moved(np.tile(columns, rows.size), np.repeat(rows, columns.size)).x.reshape(rows.size, -1)
    leaps = np.nan_to_num(np.abs(np.diff(x))).argmax(axis=1)
    before, after = columns[leaps], columns[leaps + 1]
    for _ in range(20):
        middle = (before + after) / 2
        left, here, right = (moved(at, rows).x for at in (before, middle, after))
        passed = np.abs(here - left) > np.abs(here - right)
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)
    ends = moved(np.append(before, after), np.tile(rows, 2))
    return ends.x, ends.y


def _geographic_bounds(source: GeoBox, chain: Chain, x: Floats, y: Floats) -> Bounds:
    turn = 360 / chain.target.horizontal.unit
    at_pole = np.abs(y) > turn / 4 * (1 - 1e-9)
    x = np.unwrap(x if at_pole.all() or _in_degrees(chain) else x[~at_pole], period=turn)
    south, north = float(y.min()), float(y.max())
    if not _in_degrees(chain):
        poles = chain.locate(Points(np.zeros(2), np.array([-turn / 4, turn / 4])))
        with np.errstate(invalid="ignore"):
            columns, rows = source.to_cells(poles.x, poles.y)
        held = (columns > 0) & (columns < source.width) & (rows > 0) & (rows < source.height)
        if held.any():
            return -turn / 2, -turn / 4 if held[0] else south, turn / 2, turn / 4 if held[1] else north
    if np.ptp(x) > turn * 0.999:
        return -turn / 2, south, turn / 2, north
    shift = turn * math.floor(x.min() / turn + 0.5 + 1e-9)
    return float(x.min() - shift), south, float(x.max() - shift), north


def _in_degrees(chain: Chain) -> bool:
    return chain.source.horizontal.kind == "geographic"


def _circles_the_earth(source: GeoBox, chain: Chain) -> bool:
    """Or half of it, so that it fills much of any map of the world."""
    longitudes = to_geographic(chain.source.horizontal, Points(*source.to_crs(*_outline(source)))).x
    return bool(np.ptp(np.unwrap(longitudes, period=360)) > 180)


def cell_span(source: GeoBox, chain: Chain, grid: GeoBox) -> tuple[float, float]:
    """How many source columns and rows one output cell covers, at the centre."""
    x, y = grid.to_crs(grid.width / 2 + np.array([0.0, 1, 0]), grid.height / 2 + np.array([0.0, 0, 1]))
    located = chain.locate(Points(x, y))
    columns, rows = source.to_cells(located.x, located.y)
    across, down = (float(np.nan_to_num(np.hypot(*(axis[1:] - axis[0])), nan=1.0)) for axis in (columns, rows))
    return (1.0 if across < _COARSER else across), (1.0 if down < _COARSER else down)


def _outline(grid: GeoBox) -> tuple[Floats, Floats]:
    """Points once round the edges, close enough that a curved edge bulges by no part of a cell between them."""
    along = np.linspace(0, 1, min(1025, 9 + max(grid.width, grid.height) // 32))
    start, end = np.zeros_like(along), np.ones_like(along)
    columns, rows = np.concatenate([along, end, along[::-1], start]), np.concatenate([start, along, end, along[::-1]])
    return columns * grid.width, rows * grid.height


def _kept_resolution(source: GeoBox, chain: Chain) -> tuple[float, float]:
    start, end = chain.source.horizontal, chain.target.horizontal
    ratio = metres_per_unit(start) / metres_per_unit(end)
    across, down = (float(f"{size * ratio:.13g}") for size in source.cell)
    if start.kind == end.kind:
        return across, down
    # Degrees and metres have no common size, so the cell's height is kept, to two figures.
    return (float(f"{down:.2g}"),) * 2


def _grid_of(path: Path) -> tuple[GeoBox, str | None]:
    if is_labelled(path):
        from ..cf.header import read_store

        if header := read_store(Input(path=path), path):
            return header.surface.grid, header.crs
    with reading(path), open_dataset(gdal_name(path)) as dataset:
        return GeoBox(dataset.transform, dataset.width, dataset.height), crs_of(dataset)


def _grid_like(path: Path, target: Horizontal) -> GeoBox:
    key = ("output", "like")
    if not path.exists():
        raise PipelineError(f"{path} does not exist.", "Give a raster whose grid to copy.", key)
    grid, crs = _grid_of(path)
    if not crs or not recognise(crs).reference.horizontal.same_as(target):
        raise PipelineError(
            f"{path.name} is not in {target.name}, where the steps end, or does not say so.",
            "Give a raster in that CRS, or use output.bounds and output.resolution.",
            key,
        )
    check_size(grid, MAX_CELLS, target)
    return grid
