"""Reading GML, with no schema fetched and no file written beside it."""

from __future__ import annotations

import re
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyogrio

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...model.layer import FeatureBatch, Layer, Opened, damaged, head_of
from ...model.scan import scan, scanned
from ..addresses import address_of
from ..gdal import GdalLayer, layer_names, open_layer
from .census import Census, census_of

_OPTIONS: dict[str, Any] = {
    "DOWNLOAD_SCHEMA": "NO",
    "WRITE_GFS": "NO",
    "FORCE_SRS_DETECTION": "YES",
    "EXPOSE_GML_ID": "YES",
}
# GDAL goes by content, and would follow these to other files or to a server.
_POINTERS = re.compile(rb"<(\w+:)?(OGRVRTDataSource|OGRWFSDataSource|WFS_Capabilities)", re.IGNORECASE)
_REMOTE_INCLUDE = re.compile(rb"""<(\w+:)?include\b[^>]*schemaLocation\s*=\s*["'](/vsi|\w+://)""")
_EPSG_CODE = re.compile(r"EPSG(?:\.xml#|[:/](?:[\d.]*[:/])?)(\d+)", re.IGNORECASE)


_DIMENSION, _DIMENSION_LOCK = "GML_SRS_DIMENSION_IF_MISSING", threading.Lock()


@dataclass(frozen=True, kw_only=True)
class GmlLayer(GdalLayer):
    flat_by_default: bool

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        batches = super().read(rows, names)
        while True:
            with _default_dimension(self.flat_by_default):
                batch = next(batches, None)
            if batch is None:
                return
            yield batch


@contextmanager
def _default_dimension(flat: bool) -> Iterator[None]:
    """If the whole file's envelope is 3D, GDAL reads a 2D feature's coordinates in threes, unless it is told."""
    with _DIMENSION_LOCK:  # The setting is the whole process's.
        pyogrio.set_gdal_config_options({_DIMENSION: "2" if flat else None})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({_DIMENSION: None})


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
    census = census_of(path)
    address, flat = address_of(path), any(found.has_flat_box for found in census.values())
    layers, remarks = [], list[Remark]()
    for name in layer_names(path, address, **_OPTIONS):
        with _default_dimension(flat):
            declared = open_layer(path, address, name, **_OPTIONS)
        layer = GmlLayer(**vars(replace(declared, count=None)), flat_by_default=flat)
        found = scan(layer)
        layer = scanned(layer, found)
        if name in census and (source.layers is None or name.lower() in map(str.lower, source.layers)):
            remarks += _check_geometries(layer, census[name], found.count - found.nulls - found.empties)
            layer = replace(layer, crs=_crs(layer, census[name]))
        layers.append(layer)
    return Opened(tuple(layers), sidecars, tuple(remarks))


def _check_geometries(layer: Layer, census: Census, read: int) -> list[Remark]:
    """GDAL skips a feature whose geometry is broken, and takes one geometry of a feature that has several."""
    if read >= census.geometries:
        return []
    if census.geometries == census.features_with_geometry:
        raise damaged(layer.label, f"only {read} of its {census.geometries} geometries can be read")
    if not (chooser := layer.path.with_suffix(".gfs")).is_file():
        raise InputError(
            f"Features of {layer.label} have several geometries, and an output holds one for each.",
            f"Export it with only one of them, or choose one as the GeometryElementPath of {chooser.name}.",
        )
    others = census.geometries - read
    message = f"In {layer.name}, {others} geometries other than those that {chooser.name} chooses are left out."
    return [Remark("geometries-left-out", message, warning=True, count=others)]


def _crs(layer: Layer, census: Census) -> str | None:
    """GDAL reads geometries in different CRSs as if they shared one, and drops the vertical part of a compound."""
    stated = {tuple(_EPSG_CODE.findall(name)) for name in census.srs_names} - {()}
    if len(stated) > 1:
        raise InputError(f"{layer.label} states more than one CRS.", "Split it into one file for each.")
    codes = min(stated, default=())
    return f"EPSG:{'+'.join(codes)}" if len(codes) == 2 else layer.crs
