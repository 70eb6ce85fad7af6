"""What an input brings with it when it is an earlier output."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference
from melrica.transforms.operation import Remark

from ..files.sidecars import LINEAGE_SUFFIX, beside
from ..model.lineage import Lineage, read_lineage
from ..model.plan import Part
from .source_files import is_intact, unlisted_in


def history_of(paths: Sequence[Path]) -> tuple[tuple[Lineage, ...], tuple[Remark, ...]]:
    """The lineage of each file that still is as its lineage says, and a warning for each that is not."""
    history, remarks = [], []
    for path in paths:
        if (lineage_path := beside(path, LINEAGE_SUFFIX)).exists():
            lineage = read_lineage(lineage_path)
            data = [entry for entry in lineage.outputs if entry.role == "data"]
            is_whole = not unlisted_in(path, lineage)
            if is_whole and all(
                is_intact(_now_at(entry.path, lineage.output, path), entry, lineage_path) for entry in data
            ):
                history.append(lineage)
            else:
                message = f"{path.name} has changed since its lineage was written, so that history is not carried on."
                remarks.append(Remark("stale-lineage", message, warning=True))
    return tuple(history), tuple(remarks)


def earlier_crs(history: Sequence[Lineage], part: Part) -> Reference | None:
    found = {
        layer.crs.wkt
        for lineage in history
        for layer in lineage.layers
        if layer.crs and (len(lineage.layers) == 1 or layer.name == part.name)
    }
    return recognise(found.pop()).reference if len(found) == 1 else None


def _now_at(listed: str, listed_main: str, main: Path) -> Path:
    """A renamed output keeps its history, as long as its lineage was renamed with it."""
    if listed.startswith(listed_main):
        return main.parent / (main.name + listed.removeprefix(listed_main))
    sibling = "/" not in listed and Path(listed).stem == Path(listed_main).stem
    return main.with_suffix(Path(listed).suffix) if sibling else main.parent / listed
