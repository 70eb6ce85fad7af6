"""Synthetic inputs in Datum 73, and the pipeline files that convert them."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio
import rasterio
import shapely
from rasterio.windows import Window

WEST, NORTH, CELL = 20_000.0, 90_000.0, 2.0
HORIZONTAL = [{"helmert": {"to": "EPSG:4258"}}, {"project": {"to": "EPSG:3763"}}]
HEIGHTS = [{"heights": {"to": "EPSG:5621"}}]


def write_pipeline(folder: Path, source: str, output: str, steps: list[Any], crs: str = "EPSG:27493+5780") -> None:
    content = {"version": 1, "input": {"path": source, "crs": crs}, "steps": steps, "output": output}
    (folder / "pipeline.yaml").write_text(json.dumps(content), "utf-8")


def write_dem(path: Path, side: int, west: float = WEST, north: float = NORTH) -> None:
    """Hills with slopes of up to about one in three: uncompressed float32 in tiles."""
    transform = rasterio.Affine(CELL, 0, west, 0, -CELL, north)
    x = west + CELL * (np.arange(side) + 0.5)
    with rasterio.open(
        path, "w", "GTiff", side, side, 1, "EPSG:27493", transform, "float32", -9999, tiled=True, bigtiff="if_safer"
    ) as dem:
        for top in range(0, side, 256):
            y = north - CELL * (np.arange(top, min(top + 256, side))[:, None] + 0.5)
            heights = 700 + 350 * np.sin(x / 2100) * np.cos(y / 1700) + 12 * np.sin(x / 90) * np.cos(y / 70)
            dem.write(heights.astype("float32"), 1, window=Window(0, top, side, len(y)))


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
