"""Reading GeoJSON. GDAL would lose or garble some ids, invent a Z of 0, and take an unknown CRS for WGS 84."""

from __future__ import annotations

import json
import math
import struct
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from melrica.pipelines.config.input_output import Input
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.wkb import Wkb
from ...model.fields import Field, unused_name
from ...model.layer import BATCH_BYTES, FeatureBatch, Layer, Opened, damaged, is_replaced
from ...model.scan import scanned
from ..statements import agreed_crs
from .stream import features_of, wkb_of

_OF_A_FEATURE = {"type", "id", "properties", "geometry", "bbox", "crs"}
_OF_A_GEOMETRY = {"coordinates", "geometries"}
_OF_A_COLLECTION = {"type", "name", "bbox", "crs", "xy_coordinate_resolution", "z_coordinate_resolution"}
# Whole numbers are told apart by the narrowest type that holds them exactly.
_WHOLE = {"int32": 2**31, "within a double": 2**53, "int64": 2**63}


@dataclass(frozen=True, kw_only=True)
class GeoJsonLayer(Layer):
    numbered: bool = False
    """Whether every feature has a whole number as its `id` member."""
    id_field: str | None = None
    """The field that holds the `id` members, where they are not all whole numbers."""
    census: _Census | None = None
    """Sees each feature that is read."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        fields = [field for field in self.fields if field.name in names]
        features = self.census.features() if self.census else features_of(self.path, {})
        start = 0
        while True:
            ids, shapes, records, sizes, room = [], [], [], set[int](), BATCH_BYTES
            for row, feature in enumerate(islice(features, rows), start):
                ids.append(feature["id"] if self.numbered else row)
                shapes.append(self._shape(feature.get("geometry"), ids[-1], sizes))
                records.append(feature.get("properties") or {})
                if self.id_field:
                    records[-1][self.id_field] = feature.get("id")
                if (room := room - len(shapes[-1] or b"")) < 0:
                    break
            if not ids:
                return
            start += len(ids)
            attributes = {f.name: _array(f, [record.get(f.name) for record in records]) for f in fields}
            message = (
                f"Positions in {self.path.name} have a fourth number, which GeoJSON does not define; it is left out."
            )
            remarks = (Remark("m-left-out", message, warning=True),) if max(sizes, default=2) > 3 else ()
            yield FeatureBatch(np.array(ids, np.int64), Wkb.from_list(shapes), attributes, remarks)

    def _shape(self, geometry: Any, number: int, sizes: set[int]) -> bytes | None:
        try:
            return None if geometry is None else wkb_of(geometry, sizes)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError, struct.error) as error:
            why = f", as {error}" if isinstance(error, ValueError) else ""
            raise damaged(self.path, f"the geometry of feature {number} cannot be read{why}") from None


class _Census:
    """What the features are like, apart from their geometries. Sorts are those of `_sort_of`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.members: dict[str, Any] = {}
        self.sorts = defaultdict[str, set[str]](set)
        self.id_sorts, self.keys, self.systems = set[str](), set[str](), set[str]()
        self.ids_ascend, self.repeated = True, set[str]()

    def features(self) -> Iterator[dict[str, Any]]:
        last_id = -math.inf
        for feature in features_of(self.path, self.members, self.repeated):
            self.keys.update(feature)
            self.id_sorts.add(_sort_of(id := feature.get("id")))
            if type(id) is int:
                self.ids_ascend, last_id = self.ids_ascend and id > last_id, id
            for name, value in (feature.get("properties") or {}).items():
                self.sorts[name].add(_sort_of(value))
            for holder in (feature, feature.get("geometry")):
                if isinstance(holder, dict) and "crs" in holder:
                    self.systems.update(_stated(self.path, holder["crs"]))
            if isinstance(geometry := feature.get("geometry"), dict):
                self.keys.update(geometry.keys() - _OF_A_GEOMETRY)
            yield feature
        for key, member in self.members.items():
            if key.lower() == "crs":
                self.systems.update(_stated(self.path, member))


