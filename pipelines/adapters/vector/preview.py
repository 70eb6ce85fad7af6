"""A few features kept on the way for the report's pictures, chosen by row so that batches do not matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from melrica.pipelines.model.outcome import Preview, Spots
from melrica.transforms.area import Floats
from melrica.transforms.points import Mask

from .geometry.shapes import POINT, Shapes

_FEATURES = 1500
_VERTICES = 60_000
_PARTS_OF_A_FEATURE = 24
_CHANGES = 3000


@dataclass(frozen=True)
class Sample:
    """Arrays of (x, y) rows; `changes` has the height change as a third column."""

    outlines: list[Floats] = field(default_factory=list)
    points: list[Floats] = field(default_factory=list)
    changes: list[Floats] = field(default_factory=list)


@dataclass(frozen=True)
class Sampler:
    """`features` is how many there are in all the layers that share the picture."""

    features: int

    def take(self, first: int, shapes: Shapes, kept: Mask, change: Floats | None) -> Sample:
        every = max(-(-self.features // _FEATURES), 1)
        shown = max(self.features // every, 1)
        sample = Sample()
        for row in range(-first % every, shapes.size, every):
            start, stop = shapes.starts[row : row + 2].tolist()
            if not kept[row] or start == stop or np.isnan(shapes.x[start]):
                continue
            nodes = np.arange(*shapes.first_nodes[row : row + 2])
            largest = nodes[np.argsort(-shapes.vertices[nodes], kind="stable")[:_PARTS_OF_A_FEATURE]]
            for node in largest[shapes.vertices[largest] > 0].tolist():
                low, high = shapes.node_starts[node : node + 2].tolist()
                chosen = _spread(low, high, max(_VERTICES * (high - low) // (shown * (stop - start)), 8))
                kind = sample.points if shapes.kind[node] == POINT else sample.outlines
                kind.append(np.column_stack([shapes.x[chosen], shapes.y[chosen]]))
            if change is not None:
                chosen = _spread(start, stop, _CHANGES // shown)
                sample.changes.append(np.column_stack([shapes.x[chosen], shapes.y[chosen], change[chosen]]))
        return sample


def preview_of(samples: Sequence[Sample]) -> Preview:
    spots = {}
    for name, arrays in (
        ("points", [rows for sample in samples for rows in sample.points]),
        ("height_change", [rows for sample in samples for rows in sample.changes]),
    ):
        rows = np.concatenate(arrays) if arrays else np.empty((0, 2))
        if (rows := rows[np.isfinite(rows).all(axis=1)]).size:
            spots[name] = Spots(*rows.T)
    return Preview(spots=spots, outlines=tuple(line for sample in samples for line in sample.outlines))


def _spread(start: int, stop: int, most: int) -> slice | list[int]:
    """At most so many indices, evenly apart, with both ends."""
    if stop - start <= most:
        return slice(start, stop)
    return [start + (stop - start - 1) * step // max(most - 1, 1) for step in range(most)]
