"""How many features MapInfo's files hold. GDAL would read a cut one as a shorter one."""

from __future__ import annotations

import re
import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from melrica.transforms.errors import InputError

from ...model.layer import damaged
from ..shapefile.dbf import HEADER

_OBJECT = re.compile(
    rb"\s*(?:none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint|collection\s+(\d))\b",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(rb"\s*(?:point|line|arc|rect|roundrect|ellipse)?[-\s\d]*\d,\d", re.IGNORECASE)
_BLOCK_BYTES = 512


def count_table(parts: Mapping[str, Path]) -> tuple[int, int]:
    """The rows of a TAB that are not deleted, and how many of them have an object."""
    table = parts.get(".dat") or parts[".dbf"]
    with table.open("rb") as file:
        try:
            *_, records, start, stride, _ = HEADER.unpack(file.read(HEADER.size))
        except struct.error:
            raise damaged(table, "it is cut short") from None
    if table.stat().st_size < start + records * stride:
        raise damaged(table, "it is cut short")
    if not records or not stride:
        return 0, 0
    live = np.memmap(table, np.uint8, "r", start, (records, stride))[:, 0] == ord(" ")
    if ".id" not in parts:
        return int(live.sum()), 0
    places = np.fromfile(parts[".id"], "<i4")[:records]
    if places.size < records:
        raise damaged(parts[".id"], "it is cut short")
    if (size := parts[".map"].stat().st_size) % _BLOCK_BYTES or places.max() >= size:
        raise damaged(parts[".map"], "it is cut short")
    return int(live.sum()), int((places[live] > 0).sum())


def decimal_comma(path: Path, text: str) -> InputError:
    """GDAL would read `12,5` as 12."""
    return InputError(f"{path} has a decimal comma, in {text[:40]!r}.", "Export it again with decimal points.")


def count_interchange(path: Path, rows: Path | None) -> int:
    """The objects of a MIF, each of which has a row in the MID."""
    objects = 0
    with path.open("rb") as file:
        next((line for line in file if line.strip().lower() == b"data"), None)
        for line in file:
            if b"," in line and _DECIMAL_COMMA.match(line):
                raise decimal_comma(path, line.strip().decode("latin-1"))
            if found := _OBJECT.match(line):
                objects += 1 - int(found[1] or 0)  # The parts of a collection follow it as objects do.
    if rows:
        lines = filled = quotes = 0
        with rows.open("rb") as file:
            for line in file:
                quotes += line.count(b'"')
                lines += 1
                filled += quotes % 2 == 0 and bool(line.strip(b" \r\n\x1a"))
        if not filled <= objects <= lines:
            raise damaged(path, f"it has {objects} objects, but {rows.name} has {filled} rows")
    return objects
