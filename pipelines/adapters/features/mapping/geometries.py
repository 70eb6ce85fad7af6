"""The geometries that INSPIRE takes: present, straight-edged and valid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from melrica.transforms.errors import Key

from ...vector.geometry.shapes import ARCS, KIND_NAMES, LINE, POLYGON, RING, Shapes
from ...vector.geometry.wkb import Wkb, encode
from ...vector.model.layer import shapes_of
from .rows import Rows

Geometries = NDArray[Any]
_COMPOUND_CURVE, _CURVE_POLYGON = 9, 10
_REPAIR = "Repair it in the input, as QGIS's Fix geometries or `ogr2ogr -makevalid` does."


def straight(geometry: Wkb, rows: Rows, key: Key) -> tuple[Shapes, Geometries]:
    """As flat arrays, and as Shapely's objects."""
    given = shapes_of(geometry, rows.frame.index.to_numpy(), rows.label)
    shapes = _plain(given)
    if (beyond := np.abs(shapes.kind) >= ARCS).any():
        node = int(np.argmax(arcs if (arcs := shapes.kind == ARCS).any() else beyond))
        raise rows.refusal(
            int(shapes.feature[node]),
            f"has a {KIND_NAMES[abs(shapes.kind[node])]}, and only points, straight lines and polygons are written",
            "Convert the input's curves first, as `ogr2ogr -nlt CONVERT_TO_LINEAR` does.",
            key,
        )
    plain = geometry if np.array_equal(given.kind, shapes.kind) else encode(shapes)
    with np.errstate(invalid="ignore"):
        found = shapely.from_wkb(np.array(plain.to_list(), object), on_invalid="ignore")
    if (broken := shapely.is_missing(found) & (geometry.lengths > 0)).any():
        raise rows.refusal(broken, "has a ring that is not closed, or a line with too few vertices", _REPAIR, key)
    return shapes, found


def _plain(shapes: Shapes) -> Shapes:
    """Many a layer has the types that allow arcs, and no arc. With any, they are left as they are."""
    shapes = shapes.with_plain_kinds()
    if (shapes.kind == ARCS).any() or not np.isin(shapes.kind, (_COMPOUND_CURVE, _CURVE_POLYGON)).any():
        return shapes
    kind, count, starts = shapes.kind.copy(), shapes.count.copy(), shapes.node_starts
    nodes, vertices = np.ones(kind.size, bool), np.ones(shapes.x.size, bool)
    for curve in np.flatnonzero(kind == _COMPOUND_CURVE):
        pieces = curve + 1 + np.arange(count[curve])
        # Each piece starts where the last one ends.
        joints = starts[pieces[count[pieces] > 0][1:]]
        nodes[pieces], vertices[joints] = False, False
        kind[curve], count[curve] = LINE, count[pieces].sum() - joints.size
    kind, count = kind[nodes], count[nodes]
    for polygon in np.flatnonzero(kind == _CURVE_POLYGON):
        kind[polygon], kind[polygon + 1 : polygon + 1 + count[polygon]] = POLYGON, RING
    plain = replace(shapes, feature=shapes.feature[nodes], kind=kind, dims=shapes.dims[nodes])
    return plain.with_ordinates(
        count, [axis if axis is None else axis[vertices] for axis in (shapes.x, shapes.y, shapes.z, shapes.m)]
    )


def check_valid(geometries: Geometries, rows: Rows, key: Key, has_moved: bool) -> None:
    tested = geometries.copy()
    # Polygons may overlap in a collection, but not in the MultiSurface that it is written as.
    for row in np.flatnonzero(shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION):
        if (shapely.get_dimensions(parts := parts_of(geometries[row : row + 1])[0]) == 2).all():
            tested[row] = shapely.multipolygons(parts) if parts.size else None
    with np.errstate(invalid="ignore"):
        invalid = ~shapely.is_valid(tested) & ~shapely.is_missing(tested)
        if not invalid.any():
            return
        reason, _, place = shapely.is_valid_reason(tested[invalid][0]).rstrip("]").partition("[")
    where = f" at {place.replace(' ', ', ')}" + " in the output's CRS" * has_moved if place else ""
    moved = " If it is valid there, a ring touches a long edge: output.densify may keep them apart."
    moved *= has_moved and int(shapely.get_dimensions(tested[invalid][0])) == 2
    raise rows.refusal(invalid, f"has a geometry that is not valid: {reason.lower()}{where}", _REPAIR + moved, key)


def parts_of(geometries: Geometries) -> tuple[Geometries, NDArray[np.intp]]:
    """The points, lines and polygons that are not empty, and the row of each."""
    parts, rows = geometries, np.arange(geometries.size)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        rows = rows[within]
    present = ~shapely.is_missing(parts) & ~shapely.is_empty(parts)
    return parts[present], rows[present]


def as_wkb(geometries: Geometries) -> Wkb:
    return Wkb.from_list(shapely.to_wkb(geometries, flavor="iso").tolist())
