"""Geometries as GML, for all the features of a partition at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.errors import InputError
from melrica.transforms.points import Mask

from ...vector.geometry.shapes import LINE, POINT, POLYGON, RING, Ints, Shapes, offsets_of, ranks
from ..mapping.area import ring_sums
from ..mapping.feature_types import GeometryForm
from ..mapping.rows import joined
from ..systems import System

_NAMES = ("point", "line", "polygon")
_PARTS = ("gml:Point", "gml:LineString", "gml:Polygon")
_MIXED = 3
_WHOLES = ("gml:MultiPoint", "gml:MultiCurve", "gml:MultiSurface", "gml:MultiGeometry")
_MEMBERS = ("gml:pointMember", "gml:curveMember", "gml:surfaceMember", "gml:geometryMember")


def geometry_texts(
    shapes: Shapes, form: GeometryForm, system: System, refusal: Callable[[int, str], InputError]
) -> pa.Array:
    """Null for a feature that has none. A run is a point, a line or a ring; empty ones are passed over."""
    runs = np.flatnonzero(np.isin(shapes.kind, (POINT, LINE, RING)) & (shapes.vertices > 0))
    runs = runs[~np.isnan(shapes.x[shapes.node_starts[runs]])]
    feature, kind = shapes.feature[runs], shapes.kind[runs]
    dimension = np.select([kind == POINT, kind == LINE], [0, 1], 2)
    if form.dimension is not None and (wrong := dimension != form.dimension).any():
        run = int(wrong.argmax())
        raise refusal(int(feature[run]), f"has a {_NAMES[dimension[run]]} where a {_NAMES[form.dimension]} is needed")
    opens_part = (kind != RING) | (shapes.kind[runs - 1] == POLYGON)
    opens_feature = np.diff(feature, prepend=-1) > 0
    parts = np.bincount(feature[opens_part], minlength=shapes.size)
    if form.parts == "one" and (parts > 1).any():
        raise refusal(int(np.argmax(parts > 1)), "has several parts where one is needed")
    is_mixed = (
        np.count_nonzero([np.bincount(feature[dimension == each], minlength=shapes.size) for each in range(3)], 0) > 1
    )
    solid = _solid(shapes, system)[feature]
    # There are few different surroundings of a run, so each is spelt once.
    traits = [
        dimension,
        np.where(is_mixed[feature], _MIXED, dimension),
        (parts[feature] > 1) | (form.parts == "multi"),
        solid,
        *(opens_feature, opens_part, np.roll(opens_part, -1), np.roll(opens_feature, -1)),
    ]
    sizes = (3, 4, *[2] * 6)
    codes, which = np.unique(
        np.ravel_multi_index([trait.astype(np.intp) for trait in traits], sizes), return_inverse=True
    )
    tags = [_tags(system, *map(int, np.unravel_index(code, sizes))) for code in codes]
    before, after = (pa.array([pair[side] for pair in tags], pa.string()).take(which) for side in (0, 1))
    turned = (kind == RING) & ((_twice_the_areas(shapes)[runs] > 0) != opens_part)
    texts = joined(before, _positions(shapes, runs, turned, solid, system.north_first), after)
    return _joined_runs(texts, np.bincount(feature, minlength=shapes.size), "", parts == 0)


def _solid(shapes: Shapes, system: System) -> Mask:
    """The features that are written in 3D, which takes a Z at every vertex."""
    if not system.solid or shapes.z is None:
        return np.zeros(shapes.size, bool)
    return np.asarray(shapes.extremes(np.isnan(shapes.z).astype(float))[1] == 0)


def _twice_the_areas(shapes: Shapes) -> np.ndarray:
    """Positive for a ring that runs anticlockwise as seen on the map, whatever the order of the CRS's axes."""
    filled = shapes.vertices > 0
    y = shapes.y - np.repeat(shapes.y[shapes.node_starts[:-1][filled]], shapes.vertices[filled])
    return ring_sums(shapes, -np.diff(shapes.x) * (y[1:] + y[:-1]))


def _positions(shapes: Shapes, runs: Ints, turned: Mask, solid: Mask, north_first: bool) -> pa.Array:
    """Each number has the fewest digits that give it back exactly, so what was found valid stays valid."""
    lengths, steps = shapes.vertices[runs], ranks(shapes.vertices[runs])
    starts = np.where(turned, shapes.node_starts[runs] + lengths - 1, shapes.node_starts[runs])
    order = np.repeat(starts, lengths) + steps * np.repeat(np.where(turned, -1, 1), lengths)
    axes = [shapes.y, shapes.x] if north_first else [shapes.x, shapes.y]
    if shapes.z is None or not solid.any():
        numbers = np.column_stack([axis[order] for axis in axes]).ravel()
    else:
        written = np.ones((order.size, 3), bool)
        written[:, 2] = np.repeat(solid, lengths)
        numbers = np.column_stack([axis[order] for axis in (*axes, shapes.z)])[written]
    return _joined_runs(pa.array(numbers).cast(pa.string()), lengths * (2 + solid), " ")


def _joined_runs(texts: pa.Array, lengths: Ints, between: str, absent: Mask | None = None) -> pa.Array:
    nulls = None if absent is None else pa.array(absent)
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets_of(lengths), texts, mask=nulls), between)


def _tags(
    system: System,
    dimension: int,
    whole: int,
    multi: int,
    solid: int,
    opens_feature: int,
    opens_part: int,
    closes_part: int,
    closes_feature: int,
) -> tuple[str, str]:
    """What stands before a run's numbers, and after them."""
    part = [_MEMBERS[whole]] * multi + [_PARTS[dimension]]
    ring = [f"gml:{'exterior' if opens_part else 'interior'}", "gml:LinearRing"] * (dimension == 2)
    run = [*ring, "gml:posList" if dimension else "gml:pos"]
    opened = [_WHOLES[whole]] * (multi and opens_feature) + part * opens_part + run
    closed = [_WHOLES[whole]] * (multi and closes_feature) + part * closes_part + run
    if opens_feature:
        opened[0] += f' srsName="{system.solid if solid else system.flat}" srsDimension="{2 + solid}"'
    if solid:  # Not every reader takes the dimension from the geometry around.
        opened[-1] += ' srsDimension="3"'
    return "".join(f"<{tag}>" for tag in opened), "".join(f"</{tag}>" for tag in reversed(closed))
