"""Reading GML, with no schema fetched and no file written beside it."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from lxml import etree

from ....transforms.errors import InputError
from ...spec.data import Input
from .formats import address_of
from .gdal import layer_names, open_layer
from .layer import Opened, damaged, head_of, reading
from .survey import surveyed

_OPTIONS: dict[str, Any] = {
    "DOWNLOAD_SCHEMA": "NO",
    "WRITE_GFS": "NO",
    "FORCE_SRS_DETECTION": "YES",
    "EXPOSE_GML_ID": "YES",
}
# GDAL goes by content, and would follow these to other files or to a server.
_POINTERS = re.compile(rb"<(\w+:)?(OGRVRTDataSource|OGRWFSDataSource|WFS_Capabilities)", re.IGNORECASE)
_REMOTE_INCLUDE = re.compile(rb"""<(\w+:)?include\b[^>]*schemaLocation\s*=\s*["'](/vsi|\w+://)""")


def open_layers(source: Input, path: Path) -> Opened:
    head = head_of(path, 16_384)
    if b"opengis.net/gml" not in head or _POINTERS.search(head):
        raise damaged(path, "it does not begin as a GML file does")
    sidecars = tuple(file for suffix in (".xsd", ".gfs") if (file := path.with_suffix(suffix)).is_file())
    for sidecar in sidecars:
        if _REMOTE_INCLUDE.search(sidecar.read_bytes()):
            raise InputError(
                f"{sidecar} includes a schema from the network, which a run never uses.",
                "Move it away, so that the fields are told from the data.",
            )
    _check_well_formed(path)
    address = address_of(path)
    layers = [open_layer(path, address, name, **_OPTIONS) for name in layer_names(path, address, **_OPTIONS)]
    return Opened(tuple(surveyed(replace(layer, count=None)) for layer in layers), sidecars)


def _check_well_formed(path: Path) -> None:
    """GDAL reads a broken file as far as it can, and stops there without a word."""

    class Nothing:
        def close(self) -> None:
            return None

    parser = etree.XMLParser(target=Nothing(), resolve_entities=False, no_network=True, huge_tree=True)
    with reading(path, etree.XMLSyntaxError), path.open("rb") as file:
        while block := file.read(1 << 20):
            parser.feed(block)
        parser.close()
