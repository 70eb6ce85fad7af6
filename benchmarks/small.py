"""Small jobs, where starting up is most of the work, against the code of an earlier release."""

from __future__ import annotations

import compileall
import io
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path

from .cases import CASES, prepare
from .timing import RUN, in_turn, ratio, summary

RELEASE = "a9e6cf7"
HEADINGS = ("Work", "Melrica", f"Melrica at {RELEASE}", "Times as fast")
WORK = {
    "dem": ("DEM, 500 × 500 cells", 0.0025),
    "vector": ("GeoPackage, 1,000 polygons", 0.002),
    "shapefile": ("Shapefile, 1,000 polygons", 0.002),
    "csv": ("CSV, 1,000 rows", 0.001),
}
_REPEATS = 5


def rows(home: Path) -> Iterator[tuple[str, ...]]:
    earlier = ["env", f"PYTHONPATH={_unpacked(home / RELEASE)}", *RUN, "--set"]
    for name, (title, scale) in WORK.items():
        output = str(CASES[name].output).replace("ours/", "output.path=peer/")
        commands = {"ours": RUN, "peer": [*earlier, output]}
        folder = prepare(CASES[name], home, scale)
        in_turn(commands, folder, 1)  # Untimed: it leaves the compiled kernels behind.
        ours, peer = in_turn(commands, folder, _REPEATS).values()
        yield title, summary(ours), summary(peer), ratio(ours, peer)


def _unpacked(site: Path) -> Path:
    if not site.exists():
        command = ["git", "archive", "--prefix=melrica/", RELEASE, "pipelines", "transforms"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(site, filter="data")
        compileall.compile_dir(site, quiet=1)
    return site
