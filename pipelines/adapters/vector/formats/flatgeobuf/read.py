"""Reading FlatGeobuf."""

from __future__ import annotations

import struct
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input

from ...geometry.shapes import ANY
from ...model.layer import Opened, damaged, head_of
from ...model.scan import scanned
from ..addresses import address_of
from ..gdal import GdalLayer, open_layer
from ..statements import agreed_crs
from .header import read_header


def open_flatgeobuf(path: Path) -> GdalLayer:
    # GDAL's own Arrow reader for the format garbles a batch that has a NULL geometry; a query avoids it.
    return open_layer(path, address_of(path), by_query=True)


def open_layers(source: Input, path: Path) -> Opened:
    if head_of(path, 3) != b"fgb":
        raise damaged(path, "it does not begin as a FlatGeobuf file does")
    try:
        header = read_header(path)
    except struct.error:
        raise damaged(path, "its header is cut short") from None
    layer = open_flatgeobuf(path)
    layer = replace(
        layer,
        crs=agreed_crs(source, path, {"the code in its header": header.code, "the WKT in its header": header.wkt}),
        epoch=header.epoch,
        extras=layer.extras + ("times at the vertices",) * header.has_times,
    )
    return Opened((scanned(layer) if layer.declared == ANY or not layer.count else layer,))
