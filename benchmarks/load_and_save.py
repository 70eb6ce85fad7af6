"""`python -m benchmarks.load_and_save [dem] [vector]`: the same work as a file run, and through `load` and `save`."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from .cases import CASES, prepare
from .timing import MELRICA, Cost, run_timed

REPEATS = 3
# The output's name, and a change that makes every value pass through xarray or geopandas.
WORK = {"dem": ("dem.tif", "data + 1"), "vector": ("parcels.gpkg", "data.assign(checked=True)")}
_SCRIPT = "from melrica.pipelines import load, save; data = load('pipeline.yaml'); save({}, 'ours/{}')"


def measure(name: str, home: Path) -> dict[str, list[Cost]]:
    folder = prepare(CASES[name], home)
    output, change = WORK[name]
    commands = {"`melrica run`": [MELRICA, "run", "pipeline.yaml"]}
    for saved in ("data", change):
        commands[f"`save({saved})`"] = [sys.executable, "-c", _SCRIPT.format(saved, output)]
    costs: dict[str, list[Cost]] = {way: [] for way in commands}
    for _ in range(REPEATS):
        for way, command in commands.items():
            shutil.rmtree(folder / "ours", ignore_errors=True)
            costs[way].append(run_timed(command, folder))
    return costs


if __name__ == "__main__":
    print("| Work | Way | Cost | Times the run's time |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or WORK:
        with tempfile.TemporaryDirectory() as scratch:
            measured = measure(name, Path(scratch))
        for way, costs in measured.items():
            ratio = median(a.seconds / b.seconds for a, b in zip(costs, measured["`melrica run`"], strict=True))
            cost = f"{median(one.seconds for one in costs):.1f} s, {max(one.megabytes for one in costs):.0f} MB"
            print(f"| {CASES[name].title} | {way} | {cost} | {ratio:.2f} |", flush=True)
