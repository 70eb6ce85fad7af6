"""Writing a Shapefile. GDAL writes the shapes; the table is written here, as GDAL would round its reals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import IO

import pyarrow as pa
from pyproj.exceptions import CRSError

from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference, crs_from
from melrica.transforms.errors import MelricaError
from melrica.transforms.operation import Remark

from ...geometry.shapes import KIND_NAMES, MULTILINE, MULTIPOLYGON, M, Z
from ...model.output_layer import (
    LayerStream,
    Measures,
    OutputColumn,
    OutputLayer,
    as_text,
    measured,
    noting_empties,
    noting_lost_metadata,
    noting_nulls,
    with_distinct_names,
    with_id_column,
    with_plain_kinds,
)
from ...model.scan import LayerScan
from ..addresses import address_of
from ..failed_writes import failed_write
from ..gdal import write_layer, write_layer_apart
from .dbf import DESCRIPTOR, HEADER
from .read import ShapefileLayer
from .records import records

_SHAPE_TYPES = {1: "POINT", 4: "MULTIPOINT", 2: "ARC", 5: "ARC", 3: "POLYGON", 6: "POLYGON", 16: "MULTIPATCH"}
_LETTERS = {"text": b"C", "date": b"D", "boolean": b"L", "integer": b"N", "real": b"N"}
_MOST_BYTES, _MOST_FIELDS, _MOST_TEXT, _MOST_NAME = 2**31 - 1, 255, 254, 10
_ANY_REAL = {"width": 24, "precision": 15}
_LEAST_HEIGHT_DECIMALS = 6
_WORTH_A_PROCESS = 40_000_000


def fit(target: OutputLayer) -> OutputLayer:
    address_of(target.path)
    _check_crs(target)
    target = as_text(with_id_column(noting_lost_metadata(target)), ["binary", "datetime", "other"])
    target, found, measures = measured(target, ["text", "integer", "real"])
    target = _fit_geometry(with_plain_kinds(target, found), found)
    for column in target.columns:
        target = _fit_column(target, column, measures)
    if len(target.columns) > _MOST_FIELDS:
        raise target.refusal(f"more than {_MOST_FIELDS} fields")
    # A record of the .shp is at most about this much longer than its WKB.
    if max(found.geometry_bytes + 80 * found.count, _record_length(target) * found.count) > _MOST_BYTES:
        raise target.refusal("more than 2 GB of shapes or attributes")
    return with_distinct_names(noting_nulls(target, measures), _MOST_NAME)


def write(path: Path, streams: Sequence[LayerStream], tags: Mapping[str, str]) -> list[Remark]:
    """A Shapefile has no place for tags."""
    ((target, batches),) = streams
    assert target.reference is not None
    shapes, table = path.with_suffix(".shp"), path.with_suffix(".attributes")
    schema = pa.schema({"geometry": pa.binary()})
    count = 0
    with table.open("wb") as file:

        def geometries() -> Iterator[pa.RecordBatch]:
            nonlocal count
            for batch in batches:
                file.write(records(target, batch))
                count += batch.ids.size
                yield pa.record_batch([batch.geometry.to_arrow()], schema)

        _write_header(file, target, 0)
        options = {"SHPT": _shape_type(target), "2GB_LIMIT": "YES"}
        writer = write_layer_apart if target.layer.size > _WORTH_A_PROCESS else write_layer
        remarks = writer(
            shapes, schema, geometries(), driver="ESRI Shapefile", geometry_type="Unknown", layer_options=options
        )
        file.write(b"\x1a")
        _write_header(file, target, count)
    with shapes.open("rb") as written:
        stated = 2 * int.from_bytes(written.read(28)[24:])
    if stated != shapes.stat().st_size or path.with_suffix(".shx").stat().st_size != 100 + 8 * count:
        raise failed_write(path, "the file is cut short")
    if target.columns:
        table.replace(path.with_suffix(".dbf"))
    else:
        table.unlink()  # A table must have a field, and GDAL's has one of row numbers.
    path.with_suffix(".cpg").write_text("UTF-8", "ascii")
    path.with_suffix(".prj").write_text(_prj(target.reference), "utf-8")
    shapes.replace(path)
    return remarks


def _prj(reference: Reference) -> str:
    return crs_from(reference.wkt).to_wkt("WKT1_ESRI")


def _check_crs(target: OutputLayer) -> None:
    """Esri's dialect has no codes, so the CRS must come back from its names and numbers alone."""
    wanted = target.reference
    assert wanted is not None
    try:
        found = recognise(_prj(wanted)).reference
        same = found.horizontal.same_as(wanted.horizontal) and (
            found.vertical.same_as(wanted.vertical)
            if found.vertical and wanted.vertical
            else found.vertical == wanted.vertical
        )
    except (CRSError, MelricaError):
        same = False
    if not same:
        raise target.refusal(f"{wanted.name} as its output CRS")


