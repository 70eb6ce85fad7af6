"""Point layers as tables, and tables as point layers, for the table adapter."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Layout
from melrica.transforms.area import Floats
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .describe import describe
from .geometry.shapes import MULTIPOINT, POINT, Ints, M, Shapes, Z
from .geometry.wkb import encode
from .lay_out import VectorLayout, fitted, output_format, target_of
from .model.fields import Field
from .model.layer import FeatureBatch, Layer, shapes_of


@dataclass(frozen=True, kw_only=True)
class PointLayer:
    """Coordinates are NaN where a feature has no geometry, or no Z. Datetimes are ISO 8601 text."""

    origin: Layer
    attributes: pa.Table
    x: Floats
    y: Floats
    z: Floats | None
    ids: Ints
    format: str
    files: tuple[Path, ...]
    remarks: tuple[Remark, ...]


@dataclass(frozen=True, kw_only=True)
class _TableLayer(Layer):
    attributes: pa.Table
    coordinates: Floats
    """Rows of x, y and z."""
    ids: Ints

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        for start in range(0, len(self.coordinates), rows):
            x, y, z = self.coordinates[start : start + rows].T
            feature = np.flatnonzero(~np.isnan(x))
            ones = np.ones(feature.size, np.int64)
            dims = Z * ~np.isnan(z[feature]) * ones
            shapes = Shapes(x.size, feature, POINT * ones, dims, ones, x[feature], y[feature], z[feature])
            attributes = {name: self.attributes[name].slice(start, rows).combine_chunks() for name in names}
            yield FeatureBatch(
                self.ids[start : start + rows], encode(shapes), attributes, boxes=shapes.boxes(), types=shapes.types
            )


def read_point_layer(source: Input, path: Path) -> PointLayer:
    dataset = describe(source, [path])
    layers = [part for part in dataset.parts if isinstance(part, Layer) and part.spatial]
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers ({', '.join(layer.name for layer in layers)}), not one.",
            "Choose one with `layers`.",
            ("input", "layers"),
        )
    (layer,) = layers
    remarks = list(dataset.remarks)
    if len(dataset.parts) > 1:
        remarks.append(Remark("layer-left-out", f"Only {layer.name} is read from {path.name}.", warning=True))
    if others := layer.other_geometries:
        message = f"A table has one position in each row, so {', '.join(others)} of {layer.name} is left out."
        remarks.append(Remark("geometries-left-out", message, warning=True))
    fields = [field for field in layer.fields if field.name not in others]
    coordinates, ids = [np.empty((0, 3))], [np.empty(0, np.int64)]
    columns: dict[str, list[pa.Array]] = {field.name: [] for field in fields}
    for batch in layer.batches():
        shapes = shapes_of(batch.geometry, batch.ids, layer.label)
        if not np.isin(shapes.kind, (POINT, MULTIPOINT)).all() or (shapes.lengths > 1).any():
            raise InputError(
                f"{layer.label} has geometries other than single points, so it cannot be taken as a table.",
                "Leave out `columns`, and write it to a vector format.",
            )
        if (shapes.dims & M).any():
            remarks.append(Remark("m-left-out", f"The M values of {layer.name} are left out.", warning=True))
        rows = np.full((shapes.size, 3), np.nan)
        for axis, values in enumerate((shapes.x, shapes.y, shapes.z)):
            rows[shapes.lengths == 1, axis] = np.nan if values is None else values
        coordinates.append(rows)
        ids.append(batch.ids)
        remarks += batch.remarks
        for name, arrays in columns.items():
            arrays.append(batch.attributes[name])
    x, y, z = np.concatenate(coordinates).T.copy()
    schema = pa.schema([field.arrow(field.type) for field in fields])
    return PointLayer(
        origin=layer,
        attributes=pa.table([pa.chunked_array(columns[f.name], f.type) for f in fields], schema=schema),
        x=x,
        y=y,
        z=z if layer.has_z else None,
        ids=np.concatenate(ids),
        format=dataset.format,
        files=dataset.files,
        remarks=tuple(dict.fromkeys(remarks)),
    )


def lay_out_points(path: Path, schema: pa.Schema, reference: Reference, has_z: bool, origin: Layer | None) -> Layout:
    """What can be told of the output from the columns' names and types alone."""
    layout = _fitted(path, schema.empty_table(), np.empty((0, 3)), reference, has_z, origin, None, None)
    remarks = tuple(remark for remark in layout.remarks if remark.code != "schema-lost")
    return Layout(kind="vector", format=layout.format, format_version=layout.format_version, remarks=remarks)


def write_points(
    path: Path,
    attributes: pa.Table,
    x: Floats,
    y: Floats,
    z: Floats | None,
    reference: Reference,
    tags: Mapping[str, str],
    origin: Layer | None = None,
    ids: Ints | None = None,
    epoch: float | None = None,
) -> tuple[Remark, ...]:
    """A NaN x is a NULL geometry, and a NaN z a point without Z. `ids` are those of the points in `origin`."""
    coordinates = np.column_stack([x, y, np.full(x.size, np.nan) if z is None else z])
    layout = _fitted(path, attributes, coordinates, reference, z is not None, origin, ids, epoch)
    streams = [(target, target.layer.batches()) for target in layout.targets]
    return (*layout.remarks, *output_format(path)[0].writer.write(path, streams, tags))


def _fitted(
    path: Path,
    attributes: pa.Table,
    coordinates: Floats,
    reference: Reference,
    has_z: bool,
    origin: Layer | None,
    ids: Ints | None,
    epoch: float | None,
) -> VectorLayout:
    layer = _TableLayer(
        name=path.stem,
        path=Path(path.name),
        fields=tuple(Field.of(field) for field in attributes.schema),
        count=len(coordinates),
        size=attributes.nbytes + coordinates.nbytes,
        declared=POINT,
        has_z=has_z,
        attributes=attributes,
        coordinates=coordinates,
        ids=np.arange(len(coordinates)) if ids is None else ids,
    )
    if origin:
        layer = replace(
            layer,
            name=origin.name,
            geometry_name=origin.geometry_name,
            id_name=origin.id_name,
            ids_ascend=origin.ids_ascend,
            extras=origin.extras,
        )
    return fitted(path, [replace(target_of(layer, path, reference), epoch=epoch)])
