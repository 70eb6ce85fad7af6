"""A quick look at a TIFF's GeoKeys, which saves asking GDAL for a full description of each of many tiles."""

from __future__ import annotations

import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

_KEY_DIRECTORY, _COORDINATE_EPOCH = 34735, 5120
_TAGS = {_KEY_DIRECTORY: "H", 34736: "d", 34737: "B"}
"""The keys, their numbers and their texts, each with the type of its items."""
_LAYOUTS = {42: ("4xI", "H", "HHI4s", "I"), 43: ("8xQ", "Q", "HHQ8s", "Q")}
"""For TIFF and BigTIFF: where the directory is, its count of entries, an entry, and an offset."""
_MOST_ITEMS = 2**20

GeoKeys = tuple[tuple[int, tuple[Any, ...]], ...]


def geokeys_of(path: Path) -> GeoKeys | None:
    """Each GeoKey tag of the first image, with its items. None if the file is not a sound TIFF."""
    with suppress(struct.error, OverflowError, KeyError), path.open("rb") as file:
        head = file.read(16)
        order = {b"II": "<", b"MM": ">"}[head[:2]]
        start, count, entry, offset = _LAYOUTS[struct.unpack_from(f"{order}H", head, 2)[0]]
        file.seek(struct.unpack_from(order + start, head)[0])
        [entries] = struct.unpack(order + count, file.read(struct.calcsize(order + count)))
        directory = file.read(min(entries, 2**16) * struct.calcsize(order + entry))
        tags = []
        for tag, _, items, stored in struct.iter_unpack(order + entry, directory):
            if tag in _TAGS:
                if items > _MOST_ITEMS:
                    return None
                form = struct.Struct(f"{order}{items}{_TAGS[tag]}")
                if form.size > len(stored):
                    file.seek(struct.unpack(order + offset, stored)[0])
                    stored = file.read(form.size)
                tags.append((tag, form.unpack_from(stored)))
        return tuple(tags)
    return None


def may_state_epoch(path: Path) -> bool:
    """False only for a TIFF whose first image is seen to have no CoordinateEpochGeoKey."""
    tags = geokeys_of(path)
    return tags is None or _COORDINATE_EPOCH in dict(tags).get(_KEY_DIRECTORY, ())[4::4]
