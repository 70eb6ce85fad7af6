"""Ten times the data. The inputs and an output need about 15 GB."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from pathlib import Path

from .cases import CASES, Case, prepare
from .timing import RUN, Cost, run_timed, summary

HEADINGS = ("Work", "Usual size", "Ten times", "Growth in time")
# Ten times the Shapefile would pass that format's 2 GB, so it starts from half its usual size.
WORK = {
    "dem": ("DEM, 100 million and a billion cells", 1),
    "vector": ("GeoPackage, 500,000 and five million polygons", 1),
    "shapefile": ("Shapefile, 250,000 and 2.5 million polygons", 0.5),
    "csv": ("CSV, a million and ten million rows", 1),
}


def rows(home: Path, scale: float) -> Iterator[tuple[str, ...]]:
    for name, (title, share) in WORK.items():
        _cost_of(CASES[name], home, share * scale)  # Untimed: it leaves the compiled kernels behind.
        usual, large = (_cost_of(CASES[name], home, times * share * scale) for times in (1, 10))
        yield title, summary([usual]), summary([large]), f"{large.seconds / usual.seconds:.1f}"


def _cost_of(case: Case, home: Path, scale: float) -> Cost:
    folder = prepare(case, home, scale)
    cost = run_timed(RUN, folder)
    shutil.rmtree(folder / "ours")
    return cost
