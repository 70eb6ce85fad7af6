"""Esri's File Geodatabase: a .gdb folder, loose or zipped."""

from __future__ import annotations

import re
import struct
import zipfile
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.files.archives import zip_address
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...model.layer import Layer, Opened, damaged, head_of, reading
from ..addresses import address_of
from ..gdal import layer_names
from .layer import GeneralLayer, is_chosen, losses, opened, surveyed
from .suffixes import geodatabases_in
from .unreadable import not_read

_ITEMS = "GDB_Items"
_DEFINITION = re.compile(r"\s*(?:<\?.*?\?>\s*)?<(?:\w+:)?(\w+)", re.DOTALL)
_TABLES = ("DEFeatureClassInfo", "DETableInfo")
_CONTAINERS = ("DEWorkspace", "DEFeatureDataset")
_NAMES = {
    "DERelationshipClassInfo": "relationship classes",
    "DETopology": "topologies",
    "DERasterDataset": "rasters",
    "DEMosaicDataset": "mosaic datasets",
    "GPCodedValueDomain2": "domains, whose codes are kept",
    "GPRangeDomain2": "domains, whose codes are kept",
}
_MEASURES = ("shape_length", "shape_area")


def open_layers(source: Input, path: Path) -> Opened:
    address, files = _located(path)
    names = layer_names(path, address)
    size = sum(file.stat().st_size for file in files or [path])
    remarks = _left_out(path, address, names) if source.layers is None else []
    layers = [
        _layer(replace(opened(path, address, name), size=size), remarks)
        if is_chosen(source, name)
        else Layer(name=name, path=path, fields=())
        for name in names
    ]
    return Opened(tuple(layers), tuple(files), tuple(remarks))


def _located(path: Path) -> tuple[str, list[Path]]:
    if path.suffix.lower() == ".zip":
        with reading(path, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError), zipfile.ZipFile(path) as archive:
            if broken := archive.testzip():
                raise damaged(path, f"{broken} fails its checksum")
        folder, *others = geodatabases_in(path)
        if others or not (folder or path.stem).lower().endswith(".gdb"):
            raise InputError(
                f"{path} holds several geodatabases, or one whose folder is not named .gdb.",
                "Unpack it, and give one folder with a name that ends in .gdb.",
            )
        return zip_address(path, folder).rstrip("/"), []
    if not path.is_dir():
        raise not_read(path, "a single file, and not the folder of a File Geodatabase; perhaps Garmin's format")
    # ArcGIS adds and removes locks whenever it looks at the data.
    files = sorted(file for file in path.iterdir() if file.is_file() and file.suffix.lower() != ".lock")
    if not any(file.name.lower() == "a00000001.gdbtable" for file in files):
        raise InputError(f"{path} lacks the catalogue of a File Geodatabase.", "Copy the whole .gdb folder.")
    for file in files:
        if file.stat().st_size < _stated_size(file):
            raise damaged(file, "it is cut short")
    return address_of(path), files


def _stated_size(file: Path) -> int:
    """GDAL would take a table that is cut short for an empty one."""
    if file.suffix.lower() == ".gdbtable":
        return max(40, *struct.unpack("<24xQ", head_of(file, 32).ljust(32, b"\0")))
    if file.suffix.lower() == ".gdbtablx":
        blocks, offset_bytes = struct.unpack("<4xI4xI", head_of(file, 16).ljust(16, b"\0"))
        return 16 + 1024 * int(blocks * offset_bytes)
    return 0


def _layer(layer: GeneralLayer, remarks: list[Remark]) -> GeneralLayer:
    if measures := [field.name for field in layer.fields if field.name.lower() in _MEASURES]:
        message = f"In {layer.name}, {' and '.join(measures)} keep the values that they had in the input's CRS."
        remarks.append(Remark("measures-kept", message))
    layer = replace(layer, id_name=layer.fid_name)
    return surveyed(layer)[0] if layer.spatial else layer


def _left_out(path: Path, address: str, names: list[str]) -> list[Remark]:
    """What the catalogue lists and GDAL does not give as a layer. Before version 10 there was no such list."""
    try:
        items = opened(path, address, _ITEMS, LIST_ALL_TABLES="YES")
    except InputError:
        return []
    counts = Counter[str]()
    for batch in items.batches(["Name", "Definition"]):
        for name, text in zip(*(batch.attributes[key].to_pylist() for key in ("Name", "Definition")), strict=True):
            kind = found[1] if (found := _DEFINITION.match(text or "")) else _CONTAINERS[0]
            if kind in _TABLES:
                counts[f"the table {name}, which GDAL cannot read"] += name.lower() not in map(str.lower, names)
                counts["lists of subtypes, whose codes are kept"] += "<SubtypeName>" in text
                counts["the fonts and angles of annotation classes"] += "esriFTAnnotation" in text
            elif kind not in _CONTAINERS:
                counts[_NAMES.get(kind, f"items of the type {kind}")] += 1
    return losses(path, "are left out", counts)
