"""A layer as one item of the mapping sees it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from melrica.transforms.points import Mask

from ...vector.geometry.shapes import MULTIPOINT
from ...vector.geometry.wkb import Wkb
from ...vector.model.fields import Field, from_json
from ...vector.model.layer import FeatureBatch, Layer, shapes_of
from ..mapping.feature_types import GEOMETRIES
from ..mapping.geometries import as_wkb, parts_of, straight
from ..mapping.rows import AS_READ, Rows, mask
from ..mapping.rules import Rules, Value
from ..mapping.sources import FromGeometry
from ..mapping.values import shortest
from .merging import Merger

_LEVEL = 0.01
"""How far Z may vary along a feature that is to have one height."""


class Condition(NamedTuple):
    """On one field: it has one of these values or, if `negated`, none of them. None stands for no value."""

    values: tuple[str | None, ...]
    negated: bool

    def holds(self, texts: pa.Array) -> Mask:
        return np.logical_xor(mask(pc.is_in(texts, pa.array(self.values, pa.string()))), self.negated)

    def __str__(self) -> str:
        return f"{'≠' if self.negated else '='} {' | '.join(value or 'null' for value in self.values)}"


@dataclass(frozen=True, kw_only=True)
class MappedLayer(Layer):
    """It has only the fields that the mapping uses, and a height field for each property that is a height."""

    stored: Layer
    rules: Rules
    where: Mapping[str, Condition]
    merge: bool
    heights: Mapping[str, str]
    """The name of that field, by the property's label."""
    repeated: Mapping[str, int] = field(default_factory=dict)
    """How many rows are to be merged under each gml:id that has several."""

    @property
    def label(self) -> str:
        return self.stored.label

    @property
    def splits(self) -> bool:
        """Parts that became features of their own would share an identifier."""
        return GEOMETRIES[self.rules.type.geometry.type].parts == "one" and not self.rules.identifier("localId")

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        merger = Merger(self.rules, self.label, self.repeated)
        for batch in self.chosen(rows):
            batch = self.split(batch) if self.splits else merger.merged(batch) if self.repeated else batch
            attributes = dict(batch.attributes)
            for value in self.rules.values:
                if self.heights.get(value.label) in names:
                    attributes[self.heights[value.label]] = self._heights(value, batch)
            yield replace(batch, attributes=attributes)

    def all_rows(self, rows: int | None = None) -> Iterator[FeatureBatch]:
        """With their fields in plain types."""
        wanted, stored = [*self.rules.fields, *self.where], self.stored
        fields = [own for own in stored.fields if own.name in wanted]
        for batch in stored.batches([own.name for own in fields], rows):
            attributes = {own.name: batch.attributes[own.name] for own in fields}
            attributes |= {own.name: _plain(own, attributes[own.name]) for own in fields if own.kind != "geometry"}
            attributes |= {name: pa.array(batch.ids) for name in wanted if name not in attributes}
            attributes |= {name + AS_READ: attributes[name] for name in self.height_fields if name in attributes}
            yield replace(batch, attributes=attributes)

    def chosen(self, rows: int | None = None) -> Iterator[FeatureBatch]:
        for batch in self.all_rows(rows):
            if self.where:
                found = Rows.of(batch, self.label)
                taken = [condition.holds(found.texts(name)) for name, condition in self.where.items()]
                batch = batch_at(batch, np.flatnonzero(np.logical_and.reduce(taken)))
            if batch.ids.size:
                self._refuse_lists(batch)
                yield batch

    def _refuse_lists(self, batch: FeatureBatch) -> None:
        """A field of JSON may hold simple values of mixed types, which will do; a list would be written as JSON."""
        of_json = {own.name for own in self.stored.fields if own.is_json}
        for value in self.rules.values:
            for name in of_json.intersection(value.source.fields):
                for row, text in enumerate(batch.attributes[name].to_pylist()):
                    if text and isinstance(from_json(text), list | dict):
                        fault = f"has a list or an object in {name}, and {value.label} takes one text, number or date"
                        remedy = "Put each of its values in a field of its own."
                        raise Rows.of(batch, self.label).refusal(row, fault, remedy, value.key)

    def split(self, batch: FeatureBatch) -> FeatureBatch:
        """A row for each part. One that has none stays, to be refused by its name."""
        if (shapes_of(batch.geometry, batch.ids, self.label).kind < MULTIPOINT).all():
            return batch
        geometries = straight(batch.geometry, Rows.of(batch, self.label), self.rules.key)[1]
        parts, rows = parts_of(geometries)
        bare = np.setdiff1d(np.arange(geometries.size), rows)
        parts, rows = np.concatenate([parts, shapely.empty(bare.size)]), np.concatenate([rows, bare])
        order = np.argsort(rows, kind="stable")
        return batch_at(batch, rows[order], as_wkb(parts[order]))

    def _heights(self, value: Value, batch: FeatureBatch) -> pa.Array:
        rows = Rows.of(batch, self.label)
        if not isinstance(value.source, FromGeometry):
            return value.texts(rows).cast(pa.float64())
        shapes = shapes_of(batch.geometry, batch.ids, self.label)
        least, greatest = shapes.extremes(np.full(shapes.x.size, np.nan) if shapes.z is None else shapes.z)
        if (sloping := greatest - least > _LEVEL).any():
            row = int(sloping.argmax())
            fault = f"has a Z that runs from {least[row]:.3f} to {greatest[row]:.3f}, and {value.label} is one height"
            raise rows.refusal(row, fault, "Take the height from a field, or map the line as a BreakLine.", value.key)
        return pa.array((least + greatest) / 2, from_pandas=True)


def _plain(field: Field, values: pa.Array) -> pa.Array:
    if not pa.types.is_decimal(field.type):
        return field.plain(values)
    return pa.array([None if number is None else shortest(number) for number in values.to_pylist()], pa.string())


def batch_at(batch: FeatureBatch, rows: np.ndarray, geometry: Wkb | None = None) -> FeatureBatch:
    attributes = {name: values.take(rows) for name, values in batch.attributes.items()}
    geometry = geometry or Wkb.from_arrow(batch.geometry.to_arrow().take(rows))
    return FeatureBatch(batch.ids[rows], geometry, attributes, batch.remarks)
