"""What a run may take over from the earlier output, and from a run that did not finish."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..files.moves import link_over
from ..files.sidecars import LINEAGE_SUFFIX, beside
from ..metadata.source_files import entry_for, is_intact, is_untouched, lineage_beside
from ..model.lineage import FileEntry, Lineage
from .sources import SourceFile, Sources, Touched
from .staging import Stage


@dataclass(frozen=True)
class EarlierWork:
    """`settings` is the job's fingerprint, without the names of its inputs."""

    stage: Stage
    sources: Sources
    settings: str
    force: bool

    @property
    def store(self) -> Path:
        return self.stage.store

    @cached_property
    def recipe(self) -> str:
        others = [(file.role, self.source_entry(file).sha256) for file in self.sources.files if file.role != "input"]
        return hashlib.sha256(json.dumps([self.settings, others]).encode()).hexdigest()

    def checksums(self, inputs: Sequence[Path] | None) -> list[str]:
        return [self.source_entry(self._inputs[path]).sha256 for path in (self._inputs if inputs is None else inputs)]

    def published(self, name: str) -> Path | None:
        path, entry = self.stage.output.parent / name, self._outputs.get(name)
        return path if entry and is_intact(path, entry, self._lineage_path) else None

    def source_entry(self, file: SourceFile) -> FileEntry:
        """A file that nothing has touched since the earlier output was made is not read again."""
        entry = self._sources.get((file.name, file.role))
        if not (entry and is_untouched(file.path, entry, self._lineage_path)):
            entry = entry_for(file.path, file.role, file.name)
        file.check_untouched()
        return entry

    def output_entry(self, staged: Path, role: str) -> FileEntry:
        """A tile that is just as the earlier output has it becomes a link to that, and so stays where it is."""
        name = self.stage.name_of(staged)
        # An output that is itself a folder is replaced whole.
        published = self.published(name) if "/" in name and self.stage.path not in staged.parents else None
        if published is None and staged.is_symlink():
            raise Touched(f"{self.stage.output.parent / name} changed during the run.", "Run again.")
        if published is None:
            return entry_for(staged, role, name)
        earlier = self._outputs[name]
        if not staged.is_symlink():
            entry = entry_for(staged, role, name)
            if entry.sha256 != earlier.sha256 or not link_over(staged, published):
                return entry
        return earlier.model_copy(update={"modified_ns": published.stat().st_mtime_ns})

    @cached_property
    def _lineage_path(self) -> Path:
        return beside(self.stage.output, LINEAGE_SUFFIX)

    @cached_property
    def _lineage(self) -> Lineage | None:
        lineage = None if self.force else lineage_beside(self.stage.output)
        return lineage if lineage and lineage.output == self.stage.output.name else None

    @cached_property
    def _sources(self) -> dict[tuple[str, str], FileEntry]:
        return {(entry.path, entry.role): entry for entry in self._lineage.sources} if self._lineage else {}

    @cached_property
    def _outputs(self) -> dict[str, FileEntry]:
        return {entry.path: entry for entry in self._lineage.outputs} if self._lineage else {}

    @cached_property
    def _inputs(self) -> dict[Path, SourceFile]:
        return {file.path: file for file in self.sources.files if file.role == "input"}
