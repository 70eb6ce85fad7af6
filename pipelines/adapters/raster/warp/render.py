"""Making any window of the output grid: one read of the source, one resampling, one change of height."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.points import Limit, Outside, Points, uncovered_error

from ...nodata import Survey
from ..geobox import Window
from ..surface import Cells, Values
from . import kernels
from .cell_errors import ErrorGauge, Sample, Size
from .lattice import BLOCK, ERROR_OF, Channel, Lattice, lattices_for
from .statistics import THUMBNAIL_SIDE, BlockStatistics, every, stride_for
from .warp import Warp

_MOST_SOURCE_VALUES = 12_000_000
_FILTERS = {"bilinear": kernels.TENT, "average": kernels.BOX, "cubic": kernels.CUBIC}
_HIGHEST = 9000.0


@dataclass(frozen=True)
class Rendered:
    """`values` is (bands, rows, columns), as stored. `mask` is there only where the cells need one."""

    window: Window
    values: NDArray[Any]
    mask: NDArray[np.uint8] | None
    statistics: BlockStatistics
    variances: dict[str, Values] = field(default_factory=dict)
    """Each share of each cell's error in square metres, where the gauge takes every cell. NaN for an empty one."""


@dataclass(frozen=True)
class _Piece:
    """A part of one block."""

    window: Window
    lattice: Lattice
    source_cell: Size = (1.0, 1.0)

    def spread(self, channel: Channel, z: Floats | None = None) -> Floats:
        """The channel in every cell, at these heights or at zero."""
        nodes, out = self.lattice.channels[channel], np.empty(self.window.shape)
        top, left = self.window.top % BLOCK, self.window.left % BLOCK
        step = self.lattice.step(channel)
        kernels.spread(nodes[:1] if z is None else nodes, step, top, left, out if z is None else z, out)
        return out


