"""Fields that seem to hold heights, and that would stay as they are under the new vertical CRS."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..height_signs import SAMPLE, follows, height_fields_setting, is_height_name, numbers_in
from .model.fields import Field
from .model.layer import FeatureBatch, Layer, shapes_of


def way_to_heights(layer: Layer, listed: Sequence[str]) -> str | None:
    """For a layer that has no heights."""
    names = [field.name for field in layer.fields if field.kind in ("integer", "real") and is_height_name(field.name)]
    if not names:
        return None
    return f"The field {names[0]} looks like a height. If it is one, add {height_fields_setting([*listed, names[0]])}."


def unlisted_heights(layer: Layer, listed: Sequence[str]) -> Iterator[Remark]:
    """`listed` is `input.height_fields`, which the advice must keep."""
    fields = [
        field
        for field in layer.fields
        if field.name not in layer.height_fields
        and (field.kind in ("integer", "real") or (field.kind == "text" and is_height_name(field.name)))
        and (layer.has_z or is_height_name(field.name))
    ]
    for field, values, ends in _sampled(layer, fields):
        if follows(values, ends):
            sign = "equals the features' Z"
        elif is_height_name(field.name) and (field.kind != "text" or np.isfinite(values).any()):
            sign = "looks like a height"
        else:
            continue
        action = f"add {height_fields_setting([*listed, field.name])}"
        if field.kind == "text":
            action = "copy it to a numeric field and name that in input.height_fields"
        message = (
            f"In {layer.name}, the field {field.name} {sign}, but it is not converted. "
            f"If it holds heights above the vertical datum, {action}."
        )
        yield Remark("height-field-unlisted", message, warning=True)


def _sampled(layer: Layer, fields: Sequence[Field]) -> Iterator[tuple[Field, Floats, tuple[Floats, ...]]]:
    """Each field's values in the first features, with their least and greatest Z."""
    if not fields:
        return
    try:
        with closing(layer.batches([field.name for field in fields], SAMPLE)) as batches:
            batch = next(batches, None)
    except InputError:
        # A value of the wrong type, which a GeoPackage may hold and keep, must not hide the other fields.
        for field in fields:
            yield from _sampled(layer, [field]) if len(fields) > 1 else [(field, np.empty(0), ())]
        return
    if batch is not None:
        shapes = shapes_of(batch.geometry, batch.ids, layer.label)
        ends = () if shapes.z is None else shapes.extremes(shapes.z)
        yield from ((field, _numbers(field, batch), ends) for field in fields)


def _numbers(field: Field, batch: FeatureBatch) -> Floats:
    values = field.plain(batch.attributes[field.name])
    if field.kind == "text":
        return numbers_in(values.to_pylist())
    return np.array(values.cast(pa.float64(), safe=False).to_pylist(), float)  # `to_numpy` would import pandas.
