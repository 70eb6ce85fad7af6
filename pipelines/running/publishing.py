"""Moving a built output into place, so that no half of it can pass for whole and nothing else is lost."""

from __future__ import annotations

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ..files.moves import Move, flush_folders, move_together
from ..files.sidecars import LINEAGE_SUFFIX, beside, refuge_for
from .ownership import displaced_by
from .staging import Stage


def publish(stage: Stage) -> list[str]:
    """The old lineage goes first and the new one comes last. Returns a warning if files were set aside."""
    output, folder = stage.output, stage.output.parent
    # Its files are links to those that are about to move, and removing them later would count as touching those.
    stage.empty_store()
    coming = {folder / stage.name_of(path): path for path in stage.files()}
    kept = {path for path, staged in coming.items() if staged.is_symlink()}
    coming = {path: staged for path, staged in coming.items() if path not in kept}
    displaced, refuge = displaced_by(output, coming, kept), refuge_for(output)
    if is_folder := stage.path.is_dir():
        # It arrives in one move: a reader would take a chunk that is not there yet for empty cells.
        flush_folders([stage.path, *(path.parent for path in coming.values())])
        coming = {output: stage.path, **{path: new for path, new in coming.items() if output not in path.parents}}
    leaving = {path: stage.old / path.relative_to(folder) for path in displaced.ours}
    leaving |= {path: refuge / path.relative_to(folder) for path in displaced.foreign}
    lineage = beside(output, LINEAGE_SUFFIX)
    # An old .shp must not be opened with a new .dbf, nor an old VRT with new tiles: the main file is away
    # while such parts change. A file that stands alone is replaced in one step.
    parts = [path for path in coming if path.parent != folder or not path.name.startswith(output.name)]
    alone = not (parts or is_folder) and output in displaced.ours
    first = [Move(lineage, leaving.pop(lineage))] if lineage in leaving else []
    going = [Move(path, target, by_link=alone and path == output) for path, target in leaving.items()]
    order = dict.fromkeys([*parts, output, *coming])
    arriving = [Move(coming[path], path) for path in order if path != lineage]
    try:
        for path in displaced.shared:
            refuge.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, refuge)
        move_together([first, [*going, *arriving], [Move(coming[lineage], lineage)]], stage.journal)
    finally:
        _remove_if_empty({refuge, *(path.parent for path in (*leaving, *leaving.values(), *coming))} - {folder})
    return [set_aside_warning(displaced.foreign, refuge, output)] if displaced.foreign else []


def publish_page(stage: Stage, is_ours: bool) -> list[str]:
    """One file that has no lineage of its own."""
    output, refuge = stage.output, refuge_for(stage.output)
    aside = [Move(output, refuge / output.name)] if output.exists() and not is_ours else []
    move_together([[*aside, Move(stage.path, output)]], stage.journal)
    return [set_aside_warning([output], refuge, output)] if aside else []


def set_aside_warning(paths: list[Path], refuge: Path, output: Path) -> str:
    subject = paths[0].name + {0: "", 1: " and 1 more file"}.get(len(paths) - 1, f" and {len(paths) - 1} more files")
    return (
        f"The output replaced {subject}, which Melrica did not write or which had been changed since. "
        f"Nothing is lost: look in the folder {refuge.relative_to(output.parent)}, beside the output."
    )


def _remove_if_empty(folders: Collection[Path]) -> None:
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            folder.rmdir()
