"""A frame as a layer that any writer can read. A lazy one is computed once, a partition at a time."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pyarrow as pa
import shapely
from geopandas.array import GeometryDtype
from pandas.api.types import is_integer_dtype

from melrica.pipelines.model.plan import Part
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError

from ...spool import Spool, Spooling
from ..data_frames import height_fields_of
from ..geometry.shapes import ANY, POINT
from ..geometry.wkb import Wkb
from ..lay_out import fitted, output_format, target_of
from ..model.fields import Field, unused_name
from ..model.geometries import geometry_field, has_any_z
from ..model.layer import FeatureBatch, Layer, shapes_of
from ..model.scan import scan, scanned

_ROWS = 20_000


@dataclass(frozen=True, kw_only=True)
class FrameLayer(Layer):
    """The spool has Arrow tables, whose column `stored_as` is the features' own geometry."""

    spool: Spool
    stored_as: str

    @property
    def label(self) -> str:
        return "The frame"

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        types, first = {field.name: field.type for field in self.fields}, 0
        for key in self.spool.in_order():
            for record in self.spool.get(key).to_batches(rows):
                ids = record[self.id_name].to_numpy() if self.id_name else first + np.arange(len(record))
                attributes = {name: record[name].cast(types[name]) for name in names}
                yield FeatureBatch(ids.astype(np.int64), Wkb.from_arrow(record[self.stored_as]), attributes)
                first += len(record)


def layer_of(frame: Any, name: str, *, id_name: str, height_fields: Sequence[str], spooling: Spooling) -> FrameLayer:
    """An index called `id_name` gives the features' ids, if it can."""
    heights = height_fields_of(frame, height_fields)
    parking = _Parking(frame.crs, Spool(spooling.folder))
    if dask.is_dask_collection(frame):
        spooling.compute(dict(enumerate(frame.to_delayed())), parking)
    else:
        parking(0, frame)
    schema, own = parking.schema(), str(frame.geometry.name)
    has_ids = frame.index.name == id_name and id_name not in frame.columns and parking.are_ids(id_name)
    others = {str(column) for column, dtype in frame.dtypes.items() if isinstance(dtype, GeometryDtype)}
    layer = FrameLayer(
        name=name,
        path=Path(name),
        crs=frame.crs.to_wkt() if frame.crs else None,
        fields=tuple(
            geometry_field(field.name) if field.name in others else Field.of(field)
            for field in schema
            if field.name != own and not (has_ids and field.name == id_name)
        ),
        size=parking.spool.size,
        geometry_name=unused_name("geom", schema.names),
        id_name=id_name if has_ids else None,
        height_fields=heights,
        spool=parking.spool,
        stored_as=own,
    )
    found = scan(layer)
    kinds = {kind for kind, _ in found.types}
    layer = replace(scanned(layer, found), declared=min(kinds) if len(kinds) == 1 else ANY)
    return replace(layer, has_heights=bool(heights) or has_any_z(layer))


def write_points(layer: Part, reference: Reference, path: Path) -> bool:
    """Write the layer as GeoParquet, if it has only points."""
    assert isinstance(layer, FrameLayer)
    if layer.declared != POINT and scan(layer).kinds - {POINT}:
        return False
    [target] = fitted(path, [replace(target_of(layer, path, reference), epoch=layer.epoch)]).targets
    boxed = (replace(one, boxes=shapes_of(one.geometry, one.ids, layer.label).boxes()) for one in layer.batches())
    output_format(path)[0].writer.write(path, [(target, boxed)], {})
    return True


class _Parking:
    """Takes a frame's partitions, in any order."""

    def __init__(self, crs: Any, spool: Spool) -> None:
        self.crs, self.spool = crs, spool
        self._schemas: dict[tuple[int, int], pa.Schema] = {}

    def __call__(self, number: int, frame: Any) -> None:
        for start in range(0, max(len(frame), 1), _ROWS):
            table = self._table(frame.iloc[start : start + _ROWS])
            self._schemas[number, start] = table.schema
            self.spool.put((number, start), table)

    def schema(self) -> pa.Schema:
        """A column of Python objects has the type that its values show, which may differ between rows."""
        schemas = [self._schemas[key] for key in sorted(self._schemas)]
        if any(set(schema.names) != set(schemas[0].names) for schema in schemas):
            raise InputError("The frame's partitions have different columns.", "Give them all the same.")
        try:
            return pa.unify_schemas(schemas, promote_options="permissive")
        except pa.ArrowException as error:
            raise InputError(f"A column of the frame holds values of several types: {error}.", _ONE_TYPE) from None

    def are_ids(self, name: str) -> bool:
        columns = [self.spool.get(key)[name] for key in self.spool.in_order()]
        if any(column.null_count or not pa.types.is_signed_integer(column.type) for column in columns):
            return False
        ids = np.concatenate([column.to_numpy() for column in columns])
        return np.unique(ids).size == ids.size and bool((ids >= 0).all())

    def _table(self, frame: Any) -> pa.Table:
        names = [str(name) for name in frame.columns]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The frame has two columns called {repeated[0]}.", "Rename one.")
        columns: dict[str, Any] = {}
        index = frame.index
        # Row numbers say nothing, but any other index is data.
        if index.name is not None or not is_integer_dtype(index.dtype):
            for level, name in enumerate(index.names):
                columns[unused_name(str(name or "index"), [*names, *columns])] = index.get_level_values(level)
        columns |= {name: frame.iloc[:, place] for place, name in enumerate(names)}
        return pa.table({name: self._array(name, values) for name, values in columns.items()})

    def _array(self, name: str, values: Any) -> pa.Array:
        if isinstance(values.dtype, GeometryDtype):
            if values.array.crs not in (None, self.crs):
                raise InputError(
                    f"Some geometries in the column {name} are in {values.array.crs.name}, and the frame is not.",
                    "Bring them into the frame's CRS with `transform_frame`, or drop the column.",
                )
            return pa.array(shapely.to_wkb(np.asarray(values.array), flavor="iso"), pa.binary())
        try:
            array = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"The column {name} of the frame cannot be stored: {error}.", _ONE_TYPE) from None
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
        # Pickling a slice would store all the values that it was cut from.
        return array.cast(pa.string()) if pa.types.is_large_string(array.type) else pa.concat_arrays([array])


_ONE_TYPE = "Give it one plain type, as `astype(str)` does, or drop it."
