"""Synthetic inputs in Datum 73, and the pipeline files that convert them."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import rasterio
import shapely
from pyarrow import csv
from rasterio.windows import Window

WEST, NORTH, CELL = 20_000.0, 90_000.0, 2.0
HORIZONTAL = [{"helmert": {"to": "EPSG:4258"}}, {"project": {"to": "EPSG:3763"}}]
SHIFT_GRID = "shift.tif"
BY_GRID = [{"gridshift": {"to": "EPSG:4258", "grid": SHIFT_GRID}}, HORIZONTAL[1]]
HEIGHTS = [{"heights": {"to": "EPSG:5621"}}]


def make_once(path: Path, write: Callable[[Path], None]) -> None:
    """It is made aside, so that an interrupted run leaves no half for the next one to use."""
    if path.exists():
        # Reading it brings it back into the page cache.
        for part in filter(Path.is_file, path.parent.glob(f"{path.stem}.*" if path.suffix == ".shp" else path.name)):
            with part.open("rb") as file:
                while file.read(2**24):
                    pass
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as aside:
        write(Path(aside, path.name))
        for part in sorted(Path(aside).iterdir(), key=lambda part: part.name == path.name):
            part.rename(path.with_name(part.name))


def write_pipeline(folder: Path, source: str, output: Any, steps: list[Any], crs: str = "EPSG:27493+5780") -> None:
    content = {"version": 1, "input": {"path": source, "crs": crs}, "steps": steps, "output": output}
    (folder / "pipeline.yaml").write_text(json.dumps(content), "utf-8")


def write_dem(
    path: Path, side: int, west: float = WEST, north: float = NORTH, cell: float = CELL, compress: str = "none"
) -> None:
    """Hills with slopes of up to about one in three: float32 in tiles."""
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    x = west + cell * (np.arange(side) + 0.5)
    options = {"tiled": True, "bigtiff": "if_safer", "compress": compress}
    with rasterio.open(path, "w", "GTiff", side, side, 1, "EPSG:27493", transform, "float32", -9999, **options) as dem:
        for top in range(0, side, 256):
            y = north - cell * (np.arange(top, min(top + 256, side))[:, None] + 0.5)
            heights = 700 + 350 * np.sin(x / 2100) * np.cos(y / 1700) + 12 * np.sin(x / 90) * np.cos(y / 70)
            dem.write(heights.astype("float32"), 1, window=Window(0, top, side, len(y)))


def write_shift_grid(path: Path) -> None:
    """Of the size and spacing of DGT's grid for Datum 73, and about as rough: a few nodes are off by decimetres."""
    rows, columns = np.indices((281, 210))
    roughness = np.clip(3e-5 * np.random.default_rng(0).standard_t(1.2, (2, *rows.shape)), -0.02, 0.02)
    seconds = np.array([3.1 - 0.0015 * rows, 3.0 + 0.0026 * columns]) + roughness
    transform = rasterio.Affine(0.02, 0, -9.94, 0, -0.02, 42.37)
    with rasterio.open(path, "w", "GTiff", 210, 281, 2, "EPSG:4274", transform, "float32", interleave="band") as grid:
        grid.write(seconds.astype("float32"))
        grid.update_tags(TYPE="HORIZONTAL_OFFSET", target_crs_epsg_code="4258")
        grid.descriptions, grid.units = ("latitude_offset", "longitude_offset"), ("arc-second", "arc-second")


def write_tiles(folder: Path, count: int, side: int) -> None:
    folder.mkdir()
    for index in range(count):
        row, column = divmod(index, 25)
        write_dem(folder / f"{index:03d}.tif", side, WEST + column * side * CELL, NORTH - row * side * CELL)


def write_polygons(path: Path, count: int) -> None:
    """Parcels of twenty 3D vertices, each with three attributes."""
    random = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 20) % (2 * np.pi)
    schema = pa.schema({"number": pa.int64(), "name": pa.string(), "area": pa.float64(), "geom": pa.binary()})

    def batch(start: int) -> pa.RecordBatch:
        numbers = np.arange(start, min(start + 50_000, count))
        x, y, z = random.uniform((-40_000, -200_000, 0), (60_000, 200_000, 900), (len(numbers), 3)).T[:, :, None]
        rings = np.stack([x + 30 * np.cos(angles), y + 30 * np.sin(angles), z + np.sin(angles)], axis=-1)
        shapes = shapely.to_wkb(shapely.polygons(rings), flavor="iso")
        return pa.record_batch([numbers, [f"parcel {n}" for n in numbers], random.random(len(numbers)), shapes], schema)

    batches = pa.RecordBatchReader.from_batches(schema, map(batch, range(0, count, 50_000)))
    pyogrio.write_arrow(batches, path, "parcels", geometry_name="geom", geometry_type="Polygon Z", crs="EPSG:27493")


def write_table(path: Path, count: int) -> None:
    """Surveyed points to the millimetre, each with a number and a name."""
    random = np.random.default_rng(0)
    schema = pa.schema({"id": pa.int64(), "name": pa.string(), **dict.fromkeys("xyz", pa.float64())})
    with path.open("wb") as file:
        file.write(b"id,name,x,y,z\n")
        for start in range(0, count, 250_000):
            numbers = np.arange(start, min(start + 250_000, count))
            axes = random.uniform((-40_000, -200_000, 0), (60_000, 200_000, 900), (len(numbers), 3)).round(3).T
            rows = pa.table([numbers, [f"P{n}" for n in numbers], *axes], schema=schema)
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False, quoting_style="none"))
