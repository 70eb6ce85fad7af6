"""What GDAL keeps to itself of a FlatGeobuf header: both statements of the CRS, the epoch, and times."""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# The places of fields in the tables Header and Crs of the format's schema.
_HAS_T, _HAS_TM, _CRS = 5, 6, 10
_ORGANISATION, _CODE, _WKT, _CODE_TEXT = 0, 1, 4, 5
_WITH_EPOCH = re.compile(r"\s*COORDINATEMETADATA\[(.*),\s*EPOCH\[\s*([\d.]+)\s*\]\s*\]\s*", re.DOTALL)


@dataclass(frozen=True)
class Header:
    code: str | None
    wkt: str | None
    epoch: float | None
    has_times: bool


@dataclass(frozen=True)
class _Table:
    """A FlatBuffers table, which starts with the way back to the list of its fields' offsets."""

    data: bytes
    start: int

    def number(self, place: int, form: str) -> Any:
        return self._at(at, form) if (at := self._find(place)) else 0

    def table(self, place: int) -> _Table | None:
        return _Table(self.data, at + self._at(at, "<I")) if (at := self._find(place)) else None

    def text(self, place: int) -> str | None:
        if (found := self.table(place)) is None:
            return None
        return self.data[found.start + 4 : found.start + 4 + self._at(found.start, "<I")].decode()

    def _find(self, place: int) -> int:
        offsets = self.start - self._at(self.start, "<i")
        offset = self._at(offsets + 4 + 2 * place, "<H") if 4 + 2 * place < self._at(offsets, "<H") else 0
        return offset and self.start + offset

    def _at(self, at: int, form: str) -> int:
        return int(struct.unpack_from(form, self.data, at)[0])


def read_header(path: Path) -> Header:
    """Raises struct.error for one that is cut short."""
    with path.open("rb") as file:
        (size,) = struct.unpack("<8xI", file.read(12))
        data = file.read(min(size, path.stat().st_size))
    header = _Table(data, struct.unpack_from("<I", data)[0])
    code = wkt = epoch = None
    if crs := header.table(_CRS):
        if number := crs.number(_CODE, "<i") or crs.text(_CODE_TEXT):
            code = f"{crs.text(_ORGANISATION) or 'EPSG'}:{number}"
        if dated := _WITH_EPOCH.fullmatch(wkt := crs.text(_WKT) or ""):
            wkt, epoch = dated[1], float(dated[2])
    return Header(code, wkt, epoch, bool(header.number(_HAS_T, "B") or header.number(_HAS_TM, "B")))
