"""The files that a lineage lists: which they are, how they are recorded, and whether they have changed."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from melrica.transforms import catalogue
from melrica.transforms.errors import MelricaError
from melrica.transforms.operation import Resource

from ..files.checksums import sha256
from ..files.reading import files_in
from ..files.sidecars import LINEAGE_SUFFIX, beside, is_cache
from ..grids.store import locate_grid
from ..model.lineage import FileEntry, Lineage, read_lineage
from ..model.plan import Plan
from .publisher import input_record_path


def files_read(plan: Plan) -> dict[Path, str]:
    """Every file that shapes the output, with its role."""
    pipeline = plan.pipeline
    files = dict.fromkeys((path for path in plan.dataset.files if not path.is_dir()), "input")
    others = [(Path(resource.path), resource.role) for resource in resources_of(plan)]
    others += [(path, "settings") for path in (*plan.layout.files, *catalogue.user_files())]
    others += [(record, "settings")] if (record := input_record_path(plan)) else []
    others += [(pipeline.checkpoints.path, "checkpoints")] if pipeline.checkpoints else []
    for path, role in others:
        files.setdefault(path, role)
    return files


def resources_of(plan: Plan) -> list[Resource]:
    """The files that the operations read, each once."""
    operations = (operation for chain in plan.chains for operation in chain.operations)
    return list(dict.fromkeys(resource for operation in operations for resource in operation.about.resources))


def lineages_behind(resources: Iterable[Resource]) -> list[Lineage]:
    """Of the files, such as a step's DEM or stations, that are earlier outputs and have not changed since."""
    found, checksums = [], defaultdict(set)
    for resource in resources:
        file = Path(resource.path)
        checksums[next((folder for folder in file.parents if folder.suffix == ".zarr"), file)].add(resource.sha256)
    for output, read in checksums.items():
        if (path := beside(output, LINEAGE_SUFFIX)).is_file():
            lineage = read_lineage(path)
            found += [lineage] if read <= {file.sha256 for file in lineage.outputs} else []
    return found


def lineage_beside(output: Path) -> Lineage | None:
    """None if there is none that can be read."""
    try:
        return read_lineage(beside(output, LINEAGE_SUFFIX))
    except MelricaError:
        return None


def unlisted_in(output: Path, lineage: Lineage) -> list[Path]:
    """The files that have been added to an output that is a folder. What a GIS leaves when it only looks is none."""
    if not (inside := files_in(output)):
        return []
    listed = {output / entry.path.partition("/")[2] for entry in lineage.outputs}
    return [path for path in inside if path not in listed and not is_cache(path)]


def listed_name(path: Path, role: str, folder: Path) -> str:
    """How a lineage in `folder` names a file."""
    if role == "grid" and locate_grid(path.name) == path:
        return path.name
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # On another Windows drive.
        return path.as_posix()


def entry_for(path: Path, role: str, name: str) -> FileEntry:
    status = path.stat()
    return FileEntry(path=name, role=role, sha256=sha256(path), size=status.st_size, modified_ns=status.st_mtime_ns)


def path_of(entry: FileEntry, folder: Path) -> Path:
    path = folder / entry.path
    return (locate_grid(entry.path) or path) if entry.role == "grid" and not path.exists() else path


def is_untouched(path: Path, entry: FileEntry, lineage_path: Path) -> bool:
    """Whether the file has the size and date of its entry, and nothing has been done to it since the lineage."""
    status = path.stat()
    same = (status.st_size, status.st_mtime_ns) == (entry.size, entry.modified_ns)
    # For a link, its own time too: it may since have been pointed at another file.
    return same and max(status.st_ctime_ns, path.lstat().st_ctime_ns) < lineage_path.stat().st_ctime_ns


def is_intact(path: Path, entry: FileEntry, lineage_path: Path) -> bool:
    try:
        return is_untouched(path, entry, lineage_path) or (
            path.stat().st_size == entry.size and sha256(path) == entry.sha256
        )
    except OSError:
        return False
