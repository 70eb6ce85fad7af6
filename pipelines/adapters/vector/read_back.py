"""A finished vector file, opened afresh: where it can be, by fiona, which had no part in writing it."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from melrica.pipelines.config.input_output import Input

from ..adapter import Contents
from .describe import describe
from .formats import FORMATS


def read_back(path: Path, layer: str | None) -> Contents:
    if not driver_of(path):
        [part] = describe(Input(path=path, layers=(layer,) if layer else None), [path]).parts
        return Contents(part.crs, part.count)
    with open_layer(path, layer) as collection:
        crs, count = collection.crs_wkt or None, _features(collection)
    # GDAL drops the vertical part of a geographic CRS that it finds in a .prj.
    if ".prj" in FORMATS[path.suffix.lower()].sidecars.read and (sidecar := path.with_suffix(".prj")).is_file():
        crs = sidecar.read_text("utf-8")
    return Contents(crs, count)


def driver_of(path: Path) -> str | None:
    writing = FORMATS[path.suffix.lower()].writing
    return writing.driver if writing else None


@contextmanager
def open_layer(path: Path, name: str | None) -> Iterator[Any]:
    """A layer through fiona, or the first with no name."""
    import fiona

    writing = FORMATS[path.suffix.lower()].writing
    assert writing is not None
    with (
        warnings.catch_warnings(action="ignore"),
        fiona.open(path, layer=name if writing.many_layers else None, enabled_drivers=[writing.driver]) as collection,
    ):
        yield collection


def _features(collection: Any) -> int:
    try:
        return len(collection)
    except TypeError:  # A FlatGeobuf says 0 both for "none" and for "not counted".
        return sum(1 for _ in collection)
