"""`python -m benchmarks [CASE...]`: Melrica against GDAL, from Python, and on large and small jobs, as Markdown."""

from __future__ import annotations

import argparse
import compileall
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from melrica import pipelines, transforms

from . import cloud, load_and_save, scale, small
from .cases import CASES, Case, prepare
from .peer import HOME, Gdal, newest_gdal, system_gdal
from .timing import MELRICA, RUN, in_turn, ratio, run_timed, summary

_RACES = (*CASES, "cloud", "start")
_NAMES = (*_RACES, "scale", "small", "python")


def compare(case: Case, folder: Path, gdal: Gdal | None, repeats: int) -> Sequence[str]:
    """Without `gdal`, Melrica runs alone."""
    other = ""
    if gdal and gdal.python and not case.in_wheel:
        gdal = system_gdal() if shutil.which("ogr2ogr") else None
        other = f", by {gdal.name}" if gdal else ""
    run_timed(RUN, folder)  # Untimed: it leaves the compiled kernels behind.
    costs = in_turn({"ours": RUN} | ({"peer": case.peer(gdal)} if gdal else {}), folder, repeats)
    if not gdal:
        return case.title, summary(costs["ours"]), "", "", case.target, ""
    disagreement = case.disagreement(folder)
    if not disagreement <= case.tolerance:
        sys.exit(f"{case.title}: the results differ by {disagreement} m")
    ours, peer = costs.values()
    difference = f"{1000 * disagreement:.3f} mm"
    return case.title, summary(ours), summary(peer) + other, ratio(ours, peer), case.target, difference


def start_up() -> Iterator[Sequence[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        run_timed([MELRICA, "init", "sample"], Path(scratch))
        for target, words in {"0.3 s": ["--help"], "1.5 s": ["plan", "sample/pipeline.yaml"]}.items():
            costs = [run_timed([MELRICA, *words], Path(scratch)) for _ in range(7)]
            yield f"`melrica {words[0]}`", summary(costs), "", "", target, ""


def races(names: Iterable[str], home: Path, gdal: Gdal | None, repeats: int, size: float) -> Iterator[Sequence[str]]:
    for name in names:
        if name == "cloud":  # GDAL has no point clouds, so its peer is laspy.
            yield from cloud.rows(home, repeats, round(cloud.POINTS * size))
        elif name == "start":
            yield from start_up()
        else:
            yield compare(CASES[name], prepare(CASES[name], home, size), gdal, repeats)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"| {' | '.join(headings)} |\n|{' --- |' * len(headings)}", flush=True)
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(_NAMES)}; by default, all")
    parser.add_argument("--repeats", type=int, default=3)
    peers = ("newest", "system", "none")
    parser.add_argument("--peer", choices=peers, default="newest", help="which GDAL; `none` runs Melrica alone")
    parser.add_argument("--scale", type=float, default=1, help="a multiple of the usual sizes, for a quick look")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the inputs and the peer here, to use again")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(_NAMES):
        parser.error(f"there is no case {unknown.pop()}")
    for package in (pipelines, transforms):
        compileall.compile_dir(package.__path__[0], quiet=1)  # As an install does.
    if arguments.scale != 1:
        print(f"At {arguments.scale:g} times the sizes stated.\n")
    names = arguments.cases or _NAMES
    with tempfile.TemporaryDirectory() as scratch:
        home = (arguments.keep or Path(scratch)).resolve()
        if chosen := [name for name in names if name in _RACES]:
            gdal = None
            if arguments.peer != "none":
                wheel = home / "gdal" if arguments.keep else HOME
                gdal = newest_gdal(wheel) if arguments.peer == "newest" else system_gdal()
            print_table(
                ("Work", "Melrica", gdal.name if gdal else "No peer", "Times as fast", "Target", "Largest difference"),
                races(chosen, home, gdal, arguments.repeats, arguments.scale),
            )
        if "scale" in names:
            print_table(scale.HEADINGS, scale.rows(home, arguments.scale))
        if "small" in names:
            print_table(small.HEADINGS, small.rows(home))
        if "python" in names:
            print_table(load_and_save.HEADINGS, load_and_save.rows(home, arguments.repeats, arguments.scale))


if __name__ == "__main__":
    main()
