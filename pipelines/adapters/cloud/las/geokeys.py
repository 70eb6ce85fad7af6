"""GeoTIFF keys. GDAL reads and writes the horizontal ones for us, through a TIFF of one cell."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType

from melrica.transforms.crs.reference import Horizontal, crs_from

Value = int | str | tuple[float, ...]
Keys = Mapping[int, Value]

DIRECTORY, DOUBLES, TEXTS = 34735, 34736, 34737
MODEL, GEODETIC, PROJECTED, METHOD = 1024, 2048, 3072, 3075
VERTICAL, VERTICAL_CITATION, VERTICAL_DATUM, VERTICAL_UNIT = 4096, 4097, 4098, 4099
USER_DEFINED = 32767
# TIFF's types of value, and their sizes.
_ASCII, _SHORT, _DOUBLE = 2, 3, 12
_SIZES = {_ASCII: 1, _SHORT: 2, _DOUBLE: 8}
_TAG = struct.Struct("<HHI4s")


def unpack(directory: bytes, doubles: bytes, texts: bytes) -> dict[int, Value]:
    """Without the keys that say "undefined", and those that point at nothing."""
    entries = list(struct.iter_unpack("<4H", directory[: len(directory) // 8 * 8]))
    keys: dict[int, Value] = {}
    for key, place, count, value in entries[1 : 1 + entries[0][3]] if entries else ():
        if place == 0:
            keys[key] = value
        elif place == DOUBLES and 8 * (value + count) <= len(doubles):
            keys[key] = struct.unpack_from(f"<{count}d", doubles, 8 * value)
        elif place == TEXTS:
            keys[key] = texts[value : value + count].decode(errors="replace").replace("\0", "|").rstrip("|")
    return {key: value for key, value in keys.items() if key and value}


def pack(keys: Keys) -> dict[int, bytes]:
    """The data of each record that is needed, by its number."""
    directory, doubles, texts = struct.pack("<4H", 1, 1, 0, len(keys)), b"", b""
    for key, value in sorted(keys.items()):
        if isinstance(value, int):
            directory += struct.pack("<4H", key, 0, 1, value)
        elif isinstance(value, str):
            text = f"{value}|".encode()
            directory += struct.pack("<4H", key, TEXTS, len(text), len(texts))
            texts += text
        else:
            directory += struct.pack("<4H", key, DOUBLES, len(value), len(doubles) // 8)
            doubles += struct.pack(f"<{len(value)}d", *value)
    records = {DIRECTORY: directory, DOUBLES: doubles, TEXTS: texts and texts + b"\0"}
    return {number: data for number, data in records.items() if data}


def horizontal_in(keys: Keys) -> str | None:
    """The horizontal CRS as text, or None if the keys name none."""
    flat = {key: value for key, value in keys.items() if key < VERTICAL}
    projected = PROJECTED in flat or METHOD in flat
    if not projected and not any(GEODETIC <= key <= GEODETIC + 2 for key in flat):
        return None
    # Writers leave the model out, or call a projected CRS geographic because it has a geographic key too.
    if flat.get(PROJECTED, USER_DEFINED) != USER_DEFINED or MODEL not in flat:
        flat[MODEL] = 1 if projected else 2
    return _read_by_gdal(tuple(flat.items()))


@lru_cache(maxsize=64)
def _read_by_gdal(keys: tuple[tuple[int, Value], ...]) -> str | None:
    import rasterio

    from ...raster.read.gdal import GDAL_ERRORS, gdal_settings

    try:
        with gdal_settings(), rasterio.MemoryFile(_tiff(pack(dict(keys)))) as file, file.open(driver="GTiff") as tiff:
            wkt = tiff.crs.to_wkt(version="WKT2_2019") if tiff.crs else None
    except GDAL_ERRORS:
        return None
    return None if wkt is None or crs_from(wkt).is_engineering else wkt


@lru_cache(maxsize=64)
def horizontal_keys(horizontal: Horizontal) -> Keys:
    import rasterio

    from ...raster.read.gdal import gdal_settings

    # GeoTIFF 1.0, which LAS cites, also spells the unit out. Many readers look no further.
    with gdal_settings(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as file:
        profile = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8", "endianness": "little"}
        file.open(**profile, crs=horizontal.wkt, geotiff_version="1.0").close()
        tags = _tags(file.read())
    return MappingProxyType(unpack(*(tags.get(number, b"") for number in (DIRECTORY, DOUBLES, TEXTS))))


def _tiff(records: Mapping[int, bytes]) -> bytes:
    # Width, height, bits, compression, colours, and where the one cell is and how long.
    plain = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 279: 1}
    tags = [_TAG.pack(tag, _SHORT, 1, struct.pack("<H", value)) for tag, value in plain.items()]
    body = bytes(2)
    for tag, data in records.items():
        kind = {DIRECTORY: _SHORT, DOUBLES: _DOUBLE, TEXTS: _ASCII}[tag]
        data = data.ljust(6 + len(data) // 2 * 2, b"\0") if kind == _ASCII else data
        tags.append(_TAG.pack(tag, kind, len(data) // _SIZES[kind], struct.pack("<I", 8 + len(body))))
        body += data
    return b"II*\0" + struct.pack("<I", 8 + len(body)) + body + struct.pack("<H", len(tags)) + b"".join(tags) + bytes(4)


def _tags(tiff: bytes) -> dict[int, bytes]:
    start = int.from_bytes(tiff[4:8], "little") + 2
    count = int.from_bytes(tiff[start - 2 : start], "little")
    tags = {}
    for tag, kind, number, value in _TAG.iter_unpack(tiff[start : start + count * _TAG.size]):
        size, place = number * _SIZES.get(kind, 0), int.from_bytes(value, "little")
        tags[tag] = value[:size] if size <= 4 else tiff[place : place + size]
    return tags
