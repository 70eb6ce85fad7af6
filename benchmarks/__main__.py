"""`python -m benchmarks [CASE...]`: Melrica against GDAL's own programs, as a Markdown table."""

from __future__ import annotations

import argparse
import compileall
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from melrica import pipelines, transforms

from .cases import CASES, Case
from .timing import MELRICA, Cost, run_timed


def compare(case: Case, folder: Path, repeats: int) -> str:
    case.prepare(folder)
    ours: list[Cost] = []
    peer: list[Cost] = []
    for _ in range(repeats):
        for side, command, costs in (("ours", [MELRICA, "run", "pipeline.yaml"], ours), ("peer", case.peer, peer)):
            shutil.rmtree(folder / side, ignore_errors=True)
            (folder / side).mkdir()
            costs.append(run_timed(command, folder))
    disagreement = case.disagreement(folder)
    if not disagreement <= case.tolerance:
        sys.exit(f"{case.title}: the results differ by {disagreement} m")
    ratio = median(theirs.seconds / mine.seconds for mine, theirs in zip(ours, peer, strict=True))
    return row(case.title, summary(ours), summary(peer), f"{ratio:.2f}", f"{1000 * disagreement:.2f} mm", case.target)


def start_up(folder: Path) -> list[str]:
    """As after an install and a first run, which leave bytecode and compiled kernels behind."""
    for package in (pipelines, transforms):
        compileall.compile_dir(package.__path__[0], quiet=1)
    run_timed([MELRICA, "init", "sample"], folder)
    run_timed([MELRICA, "run", "sample/pipeline.yaml"], folder)
    commands = {"0.3 s": ["--help"], "1.5 s": ["plan", "sample/pipeline.yaml"]}
    costs = {target: [run_timed([MELRICA, *words], folder) for _ in range(7)] for target, words in commands.items()}
    return [row(f"`melrica {commands[target][0]}`", summary(costs[target]), "", "", "", target) for target in commands]


def summary(costs: list[Cost]) -> str:
    return f"{median(cost.seconds for cost in costs):.2f} s, {max(cost.megabytes for cost in costs):.0f} MB"


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; by default, all")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    if not shutil.which("gdalwarp"):
        sys.exit("The peers are GDAL's programs. On Debian: apt-get install gdal-bin")
    print(row("Work", "Melrica", "GDAL", "Times as fast", "Largest difference", "Target"), row(*["---"] * 6), sep="\n")
    with tempfile.TemporaryDirectory() as scratch:
        last = start_up(Path(scratch))
        for name in arguments.cases or CASES:
            print(compare(CASES[name], Path(scratch), arguments.repeats), flush=True)
        print(*last, sep="\n")


if __name__ == "__main__":
    main()
