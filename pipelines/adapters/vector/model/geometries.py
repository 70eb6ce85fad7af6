"""Features with several geometries: one is the feature's own, and the others are fields of the kind "geometry"."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields, replace

import pyarrow as pa

from ..geometry.shapes import ANY
from ..geometry.wkb import Wkb
from .fields import Field
from .layer import FeatureBatch, Layer
from .scan import scan, scanned


def geometry_field(name: str) -> Field:
    """Its values are WKB, in the layer's CRS."""
    return Field(name, "geometry", pa.binary())


def geometry_names(layer: Layer) -> list[str]:
    """What `input.geometry` can name, with the layer's own geometry first."""
    return [layer.geometry_source or layer.geometry_name, *layer.other_geometries] if layer.spatial else []


@dataclass(frozen=True, kw_only=True)
class _Swapped(Layer):
    """A layer whose own geometry has changed places with one of its fields."""

    stored: Layer

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        chosen, former = geometry_names(self)[0], geometry_names(self.stored)[0]
        for batch in self.stored.read(rows, [chosen, *(name for name in names if name != former)]):
            attributes = {**batch.attributes, former: batch.geometry.to_arrow()}
            yield replace(batch, geometry=Wkb.from_arrow(attributes.pop(chosen)), attributes=attributes)


def with_own_geometry(layer: Layer, name: str) -> Layer:
    """The layer with this one of its `geometry_names` as its own."""
    former = geometry_names(layer)[0]
    if name == former:
        return layer
    swapped = _swapped(layer, name)
    found = scan(swapped)
    kinds = {kind for kind, _ in found.types}
    return replace(scanned(swapped, found), declared=min(kinds) if len(kinds) == 1 else ANY)


def has_any_z(layer: Layer) -> bool:
    """Whether some geometry has Z, be it the features' own or another."""
    if layer.has_z or layer.others_have_z is not None:
        return layer.has_z or bool(layer.others_have_z)
    return any(scan(_swapped(layer, name)).has_z for name in layer.other_geometries)


def _swapped(layer: Layer, name: str) -> Layer:
    former = geometry_field(geometry_names(layer)[0])
    return replace(
        _Swapped(**{item.name: getattr(layer, item.name) for item in fields(Layer)}, stored=layer),
        fields=tuple(former if field.name == name else field for field in layer.fields),
        geometry_name=layer.geometry_name if layer.geometry_source else name,
        geometry_source=name,
        has_z=False,
        others_have_z=layer.has_z or None,
    )
