"""A layer's geometry type and fields, for `melrica inspect`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part

from .describe import describe
from .geometry.shapes import type_name
from .read_back import driver_of, open_layer


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    return describe(source, [source.path]), partial(_details, source)


def _details(source: Input, layer: Any) -> dict[str, Any]:
    fields = [
        {"name": field.name, "type": field.kind, "width": field.width, "precision": field.precision}
        for field in layer.fields
    ]
    if driver_of(source.path):
        # Only fiona tells the widths of numbers. It may decode names otherwise, so fields go by position.
        with open_layer(source.path, layer.name) as collection:
            declared = list(collection.schema["properties"].values())
        for field, words in zip(fields, declared, strict=True) if len(declared) == len(fields) else ():
            width, _, precision = words.partition(":")[2].partition(".")
            field["width"] = field["width"] or int(width or 0) or None
            field["precision"] = field["precision"] or int(precision or 0) or None
    geometry = type_name(layer.declared, layer.has_z) if layer.spatial else None
    return {"geometry": geometry, "fields": fields}
