"""Fields that seem to hold heights, and that would stay as they are under the new vertical CRS."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np
import pyarrow as pa

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from .model.fields import Field
from .model.layer import FeatureBatch, Layer, shapes_of

_NAMES = re.compile(
    r"((min|max|mean|med|avg|ort[h]?o\w*|ell?ips\w*|geo|spot|ground|contour|valor|point|pt|coord|pos) ?)?"
    r"(z|h|alt|elev|elev(ation|acao|acion)|altitud[e]?|altura|height|cota|quota|hoehe|hohe|contour)s?"
    r"( ?(\d|m|ft|min|max|mean|med|avg|ort[h]?o\w*|ell?ips\w*|msl|geo|val(ue|or)?|coord|terreno|topo?|base))*"
)
_SAMPLE = 500
_SHARE = 0.9


def unlisted_heights(layer: Layer) -> Iterator[Remark]:
    fields = [
        field
        for field in layer.fields
        if field.name not in layer.height_fields
        and (field.kind in ("integer", "real") or (field.kind == "text" and _is_height_name(field.name)))
        and (layer.has_z or _is_height_name(field.name))
    ]
    for field, values, ends in _sampled(layer, fields):
        if _follows(values, ends):
            sign = "equals the features' Z"
        elif _is_height_name(field.name) and (field.kind != "text" or np.isfinite(values).any()):
            sign = "is named as a height"
        else:
            continue
        action = "copy it to a numeric field and name that" if field.kind == "text" else "name it"
        message = (
            f"In {layer.name}, the field {field.name} {sign}, but it is not converted. "
            f"If it holds heights above the vertical datum, {action} in input.height_fields."
        )
        yield Remark("height-field-unlisted", message, warning=True)


def _is_height_name(name: str) -> bool:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return _NAMES.fullmatch(" ".join(re.findall(r"[a-z0-9]+", letters[:40]))) is not None


def _sampled(layer: Layer, fields: Sequence[Field]) -> Iterator[tuple[Field, Floats, tuple[Floats, ...]]]:
    """Each field's values in the first features, with their least and greatest Z."""
    if not fields:
        return
    try:
        with closing(layer.batches([field.name for field in fields], _SAMPLE)) as batches:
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
        texts = [(text or "").strip().replace(",", ".") for text in values.to_pylist()]
        return np.array([float(text) if re.fullmatch(r"-?\d+(\.\d*)?", text) else np.nan for text in texts])
    return np.array(values.cast(pa.float64(), safe=False).to_pylist(), float)  # `to_numpy` would import pandas.


def _follows(values: Floats, ends: Sequence[Floats]) -> bool:
    """Zeros are no evidence: they fill unused fields, and stand for Z in flat drawings."""
    for z in ends:
        both = np.isfinite(values) & np.isfinite(z) & ((values != 0) | (z != 0))
        given = values[both]
        # A rounded copy counts too, where there are enough different values to rule out chance.
        tolerance = 0.51 if np.unique(given).size >= 3 else 0.01
        if given.any() and (np.abs(given - z[both]) <= tolerance).mean() >= _SHARE:
            return True
    return False
