"""Telling our own earlier output, which may be deleted, from files that somebody else wrote or changed."""

from __future__ import annotations

import filecmp
import glob
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..adapters.registry import is_data, outdated_by, sidecars_of
from ..files.sidecars import LINEAGE_SUFFIX, OUR_SUFFIXES, beside, is_cache, is_handiwork
from ..metadata.source_files import is_intact, lineage_beside


@dataclass(frozen=True)
class Displaced:
    """The files that a new output takes the place of."""

    ours: list[Path]
    foreign: list[Path]
    shared: list[Path]
    """Sidecars of a foreign file, such as a .prj, that a file of another format may need too."""


def displaced_by(output: Path, staged: Mapping[Path, Path], kept: Collection[Path]) -> Displaced:
    """`staged` has the new files by their future paths, and `kept` the earlier ones that stay in use."""
    folder = output.parent
    lineage_path, earlier = beside(output, LINEAGE_SUFFIX), lineage_beside(output)
    # A lineage that was copied along with a renamed file still lists the files of the original.
    entries = earlier.outputs if earlier and earlier.output == output.name else []
    listed = {folder / entry.path: entry for entry in entries if _is_below(entry.path)}
    if output.is_symlink() and output.is_dir():
        # Only the link gives way. What it leads to is not touched.
        staged, listed = {}, {path: entry for path, entry in listed.items() if output not in path.parents}
    subfolders = {folder / path.relative_to(folder).parts[0] for path in (*staged, *listed) if path.parent != folder}
    inside = [path for subfolder in sorted(subfolders) for path in sorted(subfolder.rglob("*")) if not path.is_dir()]
    outdated = outdated_by(output)
    candidates = dict.fromkeys([output, *_in_capitals(output, outdated), *staged, *listed, *outdated, *inside])
    existing = [path for path in candidates if path not in kept and os.path.lexists(path)]
    # An output that is a folder goes whole, and is ours if all that it holds is.
    members = [path for path in existing if output in path.parents]
    existing = [path for path in existing if output not in path.parents]

    def is_as_written(path: Path) -> bool:
        if path in listed:
            return is_intact(path, listed[path], lineage_path)
        # With no lineage to say, nothing is lost by replacing a file with its like.
        return path in staged and path.is_file() and filecmp.cmp(path, staged[path], shallow=False)

    def is_ours(path: Path) -> bool:
        if path == output and path.is_dir() and not path.is_symlink():
            return all(is_cache(member) or is_as_written(member) for member in members)
        unlisted_description = path.name.endswith(OUR_SUFFIXES) and path not in listed
        is_disposable = is_cache(path) and (path in listed or not is_handiwork(path))
        return is_disposable or unlisted_description or is_as_written(path)

    foreign = [path for path in existing if not is_ours(path)]
    # One changed part, such as a .dbf or the edits in a -wal, is of no use without the others.
    if not any(path == output or path in sidecars_of(output) for path in foreign) or not os.path.lexists(output):
        return Displaced([path for path in existing if path not in foreign], foreign, [])
    others = [path for path in (*sidecars_of(output), beside(output, ".xml")) if path.exists() and path not in existing]
    shared = [path for path in others if not path.name.startswith(output.name)] if _has_namesake(output) else []
    return Displaced([], [*existing, *(path for path in others if path not in shared)], shared)


def _in_capitals(output: Path, outdated: list[Path]) -> list[Path]:
    """Where letter case counts, ROADS.SHP is another file than ROADS.shp, but is of no use once its .DBF has gone."""
    twin = output.with_suffix(output.suffix.upper())
    is_another = twin.exists() and not (output.exists() and twin.samefile(output))
    return [twin] if is_another and any(path.suffix.isupper() for path in outdated) else []


def _is_below(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def _has_namesake(output: Path) -> bool:
    namesakes = output.parent.glob(f"{glob.escape(output.stem)}.*")
    return any(path != output and path.stem == output.stem and is_data(path) for path in namesakes)
