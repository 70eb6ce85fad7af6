"""The file: a WFS 2.0 feature collection, written as its members arrive and then read back."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from melrica.pipelines.config.metadata import NOT_XML

from ...vector.formats.failed_writes import failed_write
from ..mapping.feature_types import Namespace

_CONTAINER = {
    "wfs": Namespace(uri="http://www.opengis.net/wfs/2.0", schema="http://schemas.opengis.net/wfs/2.0/wfs.xsd"),
    "gml": Namespace(uri="http://www.opengis.net/gml/3.2"),
    "xlink": Namespace(uri="http://www.w3.org/1999/xlink"),
    "xsi": Namespace(uri="http://www.w3.org/2001/XMLSchema-instance"),
}
_COUNTS_WIDTH = 64
_BLOCK = 1 << 20


def write_collection(
    path: Path,
    members: Iterable[tuple[pa.Buffer, int]],
    namespaces: Mapping[str, Namespace],
    moment: datetime,
    tags: Mapping[str, str],
) -> None:
    """`members` gives XML, with the number of features in it. The root's counts are filled in at the end."""
    count = checksum = 0
    with path.open("wb") as file:
        file.write(_head(namespaces, moment, 0))
        for xml, features in members:
            file.write(xml)
            count, checksum = count + features, zlib.crc32(xml, checksum)
        file.write(tail := _tail(tags))
        file.seek(0)
        file.write(head := _head(namespaces, moment, count))
    if not _holds(path, head, zlib.crc32(tail, checksum)):
        raise failed_write(path, "it holds other bytes than were written")


def _head(namespaces: Mapping[str, Namespace], moment: datetime, count: int) -> bytes:
    """Its length does not depend on the count."""
    used = _CONTAINER | dict(namespaces)
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<wfs:FeatureCollection',
        *(f'xmlns:{name}="{namespace.uri}"' for name, namespace in used.items()),
        'xsi:schemaLocation="'
        + " ".join(f"{each.uri} {each.location}" for each in used.values() if each.location)
        + '"',
        f'timeStamp="{moment:%Y-%m-%dT%H:%M:%SZ}"',
        f'numberMatched="{count}" numberReturned="{count}"'.ljust(_COUNTS_WIDTH) + ">\n",
    ]
    return "\n  ".join(lines).encode()


def _tail(tags: Mapping[str, str]) -> bytes:
    # A comment cannot hold two hyphens in a row, and so nothing in it can end it.
    said = re.sub(r"-(?=-)", "- ", NOT_XML.sub("\ufffd", "".join(f"{key}={text}\n" for key, text in tags.items())))
    return f"<!--\n{said}-->\n</wfs:FeatureCollection>\n".encode()


def _holds(path: Path, head: bytes, checksum: int) -> bool:
    """Every byte is compared. To parse them as well would take longer than the writing did, and is left to `verify`."""
    with path.open("rb") as file:
        found, start = 0, file.read(len(head))
        while block := file.read(_BLOCK):
            found = zlib.crc32(block, found)
    return (start, found) == (head, checksum)
