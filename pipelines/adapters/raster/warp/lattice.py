"""The exact chain, evaluated on a sparse lattice for each block of the output grid.

Blocks are fixed squares counted from the grid's corner, and each settles its own spacing from its own
error, so no result depends on how the work is cut into chunks. What depends on a cell's height is a
polynomial in it, through the exact chain at a few heights.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.crs.projection import from_geographic, to_geographic
from melrica.transforms.points import Limit, Points

from .target_grid import metres_per_unit
from .warp import POSITION_TOLERANCE, Warp

BLOCK = 256
_WIDEST_STEP = 64
_HEIGHT_TOLERANCE = 0.0003
_MARGIN_TOLERANCE = {"area": 1e-7, "height": 0.001}
_LEVELS = {0: (0.0,), 1: (0.0, 2000.0), 2: (0.0, 2000.0, 4000.0), 3: (0.0, 1200.0, 3000.0, 5000.0)}
_MOST_NODES = 150_000

Block = tuple[int, int]
Channel = str | Limit
"""`column` and `row` of the source, the new `height`, a limit's margin, or a variance: `ERROR_OF` and a name."""
ERROR_OF = "error of "


@dataclass(frozen=True)
class Lattice:
    """Each channel is (powers of z, nodes, nodes), with a node every `step` cells from the block's first."""

    step: int
    channels: Mapping[Channel, Floats]


def lattices_for(warp: Warp, blocks: Iterable[Block]) -> dict[Block, Lattice]:
    settled: dict[Block, Lattice] = {}
    waiting = defaultdict(list, {_first_step(warp): list(blocks)})
    while waiting:
        step = max(waiting)
        group = waiting.pop(step)
        size = max(1, _MOST_NODES // (BLOCK // step + 1) ** 2)
        for some in (group[start : start + size] for start in range(0, len(group), size)):
            values = _exact(warp, np.array(some), step)
            excess = _excess(warp, values) if step > 1 and values else np.zeros(len(some))
            polynomials = {channel: _coefficients(levels) for channel, levels in values.items()}
            for index, block in enumerate(some):
                if excess[index] <= 1:
                    settled[block] = Lattice(step, {channel: nodes[index] for channel, nodes in polynomials.items()})
                else:
                    # The error of a smooth chain falls eightfold with each halving.
                    halvings = int(min(np.ceil(np.log2(excess[index]) / 3), 8))
                    waiting[max(1, step >> halvings)].append(block)
    return settled


def _first_step(warp: Warp) -> int:
    """No wider than half the finest feature of any operation, which a wider lattice could step over."""
    detail = min((operation.detail for operation in warp.chain.operations), default=np.inf)
    cell = max(warp.grid.cell) * metres_per_unit(warp.chain.target.horizontal)
    step = _WIDEST_STEP
    while step > 1 and step * cell > detail / 2:
        step //= 2
    return step


def _exact(warp: Warp, blocks: Floats, step: int) -> dict[Channel, Floats]:
    """Every channel at every node, as (blocks, heights, nodes, nodes)."""
    chain = warp.chain
    along = np.arange(0, BLOCK + 1, step) + 0.5
    rows, columns = np.broadcast_arrays(
        blocks[:, 0, None, None] * BLOCK + along[:, None], blocks[:, 1, None, None] * BLOCK + along
    )
    wanted = Points(*warp.grid.to_crs(columns.ravel(), rows.ravel()))
    start = chain.locate(wanted) if warp.resampling else wanted
    geographic = to_geographic(chain.source.horizontal, start)
    changes_heights = warp.heights and chain.moves_height
    degree = max(operation.height_degree for operation in chain.operations) if changes_heights else 0
    channels: dict[Channel, list[Floats]] = defaultdict(list)
    for level in _LEVELS[degree]:
        z = np.full(start.x.shape, level) if changes_heights else None
        moved = chain.apply_geographic(replace(geographic, z=z))
        position = start
        if changes_heights and chain.tilts and warp.resampling:
            # At this height the point lands a little off. Starting as far off the other way mends that.
            landed = chain.locate(from_geographic(chain.target.horizontal, moved))
            position = Points(2 * start.x - landed.x, 2 * start.y - landed.y)
        if warp.resampling and (position is not start or not channels):
            column, row = source_cells(warp, position)
            channels["column"].append(column)
            channels["row"].append(row)
        if moved.z is not None:
            channels["height"].append(moved.z)
        for name, errors in moved.errors.items():
            channels[ERROR_OF + name].append(errors**2)
        for limit, margin in moved.margins.items():
            if limit.kind == "height" or limit not in channels:
                channels[limit].append(margin)
    return {
        channel: np.stack([plane.reshape(rows.shape) for plane in planes], axis=1)
        for channel, planes in channels.items()
    }


def source_cells(warp: Warp, points: Points) -> tuple[Floats, Floats]:
    """Columns and rows of the source, which may count its longitudes from 0 to 360."""
    grid, horizontal, x = warp.surface.grid, warp.chain.source.horizontal, points.x
    if horizontal.kind == "geographic":
        west, _, east, _ = grid.bounds
        turn = 360 / horizontal.unit
        x = x + turn * np.rint(((west + east) / 2 - x) / turn)
    return grid.to_cells(x, points.y)


def _excess(warp: Warp, values: Mapping[Channel, Floats]) -> Floats:
    """For each block, the error of a lattice of every other node, as a multiple of what is allowed.

    The full lattice is then the one used, so its own error is at most about half of that.
    """
    cells = POSITION_TOLERANCE / warp.source_cell
    tolerances: dict[Channel, float] = {"column": cells, "row": cells, "height": _HEIGHT_TOLERANCE}
    worst = np.zeros(1)
    for channel, nodes in values.items():
        if isinstance(channel, str) and channel.startswith(ERROR_OF):
            continue  # An estimate of an error needs no more nodes than the result has.
        axes = (1, 2, 3)
        error = np.abs(_refined(_refined(nodes[..., ::2, ::2]).swapaxes(2, 3)).swapaxes(2, 3) - nodes).max(axes)
        if isinstance(channel, Limit):
            beyond = (nodes < 0).any(axes) & (nodes >= 0).any(axes)
            # The edge of a grid is followed cell by cell.
            excess = np.where(beyond, np.inf if channel.voids else error / _MARGIN_TOLERANCE[channel.kind], 0)
        else:
            # So is the edge of what can be computed at all.
            excess = np.where(np.isnan(nodes).all(axes), 0, error / tolerances[channel])
        worst = np.maximum(worst, np.where(np.isnan(excess), np.inf, excess))
    return worst


def _refined(nodes: Floats) -> Floats:
    """Twice as many nodes along the last axis, by the parabola through each three."""
    first, middle, last = nodes[..., :-1:2], nodes[..., 1::2], nodes[..., 2::2]
    finer = np.empty((*nodes.shape[:-1], 2 * nodes.shape[-1] - 1))
    finer[..., ::2] = nodes
    finer[..., 1::4] = (3 * first + 6 * middle - last) / 8
    finer[..., 3::4] = (3 * last + 6 * middle - first) / 8
    return finer


def _coefficients(values: Floats) -> Floats:
    """From values at the levels to coefficients. Summed by hand, as BLAS's order depends on the shape."""
    count = values.shape[1]
    if count == 1:
        return values
    rows = _from_levels(count - 1)
    return np.stack([sum(weight * values[:, level] for level, weight in enumerate(row)) for row in rows], axis=1)


@cache
def _from_levels(degree: int) -> Floats:
    return np.linalg.inv(np.vander(_LEVELS[degree], increasing=True)).astype(np.float64)
