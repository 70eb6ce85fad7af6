"""One partition of converted features as a GeoDataFrame, and then as members of the collection. Workers do this."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import geopandas
import numpy as np
import pyarrow as pa

from ...nodata import NoData
from ...vector.geometry.shapes import Ints
from ...vector.model.layer import FeatureBatch
from ..hierarchy import LEVEL, is_administrative
from ..mapping.feature_types import local
from ..mapping.geometries import Geometries, check_valid, straight
from ..mapping.rows import Rows, joined
from ..mapping.rules import Rules, Value
from ..systems import System
from .elements import Elements, whole

_GEOMETRY = "\0geometry"
"""A name that no field has."""


@dataclass(frozen=True, kw_only=True)
class Members:
    """A partition's XML, and what the checks of the whole file need to know of it."""

    xml: pa.Buffer
    ids: Ints
    gml_ids: pa.Array | None
    """None for a type without identifiers, whose features are numbered."""
    namespaces: pa.Array | None
    filled: Counter[str]
    links: list[tuple[Value, pa.Array]]
    has_m: bool
    flattened: int
    """How many features lack Z at some of their vertices, and are written in 2D for that."""
    units: tuple[pa.Array, Geometries] | None
    """The levels and the areas of administrative units."""


@dataclass(frozen=True, kw_only=True)
class Encoder:
    """A picklable function. `number` is that of the mapping's item, and each partition comes with its first row's."""

    rules: Rules
    number: int
    label: str
    system: System
    heights: Mapping[str, str]
    nodata: NoData

    def __call__(self, partition: tuple[int, FeatureBatch]) -> Members:
        first, batch = partition
        rules, rows = self.rules, self._rows(batch)
        numbers = pa.array(first + 1 + np.arange(len(rows))).cast(pa.string())
        names = joined(f"{local(rules.element)}.{self.number}.", numbers) if rows.gml_ids is None else rows.gml_ids
        elements = Elements(rows, self.system, self.heights, self.nodata)
        properties = elements.of(rules.slots, np.ones(len(rows), bool), "\n")
        members = whole(
            [f'<wfs:member><{rules.element} gml:id="', names, '">', *properties, f"\n</{rules.element}></wfs:member>\n"]
        )
        assert isinstance(members, pa.Array) and not members.null_count
        _, offsets, data = members.buffers()
        namespace, level = rules.identifier("namespace"), rules.slot(LEVEL) if is_administrative(rules) else None
        return Members(
            xml=data[: int(np.frombuffer(offsets, np.int32)[len(members)])],
            ids=batch.ids,
            gml_ids=rows.gml_ids,
            namespaces=namespace.texts(rows).dictionary_encode() if namespace else None,
            filled=elements.filled,
            links=elements.links,
            has_m=rows.shapes is not None and rows.shapes.m is not None,
            flattened=self._flattened(rows),
            units=(level.value.texts(rows), np.asarray(rows.frame.geometry)) if level and level.value else None,
        )

    def _rows(self, batch: FeatureBatch) -> Rows:
        rows = Rows.of(batch, self.label)
        self.rules.identify(rows)
        shapes, geometries = straight(batch.geometry, rows, self.rules.key)
        check_valid(geometries, rows, self.rules.key, has_moved=True)
        column = geopandas.array.GeometryArray(geometries)
        frame = geopandas.GeoDataFrame(rows.frame.assign(**{_GEOMETRY: column}), geometry=_GEOMETRY)
        return replace(rows, frame=frame, shapes=shapes, horizontal=self.system.horizontal)

    def _flattened(self, rows: Rows) -> int:
        if not self.system.solid or rows.shapes is None or rows.shapes.z is None:
            return 0
        least, greatest = rows.shapes.extremes(np.isnan(self.nodata.known(rows.shapes.z)).astype(float))
        return int((least < greatest).sum())
