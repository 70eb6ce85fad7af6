"""Rows that share an identifier become one feature, in the place of the last of them. Only they wait in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ...vector.geometry.wkb import Wkb
from ...vector.model.layer import FeatureBatch
from ..mapping.feature_types import GEOMETRIES
from ..mapping.geometries import check_valid, parts_of, straight
from ..mapping.rows import Rows
from ..mapping.rules import Rules
from ..mapping.values import quoted

_COLLECTORS = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


@dataclass
class _Waiting:
    """`texts` are those of the first row, whose id is `first`."""

    first: int
    texts: tuple[str | None, ...]
    geometries: list[Any] = field(default_factory=list)


@dataclass
class Merger:
    rules: Rules
    label: str
    repeated: Mapping[str, int]
    waiting: dict[str, _Waiting] = field(default_factory=dict)

    def merged(self, batch: FeatureBatch) -> FeatureBatch:
        rows = Rows.of(batch, self.label)
        self.rules.identify(rows)
        assert rows.gml_ids is not None
        shared = [(row, name) for row, name in enumerate(rows.gml_ids.to_pylist()) if name in self.repeated]
        if not shared:
            return batch
        geometries = straight(batch.geometry, rows, self.rules.key)[1]
        check_valid(geometries, rows, self.rules.key, has_moved=False)
        values = [v for v in self.rules.values if v.source.fields and v.spell.about.type not in GEOMETRIES]
        columns = [value.source.texts(rows).to_pylist() for value in values]
        kept, blobs = np.ones(len(rows), bool), batch.geometry.to_list()
        for row, name in shared:
            texts = tuple(column[row] for column in columns)
            group = self.waiting.setdefault(name, _Waiting(int(batch.ids[row]), texts))
            for value, own, first in zip(values, texts, group.texts, strict=True):
                if (own or "").strip() != (first or "").strip():
                    told = [quoted(text) if text else "no value" for text in (own, first)]
                    fault = f"has {told[0]} for {value.label}, and feature {group.first}, its other part, has {told[1]}"
                    raise rows.refusal(row, fault, "Correct the data, or map a field in which they agree.", value.key)
            group.geometries.append(geometries[row])
            kept[row] = len(group.geometries) == self.repeated[name]
            if kept[row]:
                blobs[row] = shapely.to_wkb(_as_one(self.waiting.pop(name).geometries), flavor="iso")
        attributes = {name: column.filter(kept) for name, column in batch.attributes.items()}
        geometry = Wkb.from_list([blob for blob, stays in zip(blobs, kept, strict=True) if stays])
        return FeatureBatch(batch.ids[kept], geometry, attributes, batch.remarks)


def _as_one(geometries: list[Any]) -> Any:
    """The parts stay as they are, unless they are polygons that meet along an edge or overlap."""
    parts = parts_of(np.array(geometries, object))[0]
    dimensions = set(shapely.get_dimensions(parts).tolist())
    if len(dimensions) != 1:
        return shapely.GeometryCollection(parts.tolist())
    whole = _COLLECTORS[dimensions.pop()](parts)
    return whole if whole.is_valid else shapely.union_all(parts)
