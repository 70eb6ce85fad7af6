"""The work that Melrica and its peers are each given."""

from __future__ import annotations

import math
import shutil
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import agreement, inputs
from .by_hand import FLAT_CHAIN, GEOGRAPHIC_CHAIN, GRID_CHAIN, PANDAS_SCRIPT, WHOLE_CHAIN
from .peer import Gdal

Peer = Callable[[Gdal], list[str]]


@dataclass(frozen=True)
class Case:
    """`disagreement` is in metres, and must not exceed `tolerance`."""

    title: str
    target: str
    source: str
    output: str | dict[str, Any]
    steps: list[Any]
    peer: Peer
    disagreement: Callable[[Path], float]
    tolerance: float = 0.002
    in_wheel: bool = True
    """False where the wheel lacks the driver, so that the system's GDAL must be the peer."""


SOURCES: dict[str, Callable[[Path, float], None]] = {
    "dem.tif": lambda path, scale: inputs.write_dem(path, round(10_000 * math.sqrt(scale))),
    "deflate.tif": lambda path, scale: inputs.write_dem(path, round(10_000 * math.sqrt(scale)), compress="deflate"),
    "coarse.tif": lambda path, scale: inputs.write_dem(path, round(5657 * math.sqrt(scale)), -50_000, cell=25),
    "tiles": lambda path, scale: inputs.write_tiles(path, round(500 * scale), 500),
    "parcels.gpkg": lambda path, scale: inputs.write_polygons(path, round(500_000 * scale)),
    "parcels.shp": lambda path, scale: inputs.write_polygons(path, round(500_000 * scale)),
    "points.csv": lambda path, scale: inputs.write_table(path, round(1_000_000 * scale)),
}
"""How each input is made, at some multiple of its usual size."""

_WHOLE, _BY_GRID = inputs.HORIZONTAL + inputs.HEIGHTS, inputs.BY_GRID + inputs.HEIGHTS
_SYSTEMS = ["-s_srs", "EPSG:27493+5780", "-t_srs", "EPSG:3763+5621"]
_THREADS = ["-multi", "-wo", "NUM_THREADS=2"]
_TILED = ["-co", "TILED=YES"]
_COG = ["-of", "COG", "-co", "COMPRESS=DEFLATE", "-co", "PREDICTOR=YES", "-co", "OVERVIEW_RESAMPLING=AVERAGE"]
_COG += ["-co", "LEVEL=3"]  # As Melrica writes floats. GDAL's own level, 6, is slower.

_PLAIN_GML = ["-f", "GML", "-dsco", "FORMAT=GML3.2", "-dim", "XY", "-t_srs", "EPSG:4258", "-ct", GEOGRAPHIC_CHAIN]
_PARCEL = {
    "inspireId": {"text": "PT.{number}", "namespace": "https://data.example.org/id/"},
    "label": {"field": "name"},
    "nationalCadastralReference": {"field": "number"},
    "areaValue": {"field": "area"},
}


def _warp(source: str, chain: str, *options: str, cell: str = "2", target: str = "peer/dem.tif") -> Peer:
    systems = ["-t_srs", "EPSG:3763"] if chain == FLAT_CHAIN else ["-vshift", *_SYSTEMS]
    grid = ["-r", "bilinear", "-tr", cell, cell, "-tap"]
    return lambda gdal: gdal.command("gdalwarp", [*grid, *systems, "-ct", chain, *options], source, target)


def _vectors(title: str, target: str, source: str, output: str, by_grid: bool = False) -> Case:
    options = [*_SYSTEMS, "-ct", GRID_CHAIN if by_grid else WHOLE_CHAIN]
    return Case(
        title,
        target,
        source,
        f"ours/{output}",
        _BY_GRID if by_grid else _WHOLE,
        lambda gdal: gdal.command("ogr2ogr", options, source, f"peer/{output}"),
        agreement.vertices,
        1e-6,
    )


CASES = {
    "dem": Case(
        "DEM, 100 million cells, whole chain",
        "14",
        "dem.tif",
        "ours/dem.tif",
        _WHOLE,
        _warp("dem.tif", WHOLE_CHAIN, *_THREADS, *_TILED),
        agreement.rasters,
    ),
    "cog": Case(
        "the same, deflate in, COG out, `gridshift`",
        "10",
        "deflate.tif",
        {"path": "ours/dem.tif", "profile": "cog"},
        _BY_GRID,
        _warp("deflate.tif", GRID_CHAIN, *_THREADS, *_COG, "-co", "NUM_THREADS=2"),
        agreement.rasters,
    ),
    "horizontal": Case(
        "the first, horizontal only",
        "1",
        "dem.tif",
        "ours/dem.tif",
        inputs.HORIZONTAL,
        _warp("dem.tif", FLAT_CHAIN, *_THREADS, *_TILED),
        agreement.rasters,
        0.1,  # The peer's own licence: an eighth of a cell, on these slopes.
    ),
    "heights": Case(
        "the first, heights only, against a copy",
        "0.33",
        "dem.tif",
        "ours/dem.tif",
        inputs.HEIGHTS,
        lambda gdal: gdal.command("gdal_translate", _TILED, "dem.tif", "peer/dem.tif"),
        agreement.heights,
        0.001,
    ),
    "coarse": Case(
        "DEM, 32 million cells of 25 m, `gridshift`",
        "8",
        "coarse.tif",
        "ours/dem.tif",
        _BY_GRID,
        _warp("coarse.tif", GRID_CHAIN, *_THREADS, *_TILED, cell="25"),
        agreement.rasters,
    ),
    "tiles": Case(
        "500 tiles of 500 × 500 cells",
        "5",
        "tiles",
        "ours/{stem}.tif",
        _WHOLE,
        _warp("tiles/", WHOLE_CHAIN, *_TILED, target="peer/"),
        agreement.rasters,
    ),
    "vector": _vectors("GeoPackage, 500,000 polygons, 10 million 3D vertices", "3", "parcels.gpkg", "parcels.gpkg"),
    "import": _vectors("the same, Shapefile to GeoPackage, `gridshift`", "2.5", "parcels.shp", "parcels.gpkg", True),
    "shapefile": _vectors("the same, Shapefile to Shapefile", "1.5", "parcels.shp", "parcels.shp"),
    "inspire": Case(
        "the same, GeoPackage to INSPIRE parcels in 2D, against plain GML",
        "1, under 700 MB",
        "parcels.gpkg",
        {"path": "ours/parcels.gml", "features": [{"type": "CadastralParcel", "properties": _PARCEL}]},
        inputs.HORIZONTAL[:1],
        lambda gdal: gdal.command("ogr2ogr", _PLAIN_GML, "parcels.gpkg", "peer/parcels.gml"),
        agreement.positions,
        1e-6,
        in_wheel=False,
    ),
    "csv": Case(
        "CSV, a million rows, against pandas with pyproj",
        "3",
        "points.csv",
        "ours/points.csv",
        _WHOLE,
        lambda _: [sys.executable, "-c", PANDAS_SCRIPT],
        agreement.rows,
        1e-6,
    ),
}


def prepare(case: Case, home: Path, scale: float = 1) -> Path:
    """A folder in `home` with the input and the pipeline file, and with no output."""
    folder = home / f"{scale:g}"
    inputs.make_once(folder / case.source, lambda path: SOURCES[case.source](path, scale))
    inputs.write_shift_grid(folder / inputs.SHIFT_GRID)
    inputs.write_pipeline(folder, case.source, case.output, case.steps)
    shutil.rmtree(folder / "ours", ignore_errors=True)
    return folder
