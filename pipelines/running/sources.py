"""Making sure that the checksums in a lineage are those of the bytes that were read."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from melrica.transforms.errors import InputError

from ..adapters.registry import sidecars_of
from ..files.checksums import sha256
from ..files.reading import FileState, files_in, state_of
from ..metadata.source_files import files_read, listed_name
from ..model.lineage import FileEntry
from ..model.plan import Plan

_REMEDY = "Run again once it is complete."


class Touched(InputError):
    """A file may have changed, or may only have been backed up or linked. Planning again settles it."""


def states_before_planning(paths: Iterable[Path]) -> dict[Path, FileState]:
    states = {}
    for file in (file for path in paths for file in (path, *files_in(path), *sidecars_of(path))):
        with suppress(OSError):  # Planning will say what is wrong.
            states[file] = state_of(file)
    return states


@dataclass(frozen=True)
class SourceFile:
    """A file as it stood before the plan was made."""

    path: Path
    role: str
    name: str
    state: FileState

    def is_untouched(self) -> bool:
        try:
            self.check_untouched()
        except (InputError, OSError):
            return False
        return True

    def check_untouched(self) -> None:
        # SQLite sets its log's time of change when it only reads it.
        if _state_now(self) != self.state and not self.name.endswith("-wal"):
            raise Touched(f"{self.path} was touched during the run.", _REMEDY)


@dataclass(frozen=True)
class Sources:
    inputs: tuple[Path, ...]
    files: tuple[SourceFile, ...]

    @classmethod
    def of(cls, plan: Plan, inputs: tuple[Path, ...], before: dict[Path, FileState]) -> Sources:
        read = files_read(plan)
        files = (
            SourceFile(path, role, listed_name(path, role, plan.output.parent), before.get(path) or state_of(path))
            for path, role in read.items()
        )
        # Of a data set, some files may have no layer that is taken.
        return cls(tuple(path for path in inputs if path in read or path.is_dir()), tuple(files))

    def check_unchanged(self, entries: list[FileEntry] | None = None) -> None:
        """An edit can keep a file's size and date, but not its time of change. A backup sets that too."""
        for index, file in enumerate(self.files):
            if _state_now(file) != file.state and entries and sha256(file.path) != entries[index].sha256:
                raise InputError(f"{file.path} changed during the run.", _REMEDY)
        known = {file.path for file in self.files}
        if new := [sidecar for path in self.inputs for sidecar in sidecars_of(path) if sidecar not in known]:
            raise Touched(f"{new[0]} appeared during the run.", _REMEDY)


def _state_now(file: SourceFile) -> FileState:
    try:
        state = state_of(file.path)
    except FileNotFoundError:
        raise InputError(f"{file.path} was removed during the run.", "Run again.") from None
    if state[:3] != file.state[:3]:
        raise InputError(f"{file.path} changed during the run.", _REMEDY)
    return state
