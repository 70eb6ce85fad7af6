"""Timing whole processes on the same two cores."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

MELRICA = str(Path(sys.executable).with_name("melrica"))
RUN = [MELRICA, "run", "pipeline.yaml"]
_SLOW_SECONDS = 15

# A child's peak memory starts from its parent's, so a bare interpreter stands between.
_LAUNCHER = """
import os, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status), sum(usage[:2]))
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The peak resident size of the largest process."""
    processor_seconds: float


def run_timed(command: Sequence[str], folder: Path, status: int = 0) -> Cost:
    os.sync()  # So that no run pays for the last one's unwritten pages.
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *command], cwd=folder, capture_output=True, text=True)
    if done.returncode or int(done.stdout.split()[2]) != status:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr[-3000:]}")
    seconds, peak, _, processor = done.stdout.split()
    return Cost(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6, float(processor))


def in_turn(commands: Mapping[str, Sequence[str]], folder: Path, repeats: int) -> dict[str, list[Cost]]:
    """Each command writes to the folder of its own name, which is emptied first. A slow peer runs only once."""
    costs: dict[str, list[Cost]] = {side: [] for side in commands}
    for _ in range(repeats):
        for side, command in commands.items():
            if side == "peer" and any(cost.seconds > _SLOW_SECONDS for cost in costs[side]):
                continue
            shutil.rmtree(folder / side, ignore_errors=True)
            (folder / side).mkdir()
            costs[side].append(run_timed(command, folder))
    return costs


def ratio(ours: list[Cost], peer: list[Cost]) -> str:
    return f"{median(cost.seconds for cost in peer) / median(cost.seconds for cost in ours):.2f}"


def summary(costs: list[Cost]) -> str:
    seconds, processor = median(cost.seconds for cost in costs), median(cost.processor_seconds for cost in costs)
    return f"{seconds:.2f} s ({processor:.1f}), {max(cost.megabytes for cost in costs):.0f} MB"
