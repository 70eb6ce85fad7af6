"""A digest of all that a frame holds, whatever its partitions."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from geopandas.array import GeometryDtype
from numpy.typing import NDArray
from pandas import StringDtype
from pandas.util import hash_pandas_object

_COUNTS = (shapely.get_type_id, shapely.get_num_geometries, shapely.get_num_interior_rings, shapely.get_num_coordinates)


def digest_of(frames: Iterable[Any]) -> tuple[Any, ...]:
    """Of consecutive parts of one frame."""
    hashes: dict[tuple[int, int], Any] = defaultdict(hashlib.sha256)
    for frame in frames:
        columns = [frame.index.to_series(), *(frame.iloc[:, place] for place in range(frame.shape[1]))]
        for place, column in enumerate(columns):
            for aspect, values in enumerate(_aspects(column)):
                hashes[place, aspect].update(values.tobytes())
        systems = [column.array.crs for column in columns if isinstance(column.dtype, GeometryDtype)]
        form = (
            [*frame.index.names, *frame.columns, getattr(frame, "active_geometry_name", None)],
            [str(column.dtype) for column in columns],
            [crs and crs.to_wkt() for crs in systems],
        )
    return form, [each.digest() for each in hashes.values()]


def _aspects(column: Any) -> Iterator[NDArray[Any]]:
    if isinstance(column.dtype, GeometryDtype):
        geometries = np.asarray(column.array)
        yield from (count(geometries) for count in _COUNTS)
        yield shapely.get_coordinates(geometries, include_z=True, include_m=shapely.geos_version >= (3, 12))
        return
    if column.dtype.kind == "O" and not isinstance(column.dtype, StringDtype):  # A list has no hash of its own.
        column = column.astype(object).map(repr)
    yield hash_pandas_object(column, index=False, categorize=False).to_numpy()
