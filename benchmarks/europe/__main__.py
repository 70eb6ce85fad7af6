"""`python -m benchmarks.europe`: prints the table in docs/europe.md, and exits 1 if any trial finds a fault."""

from __future__ import annotations

import re
import sys
from collections import defaultdict
from statistics import mode

from pyproj import datadir, network

from melrica.pipelines.grids.store import grid_folders
from melrica.transforms.crs.recognition import recognise

from .cases import cases
from .trial import GRID, VERDICTS, Trial


def table(trials: list[Trial]) -> str:
    """Each datum once for a country, under what most of its CRSs do there. Heights are in italics."""
    gridded = {(trial.case.country, _name(trial)) for trial in trials if GRID in trial.verdicts}
    verdicts: dict[tuple[str, str], list[str]] = defaultdict(list)
    for trial in trials:
        if trial.case.country and (name := _name(trial)):
            verdicts[trial.case.country, name].append(trial.verdict)
    rows: dict[str, list[list[str]]] = defaultdict(lambda: [[] for _ in VERDICTS])
    for (country, name), found in sorted(verdicts.items()):
        verdict = mode(found)
        mark = " †" if verdict != GRID and (country, name) in gridded else ""
        rows[country][VERDICTS.index(verdict)].append(name + mark)
    lines = [["Country", *VERDICTS], ["---"] * (len(VERDICTS) + 1)]
    lines += [[country, *map(_cell, cells)] for country, cells in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _name(trial: Trial) -> str:
    """Empty for what the table leaves out: the continent's own systems, depths, and the grids of single projects."""
    name = trial.crs.name if trial.case.vertical else recognise(trial.case.code).reference.horizontal.datum.name
    if re.search(r"^(ETRS89|WGS 84|EVRF\d+ (mean-tide )?height)$|depth|-[IV]RF", name):
        return ""
    return f"*{name.partition(' height')[0]}*" if trial.case.vertical else name


def _cell(names: list[str]) -> str:
    groups = [name for name in names if name[0] != "*"], [name for name in names if name[0] == "*"]
    return "; ".join(", ".join(group) for group in groups if group)


def main() -> int:
    network.set_network_enabled(False)
    for folder in grid_folders():
        datadir.append_data_dir(folder)
    trials = [Trial.of(case) for case in cases()]
    faults = [f"{trial.case}: {fault}" for trial in trials for fault in trial.faults]
    misses = [miss for trial in trials for miss in trial.misses]
    print(table(trials), *faults, sep="\n\n")
    print(
        f"\n{len({trial.case.code for trial in trials})} CRSs, at {len(trials)} places. {len(misses)} results were held"
        f" against PROJ running the same codes, and lie within {max(misses) * 1000:.1f} mm. {len(faults)} faults."
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
