"""The work that Melrica and GDAL are each given, and how their results are held against each other."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely
from pyproj import Transformer
from rasterio.windows import from_bounds

from . import inputs

# The chain by hand, from the published parameters. Like Melrica's, its datum step is at h = 0.
_DATUM = (
    "+proj=pipeline +step +inv +proj=tmerc +lat_0=39.6666666666667 +lon_0=-8.13190611111111 +x_0=180.598"
    " +y_0=-86.99 +ellps=intl +step +proj=push +v_3 +step +proj=set +v_3=0 +step +proj=cart +ellps=intl"
    " +step +proj=helmert +x=-230.994 +y=102.591 +z=25.199 +rx=0.633 +ry=-0.239 +rz=0.9 +s=1.95"
    " +convention=position_vector +step +inv +proj=cart +ellps=GRS80 +step +proj=pop +v_3"
)
_OFFSET = (
    " +step +proj=vertoffset +lat_0=39.7833333333333 +lon_0=-8.21666666666667 +dh=-0.25 +slope_lat=-0.015"
    " +slope_lon=-0.012 +ellps=GRS80"
)
_TM06 = " +step +proj=tmerc +lat_0=39.6682583333333 +lon_0=-8.13310833333333 +ellps=GRS80"
WHOLE_CHAIN, FLAT_CHAIN = _DATUM + _OFFSET + _TM06, _DATUM + _TM06

_WARP = ["gdalwarp", "-q", "-overwrite", "-r", "bilinear", "-tr", "2", "2", "-tap", "-co", "TILED=YES"]
_THREADS = ["-multi", "-wo", "NUM_THREADS=2"]
_WHOLE = ["-s_srs", "EPSG:27493+5780", "-t_srs", "EPSG:3763+5621", "-ct", WHOLE_CHAIN]


@dataclass(frozen=True)
class Case:
    """`disagreement` is in metres, and must not exceed `tolerance`."""

    title: str
    target: str
    prepare: Callable[[Path], None]
    peer: list[str]
    disagreement: Callable[[Path], float]
    tolerance: float


def _dem(steps: list[dict[str, dict[str, str]]]) -> Callable[[Path], None]:
    def prepare(folder: Path) -> None:
        if not (folder / "dem.tif").exists():
            inputs.write_dem(folder / "dem.tif", 10_000)
        inputs.write_pipeline(folder, "dem.tif", "ours/dem.tif", steps)

    return prepare


def _polygons(folder: Path) -> None:
    inputs.write_polygons(folder / "parcels.gpkg", 500_000)
    inputs.write_pipeline(folder, "parcels.gpkg", "ours/parcels.gpkg", inputs.HORIZONTAL + inputs.HEIGHTS)


def _tiles(folder: Path) -> None:
    inputs.write_tiles(folder / "tiles", 500, 500)
    inputs.write_pipeline(folder, "tiles/*.tif", "ours/{stem}.tif", inputs.HORIZONTAL + inputs.HEIGHTS)


def _rasters_differ(folder: Path) -> float:
    """Over every cell but the outer three, where the two treat the edge differently."""
    worst = 0.0
    for path in (folder / "peer").glob("*.tif"):
        with rasterio.open(path) as peer, rasterio.open(folder / "ours" / path.name) as ours:
            bounds = np.array(ours.bounds) + np.array([1, 1, -1, -1]) * 3 * inputs.CELL
            first, second = (file.read(1, window=from_bounds(*bounds, file.transform)) for file in (ours, peer))
        worst = max(worst, float(np.abs(first - second).max()))
    return worst


def _heights_differ(folder: Path) -> float:
    """The peer only copies, so PROJ gives its cells the offset, on every tenth row and column."""
    with rasterio.open(folder / "peer" / "dem.tif") as peer, rasterio.open(folder / "ours" / "dem.tif") as ours:
        copied, shifted = peer.read(1)[::10, ::10], ours.read(1)[::10, ::10]
    rows, columns = np.indices(copied.shape) * 10 + 0.5
    x, y = inputs.WEST + columns * inputs.CELL, inputs.NORTH - rows * inputs.CELL
    return float(np.abs(Transformer.from_pipeline(WHOLE_CHAIN).transform(x, y, copied)[2] - shifted).max())


def _vertices_differ(folder: Path) -> float:
    ours, peer = (
        shapely.get_coordinates(shapely.from_wkb(pyogrio.raw.read(folder / side / "parcels.gpkg")[2]), include_z=True)
        for side in ("ours", "peer")
    )
    return float(np.abs(ours - peer).max())


_TILE_LOOP = f"ls tiles | xargs -P 2 -I @ {shlex.join([*_WARP, '-vshift', *_WHOLE, 'tiles/@', 'peer/@'])}"

CASES = {
    "dem": Case(
        "DEM, 100 million cells, whole chain",
        "10 times as fast, under 600 MB",
        _dem(inputs.HORIZONTAL + inputs.HEIGHTS),
        [*_WARP, *_THREADS, "-vshift", *_WHOLE, "dem.tif", "peer/dem.tif"],
        _rasters_differ,
        0.002,
    ),
    "horizontal": Case(
        "the same, horizontal only",
        "as fast",
        _dem(inputs.HORIZONTAL),
        [*_WARP, *_THREADS, "-t_srs", "EPSG:3763", "-ct", FLAT_CHAIN, "dem.tif", "peer/dem.tif"],
        _rasters_differ,
        0.1,  # The peer's own licence: an eighth of a cell, on these slopes.
    ),
    "heights": Case(
        "the same, heights only, against a copy",
        "at least 0.33",
        _dem(inputs.HEIGHTS),
        ["gdal_translate", "-q", "-co", "TILED=YES", "dem.tif", "peer/dem.tif"],
        _heights_differ,
        0.001,
    ),
    "vector": Case(
        "GeoPackage, 500,000 polygons, 10 million 3D vertices",
        "2 times as fast, under 600 MB",
        _polygons,
        ["ogr2ogr", *_WHOLE, "peer/parcels.gpkg", "parcels.gpkg"],
        _vertices_differ,
        0.001,
    ),
    "tiles": Case(
        "500 tiles of 500 × 500 cells", "5 times as fast", _tiles, ["sh", "-c", _TILE_LOOP], _rasters_differ, 0.002
    ),
}
