"""The hidden folder in which an output is built, by one run at a time."""

from __future__ import annotations

import itertools
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ..files.locks import Busy, locked
from ..files.moves import settle
from ..files.sidecars import workplaces


@dataclass(frozen=True)
class Stage:
    output: Path
    folder: Path

    @property
    def path(self) -> Path:
        """The output's name in an empty folder, all of whose files get published."""
        return self.folder / "new" / self.output.name

    @property
    def old(self) -> Path:
        """Holds the earlier output until the new one is in place."""
        return self.folder / "old"

    @property
    def store(self) -> Path:
        """Finished pieces of work. They outlive a run that fails, for the next one to use."""
        return self.folder / "store"

    @property
    def journal(self) -> Path:
        return self.folder / "moves.json"

    def files(self) -> list[Path]:
        """What has been built, the main file first."""
        found = (path for path in self.path.parent.rglob("*") if not path.is_dir())
        return sorted(found, key=lambda path: (path != self.path, path))

    def empty_store(self) -> None:
        shutil.rmtree(self.store, ignore_errors=True)

    def name_of(self, staged: Path) -> str:
        return staged.relative_to(self.path.parent).as_posix()


@contextmanager
def staging(output: Path, wait: bool = True) -> Iterator[Stage]:
    """Hold the output's lock, and first put back whatever a dead run had half replaced."""
    folder, lock = workplaces(output)
    output.parent.mkdir(parents=True, exist_ok=True)
    with locked(lock, wait):
        stage = _usable_stage(output, folder)
        try:
            yield stage
            stage.empty_store()
        finally:
            # A journal that is still there means that `old` could not be put back yet.
            if not stage.journal.exists():
                _clear(stage)


def clear_leftovers(output: Path) -> None:
    """For an output that needs no work: a run may have been killed just after it finished."""
    if any(path.exists() for path in workplaces(output)):
        with suppress(Busy, OSError), staging(output, wait=False):
            pass


def _usable_stage(output: Path, usual: Path) -> Stage:
    """A dead run of another account may have left a folder that this one can neither enter nor remove."""
    for number in itertools.count(1):
        stage = Stage(output, usual.with_name(f"{usual.name}{number}") if number > 1 else usual)
        is_left_over = stage.folder.exists()
        try:
            settle(stage.journal)
            _clear(stage)
            for folder in (stage.folder, stage.path.parent):
                _make_as_open_as_its_parent(folder, exist_ok=folder == stage.folder)
            return stage
        except (PermissionError, FileExistsError):
            if not is_left_over:
                raise
    raise AssertionError


def _make_as_open_as_its_parent(folder: Path, exist_ok: bool) -> None:
    """So that whoever may write the output may also clear up after this run."""
    folder.mkdir(exist_ok=exist_ok)
    with suppress(OSError):
        folder.chmod(stat.S_IMODE(folder.parent.stat().st_mode) | stat.S_IRWXU)


def _clear(stage: Stage) -> None:
    with suppress(OSError):
        for path in stage.folder.iterdir():
            if path == stage.store:
                with suppress(OSError):
                    path.rmdir()
            elif path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
        stage.folder.rmdir()
