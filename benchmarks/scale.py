"""`python -m benchmarks.scale [CASE...]`: ten times the data. The DEM needs about 15 GB of scratch space."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from .cases import CASES, Case, prepare
from .timing import MELRICA, Cost, run_timed

# Ten times the Shapefile would pass that format's 2 GB, so it starts from half its usual size.
WORK = {
    "dem": ("DEM, 100 million and a billion cells", 1),
    "vector": ("GeoPackage, 500,000 and five million polygons", 1),
    "shapefile": ("Shapefile, 250,000 and 2.5 million polygons", 0.5),
    "csv": ("CSV, a million and ten million rows", 1),
}


def cost_of(case: Case, scale: float) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        prepare(case, Path(scratch), scale)
        return run_timed([MELRICA, "run", "pipeline.yaml"], Path(scratch))


if __name__ == "__main__":
    print("| Work | Usual size | Ten times | Growth in time |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or WORK:
        title, scale = WORK[name]
        costs = cost_of(CASES[name], scale), cost_of(CASES[name], 10 * scale)
        figures = " | ".join(f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)
        print(f"| {title} | {figures} | {costs[1].seconds / costs[0].seconds:.1f} |", flush=True)