def open_layers(source: Input, path: Path) -> Opened:
    census = _Census(path)
    # One pass serves both the census and the scan.
    layer = scanned(GeoJsonLayer(name=path.stem, path=path, fields=(), census=census))
    fields = [_field(name, found) for name, found in census.sorts.items()]
    id_name = unused_name("id", census.sorts)
    if census.id_sorts and census.id_sorts <= _WHOLE.keys():
        layer = replace(layer, id_name=id_name, numbered=True, ids_ascend=census.ids_ascend)
    elif census.id_sorts - {"NoneType"}:
        layer = replace(layer, id_field=id_name)
        fields.insert(0, _field(id_name, census.id_sorts))
    crs, remarks = _crs(source, path, census.systems)
    if "crs" in census.members and census.members["crs"] is None and remarks:
        message = f"{path.name} has a null crs, which means that its CRS is unknown. It is taken to be WGS 84."
        remarks = (Remark("geojson-default-crs", f"{message} Set input.crs to settle it.", warning=True),)
    if census.repeated:
        keys = ", ".join(sorted(census.repeated)[:10])
        message = (
            f"In {path.name}, some objects have several values under one key ({keys}),"
            " and only the last is kept. Rename the others to keep them."
        )
        remarks += (Remark("keys-repeated", message, warning=True),)
    name = census.members.get("name")
    layer = replace(
        layer,
        name=name if isinstance(name, str) and name else path.stem,
        fields=tuple(fields),
        crs=crs,
        size=path.stat().st_size,
        extras=_foreign(census.members, census.keys),
        census=None,
    )
    return Opened((layer,), remarks=remarks)


def _sort_of(value: Any) -> str:
    if type(value) is int:
        for sort, limit in _WHOLE.items():
            if -limit <= value < limit:
                return sort
    return type(value).__name__


def _field(name: str, sorts: set[str]) -> Field:
    """Lists, objects, and values that no one type holds exactly, stay JSON."""
    for allowed, type in (
        ({"str"}, pa.string()),
        ({"bool"}, pa.bool_()),
        ({"int32"}, pa.int32()),
        (set(_WHOLE), pa.int64()),
        ({"float", "int32", "within a double"}, pa.float64()),
    ):
        if sorts - {"NoneType"} <= allowed:
            return Field.of(pa.field(name, type))
    return Field.of(pa.field(name, pa.json_()))


def _array(field: Field, values: list[Any]) -> pa.Array:
    if field.is_json:
        values = [None if value is None else json.dumps(value, ensure_ascii=False) for value in values]
    return pa.array(values, field.type)


def _foreign(members: dict[str, Any], feature_keys: set[str]) -> tuple[str, ...]:
    """The members that GeoJSON does not define, other than an earlier run's tags."""
    names = {key for key in members if key.lower() not in _OF_A_COLLECTION}
    if isinstance(tags := members.get("metadata"), dict) and all(is_replaced(key, ()) for key in tags):
        names.remove("metadata")
    names |= feature_keys - _OF_A_FEATURE
    return (f"foreign members ({', '.join(sorted(names)[:10])})",) if names else ()


def _crs(source: Input, path: Path, systems: set[str]) -> tuple[str | None, tuple[Remark, ...]]:
    if systems or _states_position(source.crs):
        statements = {f"crs member {number}": text for number, text in enumerate(sorted(systems), 1)}
        return agreed_crs(source, path, statements), ()
    return "EPSG:4326", (Remark("geojson-default-crs", f"{path.name} states no CRS, which in GeoJSON means WGS 84."),)


def _states_position(crs: str | None) -> bool:
    """Whether `input.crs` gives a horizontal CRS, and not only what the heights mean."""
    try:
        return crs is not None and recognise(crs) is not None
    except InputError:
        return False


def _stated(path: Path, member: Any) -> list[str]:
    """The CRS of a `crs` member; nothing for a null one."""
    if member is None:
        return []
    name = member
    if isinstance(member, dict):
        member = {key.lower(): value for key, value in member.items()}
        linked = str(member.get("type")).lower().startswith(("link", "url"))
        if isinstance(properties := member.get("properties"), dict) and not linked:
            code = properties.get("code")
            name = properties.get("name") or properties.get("urn") or (code and f"EPSG:{code}")
    if not isinstance(name, str):
        raise InputError(
            f"The crs member of {path} does not name a CRS, and a run follows no link.",
            "Remove the member and give the CRS as input.crs.",
        )
    return ["EPSG:4326" if name.upper().endswith("CRS84") else name]
