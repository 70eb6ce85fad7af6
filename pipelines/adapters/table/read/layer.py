"""A layer of points as a table: its fields, and then its ids and its geometry as further columns."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from melrica.pipelines.config.input_output import Column, Columns, Input
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ...vector.point_layers import read_point_layer
from ..columns.header_names import GEOMETRY_PREFIX
from ..columns.numbers import NumberColumns
from ..columns.roles import KEY, locate, own_normal_heights
from ..sheet import Sheet, Sheets, texts


def read_layer(source: Input, path: Path) -> Sheet:
    layer = read_point_layer(source, path)
    decimal = source.decimal or "."
    cells = {}
    for field, values in zip(layer.origin.fields, layer.attributes.columns, strict=True):
        cells[field.name] = _cells(field.plain(values.combine_chunks()) if field.is_json else values, decimal)
    counting = layer.origin.id_name == "fid" and np.array_equal(layer.ids, 1 + np.arange(layer.ids.size))
    if layer.origin.id_name and not counting:
        cells[layer.origin.id_name] = list(map(str, layer.ids.tolist()))
    fields = Sheet(
        path=path,
        name=layer.origin.name,
        format=layer.format,
        files=tuple(layer.files),
        names=tuple(cells),
        columns=tuple(map(texts, cells.values())),
        lines=layer.ids,
        line_word="feature",
        remarks=tuple(layer.remarks),
        crs=layer.origin.crs,
        layer=layer,
    )
    columns = source.columns or Columns()
    geometry, remarks = {}, []
    for axis, values in (("x", layer.x), ("y", layer.y), ("z", layer.z)):
        if values is None:
            continue
        if (column := getattr(columns, axis)) is None:
            geometry[axis] = values
        else:
            remarks += _compared(fields, axis, column, values, source.decimal)
    normal = own_normal_heights(fields)
    if (
        normal is not None
        and "z" in geometry
        and not _differing(fields, "z", normal, geometry["z"], source.decimal).any()
    ):
        del geometry["z"]  # An earlier output's Z is its normal_height, and the two must go on agreeing.
    taken = {name.casefold() for name in cells}
    prefix = GEOMETRY_PREFIX if taken & geometry.keys() else ""
    return replace(
        fields,
        names=(*cells, *(prefix + axis for axis in geometry)),
        columns=(*fields.columns, *(texts(_cells(pa.array(values), decimal)) for values in geometry.values())),
        geometry={axis: place for place, axis in enumerate(geometry, len(fields.columns))},
        remarks=(*fields.remarks, *remarks),
    )


def _compared(fields: Sheet, axis: str, column: Column, geometry: Floats, decimal: str | None) -> list[Remark]:
    """A field may stand in for an axis of the geometry, but the layer's CRS is that of the geometry."""
    place = locate(fields, column, (*KEY, axis))
    differs = _differing(fields, axis, place, geometry, decimal)
    if not differs.any():
        return []
    where = fields.place(int(np.argmax(differs)), place)
    if axis != "z":
        raise InputError(
            f"{where} differs from the {axis} of the point's geometry.",
            "Leave x and y out of input.columns: a layer's positions come from its geometry.",
            (*KEY, axis),
        )
    message = (
        f"{fields.path.name}: heights were taken from {fields.heading(place)}. "
        "The geometry has other Z values, which were left out."
    )
    return [Remark("geometry-z-replaced", message, warning=True, count=int(differs.sum()))]


def _differing(fields: Sheet, axis: str, place: int, geometry: Floats, decimal: str | None) -> Mask:
    ((_, numbers),) = NumberColumns(Sheets.of(fields), {axis: place}, (), decimal)
    apart = np.abs(numbers[axis].values - geometry)
    # As far as a rounded copy can be off: a centimetre, in metres or in degrees.
    tolerance = 1e-2 if axis == "z" or (np.abs(geometry) > 360).any() else 1e-7
    return (apart > tolerance) & ((np.abs(apart - 360) > tolerance) | (axis != "x"))


def _cells(column: pa.Array | pa.ChunkedArray, decimal: str) -> list[str]:
    if pa.types.is_floating(column.type):
        numbers = column.cast(pa.string()).to_pylist()
        return ["" if text in (None, "nan") else text.replace(".", decimal) for text in numbers]
    return [_cell(value) for value in column.to_pylist()]


def _cell(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, bool):
        return str(value).lower()
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    return "" if value is None else str(value)
