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
from melrica.transforms.patches import Patched
from melrica.transforms.points import Limit, Points

from . import kernels
from .target_grid import metres_per_unit
from .warp import POSITION_TOLERANCE, Warp

BLOCK = 256
_WIDEST_STEP = 64
_WIDEST_PATCHED_STEP = 8
"""Lattices as fine as this go through the chain's patches, which are within a micrometre of it."""
_POSITION: tuple[Channel, ...] = ("column", "row")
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
    """Each channel is (powers of z, nodes, nodes), with evenly spaced nodes from the block's first cell."""

    channels: Mapping[Channel, Floats]

    def step(self, channel: Channel) -> int:
        """How many cells apart the channel's nodes are."""
        return BLOCK // (self.channels[channel].shape[-1] - 1)


def lattices_for(warp: Warp, blocks: Iterable[Block]) -> dict[Block, Lattice]:
    found: dict[Block, dict[Channel, Floats]] = {block: {} for block in blocks}
    # A shift grid's kinks take many more nodes than the heights and the limits do, so positions can go on alone.
    waiting = defaultdict(list, {(_first_step(warp), False): list(found)})
    while waiting:
        step, alone = max(waiting)
        group = waiting.pop((step, alone))
        size = max(1, _MOST_NODES // (BLOCK // step + 1) ** 2)
        for some in (group[start : start + size] for start in range(0, len(group), size)):
            values = _at_nodes(warp, np.array(some), step, alone)
            of_position, of_rest = _excesses(warp, values if step > 1 else {}, len(some))
            polynomials = {channel: _coefficients(levels) for channel, levels in values.items()}
            for index, block in enumerate(some):
                found[block] |= {channel: nodes[index] for channel, nodes in polynomials.items()}
                if (excess := max(of_position[index], of_rest[index])) > 1:
                    # The error of a smooth chain falls eightfold with each halving.
                    halvings = int(min(np.ceil(np.log2(excess) / 3), 8))
                    waiting[max(1, step >> halvings), bool(of_rest[index] <= 1 and not _leans(warp))].append(block)
    return {block: Lattice(channels) for block, channels in found.items()}


def _leans(warp: Warp) -> bool:
    """Whether a cell's height bears on where in the source it is taken from."""
    return bool(warp.heights and warp.chain.tilts and warp.resampling)


def _first_step(warp: Warp) -> int:
    """No wider than half the finest feature of any operation, which a wider lattice could step over."""
    detail = min((operation.detail for operation in warp.chain.operations), default=np.inf)
    cell = max(warp.grid.cell) * metres_per_unit(warp.chain.target.horizontal)
    step = _WIDEST_STEP
    while step > 1 and step * cell > detail / 2:
        step //= 2
    return step


def _at_nodes(warp: Warp, blocks: Floats, step: int, positions_alone: bool) -> dict[Channel, Floats]:
    """Every channel at every node, as (blocks, heights, nodes, nodes)."""
    chain = warp.chain
    changes_heights = warp.heights and chain.moves_height
    degree = max(operation.height_degree for operation in chain.operations) if changes_heights else 0
    along = np.arange(0, BLOCK + 1, step) + 0.5
    rows, columns = np.broadcast_arrays(
        blocks[:, 0, None, None] * BLOCK + along[:, None], blocks[:, 1, None, None] * BLOCK + along
    )
    wanted = Points(*warp.grid.to_crs(columns.ravel(), rows.ravel()))
    patched = Patched(chain) if step <= _WIDEST_PATCHED_STEP or positions_alone else None
    start = (patched or chain).locate(wanted) if warp.resampling else wanted
    if positions_alone:
        # With these margins, the corner of a hole that lay between the wider nodes is still found.
        planes = dict(zip(_POSITION, source_cells(warp, start), strict=True))
        planes.update(start.margins.items())
        return {channel: plane.reshape(rows.shape)[:, None] for channel, plane in planes.items()}
    # Gravity is looked up once for all heights, provided that each asks about the very same places.
    if patched and degree <= 1:
        given, apply = Points(start.x, start.y), patched.apply_without_projecting
    else:
        given, apply = to_geographic(chain.source.horizontal, Points(start.x, start.y)), chain.apply_geographic
    channels: dict[Channel, list[Floats]] = defaultdict(list)
    for level in _LEVELS[degree]:
        moved = apply(replace(given, z=np.full(start.x.shape, level) if changes_heights else None))
        position = start
        if _leans(warp):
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


def _excesses(warp: Warp, values: Mapping[Channel, Floats], blocks: int) -> Floats:
    """For each block, the error of a lattice of every other node, as a multiple of what is allowed.

    The full lattice is then the one used, so its own error is at most about half of that.
    The first row is for the position, and the second for all else.
    """
    cells = POSITION_TOLERANCE / warp.source_cell
    tolerances: dict[Channel, float] = {"column": cells, "row": cells, "height": _HEIGHT_TOLERANCE}
    worst = np.zeros((2, blocks))
    for channel, nodes in values.items():
        if isinstance(channel, str) and channel.startswith(ERROR_OF):
            continue  # An estimate of an error needs no more nodes than the result has.
        axes = (1, 2, 3)
        error = kernels.thinning_errors(np.ascontiguousarray(nodes))
        if isinstance(channel, Limit):
            beyond = (nodes < 0).any(axes) & (nodes >= 0).any(axes)
            # The edge of a grid is followed cell by cell.
            excess = np.where(beyond, np.inf if channel.voids else error / _MARGIN_TOLERANCE[channel.kind], 0)
        else:
            # So is the edge of what can be computed at all.
            excess = np.where(np.isnan(nodes).all(axes), 0, error / tolerances[channel])
        row = worst[int(channel not in _POSITION)]
        np.maximum(row, np.where(np.isnan(excess), np.inf, excess), out=row)
    return worst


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
