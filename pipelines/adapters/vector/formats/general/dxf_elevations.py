"""Heights that an older DXF gives once for a whole entity, as its elevation. GDAL reads only those of vertices."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ...model.layer import FeatureBatch
from .dxf_groups import groups_of
from .layer import GeneralLayer

_WITH_ELEVATION = ("POINT", "LINE", "TEXT", "ATTRIB", "ARC", "CIRCLE", "SOLID", "TRACE", "3DFACE", "INSERT", "POLYLINE")
_IN_SPACE = 8 | 16 | 64
"""The flags of a POLYLINE whose vertices have heights of their own."""
_Record = list[tuple[str, str]]


def elevation_of(kind: str, groups: Mapping[str, str]) -> float:
    """0 where there is none. A 2D POLYLINE has it as the Z of a point that is otherwise unused."""
    if kind != "POLYLINE":
        return float(groups.get("38", 0)) if kind in _WITH_ELEVATION else 0.0
    flags = groups.get("70", "")
    is_flat = not (flags.isdigit() and int(flags) & _IN_SPACE)
    return (float(groups.get("30", 0)) or float(groups.get("38", 0))) if is_flat else 0.0


@dataclass(frozen=True, kw_only=True)
class ElevatedLayer(GeneralLayer):
    """GDAL reads a copy of the file in which each vertex has its Z."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        with TemporaryDirectory(prefix="melrica-") as folder:
            with (copy := Path(folder, "drawing.dxf")).open("w", encoding="latin-1") as file:
                file.writelines(f"{code}\n{value}\n" for record in _raised(self.path) for code, value in record)
            yield from GeneralLayer.read(replace(self, address=str(copy)), rows, names)


def _raised(path: Path) -> Iterator[_Record]:
    elevation = 0.0
    for record in _records(path):
        groups = {code: value.strip() for code, value in reversed(record)}
        if (kind := groups.get("0", "").upper()) != "VERTEX":
            elevation = elevation_of(kind, groups)
        # The points of an entity have their x under the codes 10 to 13, and their z under 30 to 33.
        flat = [f"3{at}" for at in "0123" if elevation and f"1{at}" in groups and not _is_raised(groups.get(f"3{at}"))]
        yield [*(group for group in record if group[0] not in flat), *((code, repr(elevation)) for code in flat)]


def _is_raised(z: str | None) -> bool:
    return bool(z and z.strip("+-0.eE"))


def _records(path: Path) -> Iterator[_Record]:
    record: _Record = []
    for code, value in groups_of(path):
        if code == "0":
            yield record
            record = []
        record.append((code, value))
    yield record
