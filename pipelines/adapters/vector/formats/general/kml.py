"""KML and KMZ: a layer for each folder. Z is a height only where a placemark's altitude mode is `absolute`."""

from __future__ import annotations

import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
from lxml import etree

from melrica.pipelines.config.input_output import Input
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ...model.layer import FeatureBatch, Opened, damaged, reading
from ..addresses import address_of
from ..gdal import layer_names
from .layer import GeneralLayer, checked_head, losses, opened, surveyed, without_false_z

_MODE = "altitudeMode"
# GDAL gives every layer these fields, with these values where the file says nothing.
_UNSET: dict[str, int | None] = {"tessellate": -1, "extrude": 0, "visibility": -1}
_UNSET |= dict.fromkeys(("id", "description", "timestamp", "begin", "end", _MODE, "drawOrder", "icon"))
_LEFT_OUT = {
    "NetworkLink": "links to other files",
    "Model": "3D models",
    "PhotoOverlay": "photographs",
    "ScreenOverlay": "screen overlays",
    "GroundOverlay": "pictures of ground overlays",
    "Track": "times along tracks",
}


def open_layers(source: Input, path: Path) -> Opened:
    checked_head(path)
    with reading(path, etree.XMLSyntaxError, zipfile.BadZipFile, zlib.error):
        tags = Counter(tag for file in _documents(path) for tag in _tags(file))
    if not tags["kml"] and not tags["Placemark"]:
        raise damaged(path, "it holds no KML document")
    address, remarks = address_of(path), list[Remark]()
    layers = [_layer(source, opened(path, address, name), remarks) for name in layer_names(path, address)]
    left_out = {name: tags[tag] for tag, name in _LEFT_OUT.items()}
    left_out["placemarks that GDAL does not find"] = max(
        tags["Placemark"] + tags["GroundOverlay"] - sum(layer.count or 0 for layer in layers), 0
    )
    remarks += losses(path, "are left out", left_out)
    if tags["Style"]:
        remarks.append(Remark("styles", f"The colours and icons of {path.name} are left out."))
    # A folder that holds only other folders is no layer.
    return Opened(tuple([layer for layer in layers if layer.count] or layers[:1]), remarks=tuple(remarks))


def _documents(path: Path) -> Iterator[IO[bytes]]:
    if path.suffix.lower() != ".kmz":
        with path.open("rb") as file:
            yield file
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.lower().endswith(".kml") and not name.startswith("__MACOSX/"):
                with archive.open(name) as file:
                    yield file


def _tags(file: IO[bytes]) -> Iterator[str]:
    """GDAL is the judge of what can be read, and is more lenient about namespaces than this parser."""
    wanted = [f"{{*}}{tag}" for tag in ("kml", "Placemark", "Style", *_LEFT_OUT)]
    for _, element in etree.iterparse(file, tag=wanted, resolve_entities=False, huge_tree=True, recover=True):
        tag = etree.QName(element).localname
        # The folders of a KMZ may be files within it, and those are read.
        target = element.findtext(".//{*}href", "") if tag == "NetworkLink" else None
        if target is None or "://" in target or not isinstance(file, zipfile.ZipExtFile):
            yield tag
        element.clear()


def _layer(source: Input, layer: GeneralLayer, remarks: list[Remark]) -> GeneralLayer:
    unset = {field.name for field in layer.fields} & _UNSET.keys()
    modes = Counter[str]()

    def visit(batch: FeatureBatch, raised: Mask) -> None:
        unset.difference_update([n for n in unset if set(batch.attributes[n].to_pylist()) - {_UNSET[n], None}])
        modes.update(mode or "" for mode in np.array(batch.attributes[_MODE].to_pylist(), object)[raised])
        modes["at sea level"] += batch.attributes[_MODE].filter(~raised).to_pylist().count("absolute")

    layer, levels = surveyed(layer, sorted(unset), visit)
    layer = replace(layer, fields=tuple(field for field in layer.fields if field.name not in unset))
    if relative := sum(count for mode, count in modes.items() if mode.startswith("relative")):
        layer = replace(layer, z_refusal=f"in {relative} placemarks it is measured from the ground ({_MODE})")
    if clamped := sum(count for mode, count in modes.items() if not mode or mode.startswith("clamp")):
        message = (
            f"In {layer.name}, {clamped} placemarks have a Z that KML ignores, as their {_MODE} is not absolute. "
            "It is converted as a height."
        )
        layer = replace(layer, z_doubts=(Remark("clamped-heights", message, True, clamped),))
    levels.zero, levels.raised = max(levels.zero - modes["at sea level"], 0), levels.raised + modes["at sea level"]
    return without_false_z(source, layer, levels, remarks)
