"""`python -m benchmarks.scale`: ten times the data. It needs about 15 GB of scratch space."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

from . import inputs
from .timing import MELRICA, Cost, run_timed

WORK: dict[str, tuple[Callable[[Path, int], None], str, int, int]] = {
    "DEM, 100 million and a billion cells": (inputs.write_dem, "tif", 10_000, 31_623),
    "GeoPackage, 500,000 and five million polygons": (inputs.write_polygons, "gpkg", 500_000, 5_000_000),
}


def cost_of(write: Callable[[Path, int], None], suffix: str, size: int) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch) / f"in.{suffix}", size)
        inputs.write_pipeline(Path(scratch), f"in.{suffix}", f"out.{suffix}", inputs.HORIZONTAL + inputs.HEIGHTS)
        return run_timed([MELRICA, "run", "pipeline.yaml"], Path(scratch))


if __name__ == "__main__":
    print("| Work | Usual size | Ten times | Growth in time |\n| --- | --- | --- | --- |")
    for title, (write, suffix, usual, large) in WORK.items():
        costs = cost_of(write, suffix, usual), cost_of(write, suffix, large)
        figures = " | ".join(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)
        print(f"| {title} | {figures} | {costs[1].seconds / costs[0].seconds:.1f} |", flush=True)
