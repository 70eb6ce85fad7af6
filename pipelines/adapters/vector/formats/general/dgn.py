"""MicroStation DGN, version 7. GDAL passes over what it cannot read without a word, so its elements are counted."""

from __future__ import annotations

import struct
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from melrica.pipelines.config.input_output import Input
from melrica.transforms.operation import Remark

from ...model.fields import Field
from ...model.layer import Opened, damaged
from ..addresses import address_of
from .drawing import STRAIGHTENED, as_drawing
from .layer import checked_head, codec_of, losses, opened, styled, surveyed
from .unreadable import not_read

_VERSION_8 = b"\xd0\xcf\x11\xe0"
_DELETED = 0x80
# Elements by their type's number in the Intergraph Standard File Format.
_CELL, _TEXT = 2, 17
_CURVES = {11: "curves", 15: "ellipses", 16: "arcs", 21: "B-splines, drawn through their poles"}
_UNREAD = {
    22: "point strings",
    23: "cones",
    33: "dimensions",
    35: "shared cells",
    36: "multi-lines",
    37: "tags",
    87: "rasters",
    90: "attached rasters",
}


def open_layers(source: Input, path: Path) -> Opened:
    head = checked_head(path)
    if head.startswith(_VERSION_8):
        remedy = "Save it as DGN version 7 or as DXF, in MicroStation or with the ODA Drawings Explorer."
        raise not_read(path, "a DGN of version 8", remedy)
    if head[:4] not in (b"\x08\x09\xfe\x02", b"\xc8\x09\xfe\x02"):
        raise damaged(path, "it does not begin as a DGN design file does")
    types = _census_of(path)
    remarks = losses(path, "are left out", {name: types[number] for number, name in _UNREAD.items()})
    curves = {name: types[number] for number, name in _CURVES.items()}
    remarks += losses(path, STRAIGHTENED, curves, "curves-straightened")
    if types[_CELL]:
        message = (
            f"In {path.name}, {types[_CELL]} cells become the elements that they draw. "
            "The cells' names and origins are lost."
        )
        remarks.append(Remark("blocks-exploded", message, warning=True, count=types[_CELL]))
    layer = opened(path, address_of(path), None, sql=styled("elements"))
    # GDAL gives every file a JSON field for user linkages, which would earn a warning in most outputs.
    fields = tuple(Field(field.name, "text", pa.string()) if field.is_json else field for field in layer.fields)
    layer, levels = surveyed(replace(layer, fields=fields, count=None, has_dots=True, codec=codec_of(source)))
    return as_drawing(source, layer, levels, types[_TEXT], remarks)


def _census_of(path: Path) -> Counter[int]:
    """Each element starts with its level, its type, and how many 16-bit words follow."""
    types = Counter[int]()
    with path.open("rb") as file:
        while (start := file.read(4)) and not start.startswith(b"\xff\xff"):
            _, kind, words = struct.unpack("<BBH", start.ljust(4, b"\xff"))
            if len(file.read(2 * words)) < 2 * words:
                raise damaged(path, "it is cut short")
            types[kind] += not kind & _DELETED
    return types
