"""A quick look at a TIFF's GeoKeys, which saves asking GDAL for a full description of each of a mosaic's tiles."""

from __future__ import annotations

import struct
from contextlib import suppress
from pathlib import Path

_KEY_DIRECTORY, _COORDINATE_EPOCH = 34735, 5120
_LAYOUTS = {42: ("4xI", "H", "HHII"), 43: ("8xQ", "Q", "HHQQ")}
"""For TIFF and BigTIFF: where the directory is, its count of entries, and an entry."""


def may_state_epoch(path: Path) -> bool:
    """False only for a TIFF whose first image is seen to have no CoordinateEpochGeoKey."""
    with suppress(struct.error, OverflowError, KeyError), path.open("rb") as file:
        head = file.read(16)
        order = {b"II": "<", b"MM": ">"}[head[:2]]
        start, count, entry = _LAYOUTS[struct.unpack_from(f"{order}H", head, 2)[0]]
        file.seek(struct.unpack_from(order + start, head)[0])
        [entries] = struct.unpack(order + count, file.read(struct.calcsize(order + count)))
        directory = file.read(min(entries, 2**16) * struct.calcsize(order + entry))
        for tag, _, shorts, offset in struct.iter_unpack(order + entry, directory):
            if tag == _KEY_DIRECTORY:
                file.seek(offset)
                return _COORDINATE_EPOCH in struct.unpack(f"{order}{shorts}H", file.read(2 * shorts))[4::4]
        return False
    return True
