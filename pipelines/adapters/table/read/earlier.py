"""What the lineage beside a text table says of it, where the table is an earlier output."""

from __future__ import annotations

from pathlib import Path

from melrica.pipelines.files.checksums import sha256
from melrica.pipelines.files.sidecars import LINEAGE_SUFFIX, beside
from melrica.pipelines.model.lineage import Lineage, read_lineage
from melrica.transforms.errors import InputError


def lineage_beside(path: Path) -> Lineage | None:
    """None if there is none that can be read. It is for the planner to report a damaged one."""
    try:
        return read_lineage(beside(path, LINEAGE_SUFFIX))
    except InputError:
        return None


def result_headings(path: Path) -> tuple[tuple[str, str], ...]:
    """The headings of x, y and z in the lineage's CRS, unless the table has changed since."""
    lineage = lineage_beside(path)
    if lineage is None or not any(entry.role == "data" and entry.sha256 == sha256(path) for entry in lineage.outputs):
        return ()
    columns = lineage.statistics.get("columns", {})
    return tuple((axis, columns[axis]) for axis in "xyz" if axis in columns)
