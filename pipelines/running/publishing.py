"""Building an output out of sight, and moving it into place so that no half of it can pass for whole."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..adapters.registry import outdated_by
from ..files.locks import locked
from ..files.sidecars import LINEAGE_SUFFIX, beside, workplaces


@contextmanager
def staging(output: Path) -> Iterator[Path]:
    """Hold the output's lock, and give its name in an empty folder on the same disk."""
    folder, lock = workplaces(output)
    output.parent.mkdir(parents=True, exist_ok=True)
    with locked(lock):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        try:
            yield folder / output.name
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_leftovers(output: Path) -> None:
    """For an output that needs no work: a run may have been killed just after it finished."""
    if any(path.exists() for path in workplaces(output)):
        with staging(output):
            pass


def staged_files(staged: Path) -> list[Path]:
    """Everything in the staging folder, the main file first."""
    return sorted(
        (path for path in staged.parent.rglob("*") if path.is_file()), key=lambda path: (path != staged, path)
    )


def flush(paths: Iterable[Path]) -> None:
    """Without this, a power cut can leave a file of the right name and size that holds only zeros."""
    for path in paths:
        with path.open("rb+") as file:
            os.fsync(file.fileno())


def publish(staged: Path, output: Path) -> None:
    """The old lineage goes first and the new one comes last; in between, the main file comes last."""
    lineage = beside(staged, LINEAGE_SUFFIX)
    companions = [path for path in staged.parent.iterdir() if path not in (staged, lineage)]
    beside(output, LINEAGE_SUFFIX).unlink(missing_ok=True)
    if any(not path.name.startswith(output.name) for path in companions):
        # An old .shp must not be opened with a new .dbf, nor an old VRT with new tiles.
        output.unlink(missing_ok=True)
    for path in outdated_by(output):
        path.unlink(missing_ok=True)
    ours = [path for path in companions if path.name.startswith(output.name)]
    for path in (*(path for path in companions if path not in ours), staged, *ours, lineage):
        target = output.with_name(path.name)
        if path.is_dir() and target.is_dir():
            target.rename(beside(path, ".old"))
        path.replace(target)