def _fit_geometry(target: OutputLayer, found: LayerScan) -> OutputLayer:
    kinds = {kind for kind, _ in target.types}
    families = {_SHAPE_TYPES.get(kind) for kind in kinds}
    if None in families or len(families) > 1:
        raise target.refusal(f"geometries of type {' and '.join(sorted(KIND_NAMES[kind] for kind in kinds))}")
    if len({dims & Z for dims in found.dims}) > 1:
        raise target.refusal("some geometries with Z and some without")
    if kinds & {MULTILINE, MULTIPOLYGON} and not isinstance(target.layer, ShapefileLayer):
        target = target.noting("multi-geometries", "multi-geometries of one part will be read back as single ones")
    return noting_empties(target, found)


def _shape_type(target: OutputLayer) -> str:
    family = next((_SHAPE_TYPES[kind] for kind, _ in target.types), "POINT")
    z, m = (any(dims & bit for _, dims in target.types) for bit in (Z, M))
    return family if family == "MULTIPATCH" else family + "Z" * z + "M" * m


def _fit_column(target: OutputLayer, column: OutputColumn, measures: Measures) -> OutputLayer:
    field, longest = column.field, measures.longest[column.source]
    if field.kind == "real":
        decimals, width = field.precision, field.width
        roomy = decimals is not None and width and decimals >= _LEAST_HEIGHT_DECIMALS and width - decimals >= 7
        keeps = roomy if column.source in target.heights else decimals is not None
        if not keeps and decimals is not None:
            message = f"the height field {field.name} is widened from {width}.{decimals}, so that it is not rounded"
            target = target.noting("field-resized", message)
        return target if keeps else target.with_field(column, **_ANY_REAL)
    if field.kind == "text":
        if longest > _MOST_TEXT:
            raise target.refusal(f"{longest} bytes of text in a value of {field.name}")
        if count := measures.traits[column.source, "blank"]:
            message = f"{count} values of {field.name} are empty or padded, and lose their spaces or become NULL"
            target = target.noting("text-trimmed", message, count)
        width = max(min(field.width or 80, _MOST_TEXT), longest)
    elif field.kind == "integer":
        width = max(field.width or (18 if field.plain_type == pa.int64() else 9), longest)
        if longest > 18:
            target = target.noting(
                "long-integers", f"{field.name} has integers of over 18 characters, which most programs read as reals"
            )
    else:
        width = 8 if field.kind == "date" else 1
    if field.width and width != field.width:
        target = target.noting("field-resized", f"the width of {field.name} goes from {field.width} to {width} bytes")
    return target.with_field(column, width=width)


def _record_length(target: OutputLayer) -> int:
    return 1 + sum(column.field.width or 0 for column in target.columns)


def _write_header(file: IO[bytes], target: OutputLayer, count: int) -> None:
    today, length = date.today(), HEADER.size + DESCRIPTOR.size * len(target.columns) + 1
    file.seek(0)
    file.write(HEADER.pack(3, today.year - 1900, today.month, today.day, count, length, _record_length(target), 0))
    for field in (column.field for column in target.columns):
        file.write(DESCRIPTOR.pack(field.name.encode(), _LETTERS[field.kind], field.width, field.precision or 0))
    file.write(b"\r")
