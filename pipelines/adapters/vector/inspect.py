"""A layer's geometry type and fields, for `melrica inspect`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part

from .describe import describe
from .geometry.shapes import type_name


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    return describe(source, [source.path]), _details


def _details(layer: Any) -> dict[str, Any]:
    fields = [
        {"name": field.name, "type": field.kind, "width": field.width, "precision": field.precision}
        for field in layer.fields
    ]
    geometry = type_name(layer.declared, layer.has_z) if layer.spatial else None
    return {"geometry": geometry, "fields": fields}
