"""Reading GeoParquet with WKB geometry."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError

from ...geometry.shapes import ANY, kind_named
from ...geometry.wkb import Wkb
from ...model.fields import Field
from ...model.layer import FeatureBatch, Layer, Opened, damaged, reading
from ...model.scan import scanned


@dataclass(frozen=True, kw_only=True)
class ParquetLayer(Layer):
    box_name: str | None
    """The column of each feature's bounds, which is worked out afresh and never carried over."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        start = 0
        with pq.ParquetFile(self.path, buffer_size=1 << 20, pre_buffer=False) as file:
            for record in file.iter_batches(rows, columns=[self.geometry_name, *names], use_threads=False):
                geometry = Wkb.from_arrow(record[self.geometry_name])
                yield FeatureBatch(start + np.arange(len(record)), geometry, {name: record[name] for name in names})
                start += len(record)


def open_layers(source: Input, path: Path) -> Opened:
    with reading(path, pa.ArrowException), pq.ParquetFile(path) as file:
        schema, footer = file.schema_arrow, file.metadata
    notes = {key.decode(): value.decode(errors="replace") for key, value in (footer.metadata or {}).items()}
    if "geo" not in notes:
        raise InputError(
            f"{path} is Parquet without GeoParquet's metadata, so it has no geometry.",
            "Export it as GeoParquet, or as CSV if it is a table of points.",
        )
    try:
        geo = json.loads(notes["geo"])
        name = geo["primary_column"]
        column: dict[str, Any] = geo["columns"][name]
        schema.field(name)
        encoding, types = column["encoding"].upper(), list(map(str, column.get("geometry_types", ())))
        box_name = column.get("covering", {}).get("bbox", {}).get("xmin", [None])[0]
        box = [float(value) for value in column.get("bbox", ())]
    except (ValueError, LookupError, TypeError, AttributeError):
        raise damaged(path, "its GeoParquet metadata cannot be read") from None
    if len(geo["columns"]) > 1 or encoding != "WKB" or len(set(schema.names)) < len(schema):
        raise InputError(
            f"{path} has several geometry columns, geometry that is not WKB, or two columns of one name.",
            "Export it with one geometry column, encoded as WKB, and distinct names.",
        )
    crs = column.get("crs", "EPSG:4326")
    half = len(box) // 2
    layer = ParquetLayer(
        name=path.stem,
        path=path,
        fields=tuple(Field.of(field) for field in schema if field.name not in (name, box_name)),
        crs=crs if crs is None or isinstance(crs, str) else json.dumps(crs),
        bounds=(box[0], box[1], box[half], box[half + 1]) if half > 1 and box[0] <= box[half] else None,
        count=footer.num_rows,
        size=sum(footer.row_group(index).total_byte_size for index in range(footer.num_row_groups)),
        declared=kind_named(types[0]) if len(types) == 1 else ANY,
        has_z=any(kind.endswith((" Z", " ZM")) for kind in types),
        geometry_name=name,
        box_name=box_name,
        notes={key: value for key, value in notes.items() if key not in ("geo", "ARROW:schema", "gdal:schema")},
    )
    # Older writers leave Z out of the types that they list.
    return Opened((layer if layer.has_z else scanned(layer),))
