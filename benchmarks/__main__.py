"""`python -m benchmarks [CASE...]`: Melrica against GDAL, as a Markdown table."""

from __future__ import annotations

import argparse
import compileall
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from melrica import pipelines, transforms

from . import cloud
from .cases import CASES, Case, prepare
from .peer import Gdal, newest_gdal, system_gdal
from .timing import MELRICA, Cost, run_timed, summary

_NAMES = (*CASES, "cloud")
_PEERS = {"newest": newest_gdal, "system": system_gdal, "none": lambda: None}


def compare(case: Case, folder: Path, gdal: Gdal | None, repeats: int) -> str:
    """Without `gdal`, Melrica runs alone."""
    commands = {"ours": [MELRICA, "run", "pipeline.yaml"]} | ({"peer": case.peer(gdal)} if gdal else {})
    costs: dict[str, list[Cost]] = {side: [] for side in commands}
    shutil.rmtree(folder / "ours", ignore_errors=True)
    run_timed(commands["ours"], folder)  # Untimed: it leaves the compiled kernels behind.
    for _ in range(repeats):
        for side, command in commands.items():
            shutil.rmtree(folder / side, ignore_errors=True)
            (folder / side).mkdir()
            costs[side].append(run_timed(command, folder))
    if not gdal:
        return row(case.title, summary(costs["ours"]), "", "", case.target, "")
    disagreement = case.disagreement(folder)
    if not disagreement <= case.tolerance:
        sys.exit(f"{case.title}: the results differ by {disagreement} m")
    ratio = median(theirs.seconds / ours.seconds for ours, theirs in zip(*costs.values(), strict=True))
    return row(case.title, *map(summary, costs.values()), f"{ratio:.2f}", case.target, f"{1000 * disagreement:.3f} mm")


def start_up(folder: Path) -> list[str]:
    run_timed([MELRICA, "init", "sample"], folder)
    commands = {"0.3 s": ["--help"], "1.5 s": ["plan", "sample/pipeline.yaml"]}
    costs = {target: [run_timed([MELRICA, *words], folder) for _ in range(7)] for target, words in commands.items()}
    return [row(f"`melrica {commands[target][0]}`", summary(costs[target]), "", "", target, "") for target in commands]


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(_NAMES)}; by default, all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peer", choices=_PEERS, default="newest", help="which GDAL; `none` runs Melrica alone")
    parser.add_argument("--scale", type=float, default=1, help="a multiple of the usual sizes, for a quick look")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work here, and use any inputs left from before")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(_NAMES):
        parser.error(f"there is no case {unknown.pop()}")
    for package in (pipelines, transforms):
        compileall.compile_dir(package.__path__[0], quiet=1)  # As an install does.
    gdal = _PEERS[arguments.peer]()
    if arguments.scale != 1:
        print(f"At {arguments.scale:g} times the sizes stated.\n")
    headings = ["Work", "Melrica", gdal.name if gdal else "No peer", "Times as fast", "Target", "Largest difference"]
    print(row(*headings), row(*["---"] * len(headings)), sep="\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep / f"{arguments.scale:g}" if arguments.keep else Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        last = [] if arguments.cases else start_up(Path(scratch))
        for name in arguments.cases or _NAMES:
            if name == "cloud":  # GDAL has no point clouds, so its peer is laspy.
                rows = cloud.rows(folder, arguments.repeats, round(cloud.POINTS * arguments.scale))
                print(*(row(*cells) for cells in rows), sep="\n", flush=True)
                continue
            prepare(CASES[name], folder, arguments.scale)
            print(compare(CASES[name], folder, gdal, arguments.repeats), flush=True)
        print(*last, sep="\n")


if __name__ == "__main__":
    main()
