"""Reading GeoParquet, and Parquet that has geometry types of its own."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import ANY, kind_named
from ...geometry.wkb import Wkb
from ...model.fields import Field, lost_with
from ...model.geometries import geometry_field
from ...model.layer import FeatureBatch, Layer, Opened, damaged, reading
from ...model.scan import scanned
from ..statements import agree, agreed_crs
from .columns import GeometryColumn, geometry_columns
from .native import LEVELS, wkb_of


@dataclass(frozen=True, kw_only=True)
class ParquetLayer(Layer):
    box_name: str | None
    """The column of each feature's bounds, which is worked out afresh and never carried over."""
    encodings: Mapping[str, str]
    """Of each geometry column."""
    anticlockwise: bool

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        start = 0
        with pq.ParquetFile(self.path, buffer_size=1 << 20, pre_buffer=False) as file:
            for record in file.iter_batches(rows, columns=[self.geometry_name, *names], use_threads=False):
                attributes = {
                    name: self._wkb(record, name).to_arrow() if name in self.encodings else record[name]
                    for name in names
                }
                yield FeatureBatch(start + np.arange(len(record)), self._wkb(record, self.geometry_name), attributes)
                start += len(record)

    def _wkb(self, record: pa.RecordBatch, name: str) -> Wkb:
        if (encoding := self.encodings[name]) == "wkb":
            return Wkb.from_arrow(record[name])
        try:
            return wkb_of(record[name], encoding)
        except (AttributeError, TypeError, LookupError, ValueError):
            raise damaged(self.path, f"its column {name} is not encoded as {encoding}, as it states") from None


def open_layers(source: Input, path: Path) -> Opened:
    with reading(path, pa.ArrowException), pq.ParquetFile(path) as file:
        schema, footer = file.schema_arrow, file.metadata
        notes = {key.decode(): value.decode(errors="replace") for key, value in (footer.metadata or {}).items()}
        if len(set(schema.names)) < len(schema):
            raise InputError(f"{path} has two columns of one name.", "Export it with distinct names.")
        try:
            columns = geometry_columns(file, notes)
        except (ValueError, LookupError, TypeError, AttributeError):
            raise damaged(path, "its GeoParquet metadata cannot be read") from None
    if not columns:
        raise InputError(
            f"{path} is Parquet without GeoParquet's metadata, so it has no geometry.",
            "Export it as GeoParquet, or as CSV if it is a table of points.",
        )
    own = next((column for column in columns if column.name.lower() == (source.geometry or "").lower()), columns[0])
    crs, remarks = agreed_crs(source, path, own.statements), list[Remark]()
    kept = [column for column in columns if column is own or _goes_with(source, path, column, own, crs, remarks)]
    encodings = {column.name: column.encoding for column in kept}
    if unknown := set(encodings.values()) - {"wkb", *LEVELS}:
        raise InputError(f"{path} has geometry encoded as {min(unknown)}.", "Export it with WKB geometry.")
    boxes = {column.box_name for column in columns} - {None}
    for name in sorted(map(str, boxes - {own.box_name})):
        remarks.append(Remark("bounds-left-out", f"The column {name} holds bounds in the old CRS, and is left out."))
    left_out = {own.name, *boxes, *(column.name for column in columns if column.name not in encodings)}
    box, half = own.bounds, len(own.bounds) // 2
    layer = ParquetLayer(
        name=path.stem,
        path=path,
        fields=tuple(
            geometry_field(field.name) if field.name in encodings else Field.of(field)
            for field in schema
            if field.name not in left_out
        ),
        crs=crs,
        epoch=own.epoch,
        curved_edges=own.edges,
        anticlockwise=own.anticlockwise,
        bounds=(box[0], box[1], box[half], box[half + 1]) if half > 1 and box[0] <= box[half] else None,
        count=footer.num_rows,
        size=sum(footer.row_group(index).total_byte_size for index in range(footer.num_row_groups)),
        declared=kind_named(own.types[0]) if len(own.types) == 1 else ANY,
        has_z=any(kind.endswith((" Z", " ZM")) for kind in own.types),
        geometry_name=own.name,
        box_name=own.box_name,
        encodings=encodings,
        extras=lost_with(schema),
        notes={key: value for key, value in notes.items() if key not in ("geo", "ARROW:schema", "gdal:schema")},
    )
    # Older writers leave Z out of the types that they list.
    return Opened((layer if layer.has_z else scanned(layer),), remarks=tuple(remarks))


def _goes_with(
    source: Input, path: Path, column: GeometryColumn, own: GeometryColumn, crs: str | None, remarks: list[Remark]
) -> bool:
    """Whether a further geometry can go through the chain of the features' own."""
    other = agreed_crs(source, path, column.statements)
    if (column.epoch, column.edges) == (own.epoch, own.edges) and (
        agree(crs, other) if crs and other else crs == other
    ):
        return True
    cause = f"The geometry {column.name} of {path} differs from {own.name} in its CRS, its epoch or its edges"
    if not source.geometry:
        raise InputError(
            f"{cause}.", "Choose one with input.geometry, and the other is left out.", ("input", "geometry")
        )
    remarks.append(Remark("geometries-left-out", f"{cause}, and is left out.", warning=True))
    return False
