"""`python -m benchmarks.nightly`: a batch that is rerun, changed and killed; and a mosaic with one sheet changed."""

from __future__ import annotations

import json
import os
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import rasterio

from melrica.pipelines.files.checksums import sha256

from . import inputs
from .timing import RUN, run_timed

KILLS = 20


def rewritten(folder: Path, status: int = 1) -> tuple[float, list[str]]:
    """How long a run takes, and which tiles it writes."""
    before = {path: path.stat().st_mtime_ns for path in folder.glob("out/**/*.tif")}
    seconds = run_timed(RUN, folder, status=status).seconds
    for aside in folder.glob("out/*.replaced"):  # A damaged output is moved there, as a stranger's file would be.
        shutil.rmtree(aside)
    return seconds, sorted(p.name for p in folder.glob("out/**/*.tif") if before.get(p) != p.stat().st_mtime_ns)


def contents(folder: Path) -> dict[str, str]:
    return {path.name: sha256(path) if path.suffix == ".tif" else "" for path in (folder / "out").iterdir()}


def mosaic(folder: Path, sheets: int = 2000, side: int = 600) -> None:
    inputs.write_tiles(folder / "sheets", sheets, side)
    source = {"path": "sheets", "crs": "EPSG:27493+5780", "mosaic": True}
    output = {"path": "out/country.vrt", "tile_size": 1024, "compress": "deflate"}
    content = {"input": source, "steps": inputs.HORIZONTAL + inputs.HEIGHTS, "output": output}
    (folder / "pipeline.yaml").write_text(json.dumps(content), "utf-8")
    first, written = rewritten(folder, status=0)
    nights = []
    for _ in range(3):
        with rasterio.open(folder / "sheets" / f"{sheets // 2 + 12}.tif", "r+") as sheet:
            sheet.write(sheet.read() + 1)
        nights.append(rewritten(folder, status=0))
    second, again = sorted(nights)[1]
    print(f"mosaic of {sheets:,} sheets: {len(written)} tiles in {first:.1f} s")
    print(f"one sheet changed: {len(again)} tiles in {second:.1f} s, {second / first:.3f} of the time")


def batch(folder: Path) -> None:
    """500 tiles, of which three are corrupt."""
    inputs.write_tiles(folder / "tiles", 500, 500)
    for name, kept in (("007", 0), ("250", 100), ("499", 500_000)):
        path = folder / "tiles" / f"{name}.tif"
        path.write_bytes(path.read_bytes()[:kept])
    inputs.write_pipeline(folder, "tiles", "out/{stem}.tif", inputs.HORIZONTAL + inputs.HEIGHTS)
    (first, written), (second, again) = rewritten(folder), rewritten(folder)
    print(f"first run: {len(written)} written in {first:.1f} s")
    print(f"rerun: {len(again)} written in {second:.2f} s, {second / first:.2f} of the time")
    inputs.write_dem(folder / "tiles" / "100.tif", 400)
    (folder / "out" / "200.tif").write_bytes(b"damaged")
    print(f"after changing the input 100.tif and damaging the output 200.tif: {rewritten(folder)[1]} written")
    undisturbed, chance = contents(folder), random.Random(0)
    shutil.rmtree(folder / "out")
    for _ in range(KILLS):
        with subprocess.Popen(RUN, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout is not None
            process.stdout.readline()  # It has begun to write.
            time.sleep(chance.uniform(0, first / (2 * KILLS)))
            process.kill()
    left = len(rewritten(folder)[1])
    print(f"killed {KILLS} times, then {left} written; same data and no leftovers: {contents(folder) == undisturbed}")


if __name__ == "__main__":
    for case in (batch, mosaic):
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["XDG_CACHE_HOME"] = scratch
            case(Path(scratch))
