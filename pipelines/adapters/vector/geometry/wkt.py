"""Geometries as well-known text, curves and M included, with every digit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .shapes import ARCS, COLLECTION, LINE, Ints, M, Shapes, Z, type_name

_LONGEST_NUMBER = 25
_LONGEST_NAME = 25
_CURVE_POLYGON = 10


def texts_of(shapes: Shapes) -> Iterator[str | None]:
    """One for each feature; None for a NULL geometry."""
    ordinates = [None if values is None else values.tolist() for values in (shapes.x, shapes.y, shapes.z, shapes.m)]
    tables = (shapes.kind, shapes.dims, shapes.count, shapes.node_starts[:-1])
    nodes = zip(*(table.tolist() for table in tables), strict=True)

    def text(parent: int | None) -> str:
        kind, dims, count, start = next(nodes)
        if kind <= LINE or kind == ARCS:
            held = zip(ordinates, (True, True, dims & Z, dims & M), strict=True)
            rows = zip(*(values[start : start + count] for values, has in held if values and has), strict=True)
            parts = [" ".join(map(repr, row)) for row in rows if not np.isnan(row[0])]
        else:
            parts = [text(kind) for _ in range(count)]
        body = f"({', '.join(parts)})" if parts else "EMPTY"
        # The plainest kind of member that a container can have goes without its name.
        named = parent in (None, COLLECTION) or ARCS <= kind <= _CURVE_POLYGON
        return f"{type_name(kind, dims).upper()} {body}" if named else body

    for node_count in np.diff(shapes.first_nodes).tolist():
        yield text(None) if node_count else None


def longest_texts(shapes: Shapes) -> Ints:
    """The most bytes that each feature's text can take, wherever its vertices move to."""
    numbers = shapes.vertices * (2 + (shapes.dims & Z > 0) + (shapes.dims & M > 0))
    sizes = _LONGEST_NAME + (_LONGEST_NUMBER + 1) * numbers
    return np.bincount(shapes.feature, sizes, shapes.size).astype(np.int64)
