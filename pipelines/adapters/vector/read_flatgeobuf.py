"""Reading FlatGeobuf."""

from __future__ import annotations

from pathlib import Path

from ...spec.data import Input
from .gdal import address_of, open_layer
from .layer import Opened, damaged, head_of
from .shapes import ANY
from .survey import surveyed


def open_layers(source: Input, path: Path) -> Opened:
    if head_of(path, 3) != b"fgb":
        raise damaged(path, "it does not begin as a FlatGeobuf file does")
    layer = open_layer(path, address_of(path))
    return Opened((surveyed(layer) if layer.declared == ANY or not layer.count else layer,))