@dataclass(frozen=True)
class Renderer:
    warp: Warp
    cells: Cells
    outside: Outside = "error"
    gauge: ErrorGauge | None = None

    def __call__(self, window: Window) -> Rendered:
        blocks = {(part.top // BLOCK, part.left // BLOCK): part for part in window.cut(BLOCK, BLOCK)}
        lattices = lattices_for(self.warp, blocks)
        values = np.empty((len(self.cells.bands), *window.shape), self.cells.dtype)
        mask = np.zeros(window.shape, np.uint8) if self.cells.needs_mask else None
        rendered = Rendered(window, values, mask, BlockStatistics())
        sizes = self.gauge.sizes(lattices) if self.gauge else dict.fromkeys(blocks, (1.0, 1.0))
        self._render([_Piece(part, lattices[block], sizes[block]) for block, part in blocks.items()], rendered)
        return rendered

    def _render(self, pieces: list[_Piece], into: Rendered) -> None:
        wanted = [self._reach(piece) for piece in pieces]
        for part in filter(None, wanted):
            into.statistics.reach = part.joined(into.statistics.reach)
        reaches = [self._within_source(piece, reach) for piece, reach in zip(pieces, wanted, strict=True)]
        source, read = None, None
        if needed := [reach for reach in reaches if reach]:
            read = reduce(Window.joined, needed)
            # A rotated or much finer source can need far more cells than the window has.
            if read.size * len(self.cells.bands) > _MOST_SOURCE_VALUES and (halves := _halves(pieces)):
                for half in halves:
                    self._render(half, into)
                return
            surveys: list[Survey] = []
            source = self.warp.surface.read(read, surveys)
            into.statistics.survey = sum(surveys, into.statistics.survey)
        samples: list[Sample] = []
        for piece, reach in zip(pieces, reaches, strict=True):
            if reach and read and source is not None:
                samples += self._fill(piece, source, read, into)
            else:
                into.values[:, *piece.window.within(into.window)] = self.cells.nodata or 0
            # Sparse samples wait for each other, as a call costs more than they do.
            due = piece is pieces[-1] or (self.gauge and self.gauge.every_cell)
            if samples and due and read and source is not None:
                self._gauge(samples, source[0], read, into)
                samples = []

    def _reach(self, piece: _Piece) -> Window | None:
        """The source cells that a piece can touch, whether or not the source goes that far."""
        warp, gauged = self.warp, self.gauge.rim if self.gauge else 0
        if warp.resampling is None:
            return piece.window.shifted(*warp.offset).widened(gauged)
        limits = []
        for channel, span in zip(("column", "row"), warp.span, strict=True):
            nodes = piece.lattice.channels[channel]
            positions = nodes[0] if min(piece.window.shape) == BLOCK else piece.spread(channel)
            least, greatest = np.fmin.reduce(positions, axis=None), np.fmax.reduce(positions, axis=None)
            if not math.isfinite(least + greatest):
                return None
            tilt = _HIGHEST * np.fmax.reduce(np.abs(nodes[1]), axis=None) if len(nodes) > 1 else 0
            rim = max(span * (2 if warp.resampling == "cubic" else 1) + 3, gauged + 1) + tilt
            limits.append((math.floor(least - rim), math.ceil(greatest + rim)))
        (left, right), (top, bottom) = limits
        return Window(top, left, bottom, right)

    def _within_source(self, piece: _Piece, reach: Window | None) -> Window | None:
        whole = self.warp.surface.grid.window
        is_copied_from_outside = not (self.warp.resampling or piece.window.shifted(*self.warp.offset).overlap(whole))
        return None if reach is None or is_copied_from_outside else reach.overlap(whole)

    def _fill(self, piece: _Piece, source: Values, read: Window, into: Rendered) -> list[Sample]:
        warp, statistics, window = self.warp, into.statistics, piece.window
        places = self._places(piece, source, read) if warp.resampling else None
        if places:
            bands = [_sample(band, read, *places, warp.resampling or "", warp.span) for band in source]
        else:
            bands = self._copy(piece, source, read)
        empty = self._screen(piece, bands, statistics)
        samples = self._samples(piece, places, bands, empty.size - int(np.count_nonzero(empty)))
        del bands[len(self.cells.bands) :]
        stride = stride_for(warp.grid, THUMBNAIL_SIDE)
        sparse = every(window, stride)
        if "height" in piece.lattice.channels:
            before, bands[0] = bands[0], piece.spread("height", bands[0])
            statistics.keep_patch("height_change", window, stride, bands[0][sparse] - before[sparse])
        if warp.heights and not empty.all():
            statistics.least = min(statistics.least, float(np.fmin.reduce(bands[0], axis=None)))
            statistics.greatest = max(statistics.greatest, float(np.fmax.reduce(bands[0], axis=None)))
        place = window.within(into.window)
        for index, band in enumerate(bands):
            if index < 3:
                statistics.keep_patch(f"band {index + 1}", window, stride, band[sparse])
            self._store(band, into.values[index], place[0].start, place[1].start)
        if into.mask is not None:
            into.mask[place] = np.where(empty, 0, 255)
        return samples

    def _copy(self, piece: _Piece, source: Values, read: Window) -> list[Floats]:
        wanted = piece.window.shifted(*self.warp.offset)
        there = wanted.overlap(read)
        assert there is not None
        if there == wanted:
            return list(source[:, *there.within(read)].astype(np.float64))
        bands = np.full((len(source), *wanted.shape), np.nan)
        bands[:, *there.within(wanted)] = source[:, *there.within(read)]
        return list(bands)

    def _places(self, piece: _Piece, source: Values, read: Window) -> tuple[Floats, Floats]:
        """The source's column and row under each cell."""
        columns, rows = piece.spread("column"), piece.spread("row")
        if len(piece.lattice.channels["column"]) > 1:
            rough = np.nan_to_num(_sample(source[0], read, columns, rows, "bilinear"))
            columns, rows = piece.spread("column", rough), piece.spread("row", rough)
        return columns, rows

    def _samples(
        self, piece: _Piece, places: tuple[Floats, Floats] | None, bands: list[Floats], valid: int
    ) -> list[Sample]:
        """The cells whose errors are to be worked out. `bands` is as resampled, before any change of height."""
        if self.gauge is None or not valid:
            return []
        planes = dict(zip(self.gauge.carried, bands[len(self.cells.bands) :], strict=True), height=bands[0])
        planes |= {"column": places[0], "row": places[1]} if places else {}
        for channel in piece.lattice.channels:
            if isinstance(channel, str) and channel.startswith(ERROR_OF):
                planes[channel.removeprefix(ERROR_OF)] = piece.spread(channel, bands[0])
        return list(self.gauge.samples(piece.window, piece.source_cell, valid, planes))

    def _gauge(self, samples: list[Sample], terrain: Values, read: Window, into: Rendered) -> None:
        assert self.gauge is not None
        for stride in {sample.stride for sample in samples}:
            alike = [sample for sample in samples if sample.stride == stride]
            found = self.gauge.add_up(alike, terrain, read, into.statistics.samples)
            for name, variances in found.items() if self.gauge.every_cell else ():
                if name not in into.variances:
                    into.variances[name] = np.full(into.window.shape, np.nan, np.float32)
                [sample] = alike
                np.put(into.variances[name][sample.window.within(into.window)], sample.cells, variances)

    def _screen(self, piece: _Piece, bands: list[Floats], statistics: BlockStatistics) -> NDArray[np.bool_]:
        """Count the cells beyond each limit, and empty those that have no result. Returns the empty ones."""
        empty = np.isnan(bands[0])
        for band in bands[1:]:
            empty &= np.isnan(band)
        statistics.examined += empty.size - int(np.count_nonzero(empty))
        limits = [channel for channel in piece.lattice.channels if isinstance(channel, Limit)]
        for limit in sorted(limits, key=lambda limit: not limit.voids):
            if not _may_pass(piece.lattice.channels[limit], bands[0]):
                continue
            beyond = (piece.spread(limit, bands[0] if limit.kind == "height" else None) < 0) & ~empty
            statistics.tally[limit] += (count := int(np.count_nonzero(beyond)))
            if count and limit.kind == "coverage" and self.outside == "error":
                row, column = np.argwhere(beyond)[:1].T
                x, y = self.warp.grid.to_crs(piece.window.left + column + 0.5, piece.window.top + row + 0.5)
                start = self.warp.chain.locate(Points(x, y))
                raise uncovered_error(limit, float(start.x[0]), float(start.y[0]))
            if count and limit.voids:
                empty |= beyond
                for band in bands:
                    band[beyond] = np.nan
        statistics.valid += empty.size - int(np.count_nonzero(empty))
        return empty

    def _store(self, values: Floats, out: NDArray[Any], top: int, left: int) -> None:
        nodata, kind = self.cells.nodata, out.dtype.type
        if out.dtype.kind == "f":
            marks = nodata, np.nextafter(kind(nodata), kind(np.inf))
        else:
            least, greatest = np.iinfo(kind).min, np.iinfo(kind).max
            values = np.clip(np.rint(values), least, greatest)
            marks = (0, 0) if nodata is None else (nodata, nodata + (1 if nodata < greatest else -1))
        kernels.store(values, out, top, left, np.array(marks, kind))


def _sample(
    source: Values, read: Window, columns: Floats, rows: Floats, method: str, span: tuple[float, float] = (1.0, 1.0)
) -> Floats:
    out = np.empty(columns.shape)
    arguments = (source, read.top, read.left, columns.ravel(), rows.ravel(), out.ravel())
    if method == "nearest":
        kernels.nearest(*arguments)
    elif method == "bilinear" and span == (1, 1):
        kernels.bilinear(*arguments)
    else:
        kernels.filtered(*arguments, _FILTERS[method], *span)
    return out


def _may_pass(margin: Floats, heights: Floats) -> bool:
    """Whether any cell can be beyond a limit, judged from the nodes at the least and greatest height."""
    if len(margin) > 1:
        extremes = np.array([np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)])
        margin = np.polynomial.polynomial.polyval(extremes, margin)
    return bool((margin < 0).any())


def _halves(pieces: list[_Piece]) -> list[list[_Piece]]:
    if len(pieces) > 1:
        return [pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]]
    [piece] = pieces
    side = 2 ** (max(piece.window.shape) - 1).bit_length() // 2
    return [[replace(piece, window=part)] for part in piece.window.cut(side, side)] if side else []
