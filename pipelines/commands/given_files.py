"""The data files that a command's arguments stand for, when they are folders, globs or all of `out/*`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from melrica.transforms.errors import InputError

from ..adapters.raster.formats import index_holding
from ..adapters.registry import is_sidecar, kinds
from ..files.sidecars import LINEAGE_SUFFIX, RECORD_SUFFIX, REPLACED_SUFFIX, REPORT_SUFFIX, beside
from ..metadata.source_files import lineage_beside
from ..planning.matches import find_matches, is_one_input

_DOCUMENTS = ("", ".md", ".pdf", ".html", ".log", ".yaml", ".yml", ".toml")


def is_several(given: Sequence[Path]) -> bool:
    return len(given) > 1 or _is_folder(given[0]) or _is_glob(given[0])


def data_files(given: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The data, and the other files that were passed over. What belongs to an output is not listed apart from it."""
    found: list[Path] = []
    others: list[Path] = []
    owners = _Owners()
    for path, is_named in _expanded(given):
        if owner := owners.of(path):
            found.append(owner)
        elif not is_sidecar(path):
            is_data = _is_data(path) or (is_named and path.suffix.lower() not in _DOCUMENTS)
            (found if is_data else others).append(path)
    return list(dict.fromkeys(found)), others


def outputs(given: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """What to verify, and the files that were passed over as not Melrica's. A missing output is one to verify."""
    found: list[Path] = []
    others: list[Path] = []
    owners = _Owners()
    for path, is_named in _expanded(given):
        if owner := owners.of(path):
            found.append(owner)
        elif path.name.endswith(RECORD_SUFFIX) and (lost := _without(path, RECORD_SUFFIX)).exists():
            found.append(lost)  # Its lineage has gone.
        elif not is_sidecar(path):
            (found if is_named and (_is_data(path) or not path.exists()) else others).append(path)
    return list(dict.fromkeys(found)), [path for path in others if path not in found]


def grid_files(given: Sequence[Path], suffixes: tuple[str, ...]) -> tuple[list[Path], list[Path]]:
    """What may be a grid, and the other files that were passed over. A grid that is named may have any suffix."""
    found: list[Path] = []
    others: list[Path] = []
    for path, is_named in _expanded(given):
        suffix = path.suffix.lower()
        if not is_sidecar(path):
            (found if suffix in suffixes or (is_named and suffix not in _DOCUMENTS) else others).append(path)
    return list(dict.fromkeys(found)), others


def _expanded(given: Sequence[Path]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was named and not merely found in a folder."""
    for path in given:
        if len(given) > 1 and path.is_dir() and path.name.endswith(REPLACED_SUFFIX):
            continue
        if not (_is_folder(path) or _is_glob(path)):
            yield path, True
            continue
        root = next(folder for folder in (path, *path.parents) if folder.is_dir())
        matches = find_matches(path, root, lambda file: True, with_sidecars=True)
        if matches.closed_folders:
            folders = ", ".join(map(str, matches.closed_folders))
            raise InputError(f"{folders} cannot be read, or is a link.", "Check its permissions, or give it by name.")
        yield from ((file, False) for file in matches.files)


def _is_data(path: Path) -> bool:
    return is_one_input(path) or any(kind.lists(path) for kind in kinds())


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not (path.name and beside(path, LINEAGE_SUFFIX).exists()) and not is_one_input(path)


def _is_glob(path: Path) -> bool:
    return not path.exists() and bool(re.search(r"[*?[]", str(path)))


def _without(path: Path, suffix: str) -> Path:
    return path.with_name(path.name.removesuffix(suffix) or path.name)


class _Owners:
    """Tells the output that a file is, or is a part of."""

    def __init__(self) -> None:
        self._parts_in = cache(self._read_parts)

    def of(self, path: Path) -> Path | None:
        names = (
            path,
            index_holding(path),
            *(_without(path, s) for s in (LINEAGE_SUFFIX, RECORD_SUFFIX, REPORT_SUFFIX)),
        )
        own = (output for output in names if output and beside(output, LINEAGE_SUFFIX).is_file())
        return next(own, None) or self._parts_in(path.parent).get(path)

    @staticmethod
    def _read_parts(folder: Path) -> dict[Path, Path]:
        written = (_without(path, LINEAGE_SUFFIX) for path in folder.glob(f"*{LINEAGE_SUFFIX}"))
        lineages = ((output, lineage_beside(output)) for output in written)
        return {folder / file.path: output for output, lineage in lineages if lineage for file in lineage.outputs}
