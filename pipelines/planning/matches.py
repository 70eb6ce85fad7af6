"""The files that a folder or a glob stands for, and what is passed over on the way."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..adapters.raster.formats import is_raster_folder
from ..adapters.registry import is_sidecar
from ..adapters.vector.formats.general.suffixes import is_geodatabase, parts_of
from ..files.sidecars import REPLACED_SUFFIX


@dataclass(frozen=True)
class Matches:
    files: list[Path]
    other_files: list[Path]
    """Those of a folder that are neither data of the kind wanted nor sidecars."""
    closed_folders: list[Path]
    """Those that could hold matches, but cannot be read or are links that the search does not follow."""


def is_one_input(folder: Path) -> bool:
    """Some formats are folders."""
    return is_geodatabase(folder) or is_raster_folder(folder)


def find_matches(given: Path, root: Path, is_wanted: Callable[[Path], bool], with_sidecars: bool = False) -> Matches:
    """`root` is `given` if that is a folder, and otherwise the folder in which the glob starts."""
    parts = ("**",) if given == root else given.relative_to(root).parts
    parts = (*parts, "*") if parts[-1] == "**" else parts
    # A link that leads nowhere is kept, so that it fails by name.
    found = _glob(root, parts)
    files = [
        path
        for path in found
        if (is_one_input(path) if os.path.isdir(path) else with_sidecars or not is_sidecar(path))  # noqa: PTH112
    ]
    whole = {path for path in files if os.path.isdir(path)}  # noqa: PTH112
    members = {part for path in files for part in parts_of(path)}
    files = [path for path in files if path not in members and not (whole and whole.intersection(path.parents))]
    wanted = files if given != root else [path for path in files if is_wanted(path)]
    others = {*files, *(_lone_tables(found) if given == root else ())} - {*wanted}
    return Matches(wanted, sorted(others), sorted({*_closed_folders(root, parts)}))


def _lone_tables(found: list[Path]) -> list[Path]:
    """A .dbf with no .shp is not a sidecar. It is a table of its own, or what is left of a Shapefile."""
    owners = {str(path).lower()[:-4] for path in found if path.suffix.lower() in (".shp", ".tab")}
    tables = (path for path in found if path.suffix.lower() == ".dbf" and not path.name.lower().endswith(".vat.dbf"))
    return [path for path in tables if str(path).lower()[:-4] not in owners]


def _glob(root: Path, parts: tuple[str, ...]) -> list[Path]:
    def is_hidden(path: Path) -> bool:
        names = path.parts[len(root.parts) :]
        return any(name[0] == "." or (name.endswith(REPLACED_SUFFIX) and name not in parts) for name in names)

    return [path for path in sorted(root.glob("/".join(parts))) if not is_hidden(path)]


def _closed_folders(root: Path, parts: tuple[str, ...]) -> Iterator[Path]:
    if not os.access(root, os.R_OK | os.X_OK):
        yield root
    for depth, part in enumerate(parts[:-1], start=1):
        for path in _glob(root, (*parts[:depth], "*") if part == "**" else parts[:depth]):
            # Unlike Path.is_dir, this does not raise in a folder that can be listed but not entered.
            if os.path.isdir(path) and (not os.access(path, os.R_OK | os.X_OK) or (part == "**" and path.is_symlink())):  # noqa: PTH112
                yield path
