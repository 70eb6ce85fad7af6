"""An output cut into tiles, each written by the worker that makes it, and only if its sources have changed."""

from __future__ import annotations

import hashlib
import os
import shutil
from collections.abc import Generator
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from melrica.pipelines.files.moves import flush, link_over
from melrica.pipelines.files.sidecars import TILE_LOG_SUFFIX, beside
from melrica.pipelines.model.outcome import Inline, Reuse, Workspace

from ..formats import tile_folder
from ..geobox import Window
from ..read.file_surface import StoredSurface
from ..read.mosaic import Mosaic
from ..warp.lattice import BLOCK
from ..warp.render import Renderer
from ..warp.statistics import THUMBNAIL_SIDE, BlockStatistics, stride_for
from .file import chunks_of, write_file
from .layout import RasterLayout
from .tile_log import TileRecord, read_log, write_log
from .vrt import tile_path, write_index


def write_tiles(
    renderer: Renderer, layout: RasterLayout, workspace: Workspace, size: int
) -> Generator[BlockStatistics, None, None]:
    assert workspace.reuse is not None
    tiles = _Tiles(renderer, layout, workspace, workspace.reuse)
    for folder in (tile_folder(workspace.path), tiles.reuse.store):
        folder.mkdir(exist_ok=True)
    paths = {window: tile_path(workspace.path, window, size) for window in layout.grid.window.cut(size, size)}
    earlier = {window: tiles.take_over(window, path) for window, path in paths.items()}
    # Workers get the paths and the tags, and nothing that belongs to this process.
    portable = Workspace(tiles.reuse.store, Inline(), workspace.tags, workspace.chunk_size)
    wanted = ((window, paths[window].name) for window, record in earlier.items() if record is None)
    made, records = workspace.executor.map(partial(_write_tile, renderer, layout, portable), wanted), []
    for window, path in paths.items():
        records.append(earlier[window] or tiles.keep(window, path, next(made)))
        workspace.advance(1 / len(paths))
        yield records[-1].statistics()
    write_log(beside(workspace.path, TILE_LOG_SUFFIX), records)
    filled = [window for window, record in zip(paths, records, strict=True) if record.valid]
    write_index(workspace.path, layout, dict(workspace.tags), filled)


def _write_tile(
    renderer: Renderer, layout: RasterLayout, workspace: Workspace, tile: tuple[Window, str]
) -> BlockStatistics:
    window, path = tile[0], workspace.path / tile[1]
    # A run or a worker that died may have left half of this tile, which GDAL would try to open.
    for leftover in (beside(path, TILE_LOG_SUFFIX), path):
        leftover.unlink(missing_ok=True)
    statistics, chunks = BlockStatistics(), map(renderer, chunks_of(window, layout, workspace.chunk_size))
    for found in write_file(path, window, chunks, layout, workspace):
        statistics.add(found)
        statistics.patches += found.patches
    if statistics.valid:
        flush([path])
    else:
        path.unlink()
    return statistics


def _mark(stored: Path) -> str:
    """No lineage vouches for a tile in the store, so its key also has its size and date."""
    return f" {stored.stat().st_size} {stored.stat().st_mtime_ns}" if stored.exists() else " empty"


@dataclass(frozen=True)
class _Tiles:
    """A tile is made in the store, and gets a log of its own there once it is whole. A killed run leaves both."""

    renderer: Renderer
    layout: RasterLayout
    workspace: Workspace
    reuse: Reuse
    _sheets: dict[int, str] = field(default_factory=dict)

    def take_over(self, window: Window, staged: Path) -> TileRecord | None:
        """Put an earlier tile in place, if all that went into it is still the same."""
        record = self._published.get(staged.name)
        if record and record.key == self._key(window, record.reach):
            if not record.valid:
                return record
            if published := self.reuse.published(f"{staged.parent.name}/{staged.name}"):
                if not link_over(staged, published):
                    shutil.copyfile(published, staged)
                return record
        stored = self.reuse.store / staged.name
        record = read_log(beside(stored, TILE_LOG_SUFFIX)).get(staged.name)
        if record and record.key == (key := self._key(window, record.reach)) + _mark(stored):
            return self._staged(record.model_copy(update={"key": key}), staged)
        return None

    def keep(self, window: Window, staged: Path, found: BlockStatistics) -> TileRecord:
        record = TileRecord.of(staged.name, self._key(window, found.reach), found)
        stored = self.reuse.store / staged.name
        write_log(beside(stored, TILE_LOG_SUFFIX), [record.model_copy(update={"key": record.key + _mark(stored)})])
        return self._staged(record, staged)

    def _staged(self, record: TileRecord, staged: Path) -> TileRecord:
        if record.valid:
            try:
                os.link(self.reuse.store / staged.name, staged)
            except OSError:  # The disk has no hard links.
                shutil.copyfile(self.reuse.store / staged.name, staged)
        return record

    def _key(self, window: Window, reach: Window | None) -> str:
        """A digest of all that goes into a tile. It leaves out the size of the whole, which a new sheet may change."""
        surface = self.layout.warp.surface
        if isinstance(surface, Mosaic):
            sheets = [self._sheet(sheet) for sheet in surface.tiles_in(reach)] if reach else []
        else:
            sheets = self._whole_input
        # What is worked out once for each block depends on how much of the block the grid has.
        blocks = Window(0, 0, *(-(-end // BLOCK) * BLOCK for end in (window.bottom, window.right)))
        there = reach and reach.overlap(surface.grid.window)
        stated = (self._recipe, window, blocks.overlap(self.layout.grid.window), there, sheets)
        return hashlib.sha256(repr(stated).encode()).hexdigest()

    def _sheet(self, sheet: StoredSurface) -> str:
        if id(sheet) not in self._sheets:  # Most sheets go into several tiles.
            self._sheets[id(sheet)] = repr((sheet.grid, sheet.cells, sheet.decoding, self.reuse.checksums(sheet.files)))
        return self._sheets[id(sheet)]

    @cached_property
    def _whole_input(self) -> list[str]:
        return [repr(self.layout.warp.surface.grid), *self.reuse.checksums(None)]

    @cached_property
    def _recipe(self) -> str:
        warp, gauge = self.layout.warp, self.renderer.gauge
        operations = [(step.about.name, step.about.parameters) for step in warp.chain.operations]
        chain = (warp.chain.source.wkt, warp.chain.target.wkt, operations, self.layout.epoch)
        grids = (warp.grid.transform, warp.surface.grid.transform, warp.resampling, warp.span, warp.heights)
        samples = (gauge and gauge.stride, stride_for(warp.grid, THUMBNAIL_SIDE))
        stored = (self.layout.cells, warp.surface.cells, self.layout.compress, dict(self.workspace.tags))
        return hashlib.sha256(repr((self.reuse.recipe, chain, grids, samples, stored)).encode()).hexdigest()

    @cached_property
    def _published(self) -> dict[str, TileRecord]:
        log = self.reuse.published(self.workspace.path.name + TILE_LOG_SUFFIX)
        return read_log(log) if log else {}
