"""A finished vector file, opened afresh and decoded to its last feature."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pyogrio

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.outcome import Contents

from ..adapter import load
from .formats import FORMATS
from .formats.addresses import address_of
from .formats.gdal import ERRORS, listening
from .model.layer import damaged, head_of, reading

_BATCH_ROWS = 20_000


def read_back(path: Path, layer: str | None) -> Contents:
    """By the format's own `read_back.py` if it has one; else by GDAL, which had no part in most of the writing."""
    form = FORMATS[path.suffix.lower()]
    if find_spec(f"{form.package}.read_back"):
        return load(form.package, "read_back").read_back(path)
    if not (form.writing and form.writing.driver):
        layers = form.reader.open_layers(Input(path=path), path).layers
        # GML shows nothing of a layer that has no feature.
        found = next((each for each in layers if layer in (None, each.name)), None)
        return Contents(found.crs, sum(batch.ids.size for batch in found.batches())) if found else Contents(None, 0)
    if b"\0" not in head_of(path, 20):
        # GDAL goes by the content, and would follow text that points at remote data.
        raise damaged(path, f"it does not begin as a {form.name} file does")
    count, options = 0, dict[str, object](use_pyarrow=True, datetime_as_string=True)
    if form.writing.many_layers:
        options["LIST_ALL_TABLES"] = "YES"  # GDAL takes no other word for it.
    with (
        _leaving_no_trace(path),
        reading(path, *ERRORS),
        listening([]),
        pyogrio.open_arrow(address_of(path), layer=layer or 0, batch_size=_BATCH_ROWS, **options) as (meta, stream),
    ):
        for record in stream:
            count += record.num_rows
    crs = meta["crs"]
    # GDAL drops the vertical part of a geographic CRS that it finds in a .prj.
    if ".prj" in form.sidecars.read and (sidecar := path.with_suffix(".prj")).is_file():
        crs = sidecar.read_text("utf-8")
    return Contents(crs, count)


@contextmanager
def _leaving_no_trace(path: Path) -> Iterator[None]:
    """GDAL copies a GeoPackage's metadata to a file beside it, even when it only reads."""
    copy = path.with_name(f"{path.name}.aux.xml")
    existed = copy.exists()
    try:
        yield
    finally:
        if not existed and copy.exists():
            copy.unlink()
