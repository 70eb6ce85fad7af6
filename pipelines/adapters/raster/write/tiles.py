"""An output cut into tiles, each written by the worker that makes it."""

from __future__ import annotations

from collections.abc import Generator
from functools import partial

from melrica.pipelines.model.outcome import Inline, Workspace

from ..formats import tile_folder
from ..geobox import Window
from ..warp.render import Renderer
from ..warp.statistics import BlockStatistics
from .file import chunks_of, write_file
from .layout import RasterLayout
from .vrt import tile_path, write_index


def write_tiles(
    renderer: Renderer, layout: RasterLayout, workspace: Workspace, size: int
) -> Generator[BlockStatistics, None, None]:
    tile_folder(workspace.path).mkdir()
    windows = list(layout.grid.window.cut(size, size))
    # Workers get the paths and the tags, and nothing that belongs to this process.
    portable = Workspace(workspace.path, Inline(), workspace.tags, workspace.chunk_size)
    tiles, kept = workspace.executor.map(partial(_write_tile, renderer, layout, portable), windows), []
    for window, found in zip(windows, tiles, strict=True):
        kept += [window] if found.valid else []
        workspace.advance(1 / len(windows))
        yield found
    write_index(workspace.path, layout, dict(workspace.tags), kept)


def _write_tile(renderer: Renderer, layout: RasterLayout, workspace: Workspace, window: Window) -> BlockStatistics:
    assert layout.tile_size is not None
    path = tile_path(workspace.path, window, layout.tile_size)
    # A worker that died may have left half of this tile, which GDAL would try to open.
    path.unlink(missing_ok=True)
    statistics, chunks = BlockStatistics(), map(renderer, chunks_of(window, layout, workspace.chunk_size))
    for found in write_file(path, window, chunks, layout, workspace):
        statistics.add(found)
        statistics.patches += found.patches
    if not statistics.valid:
        path.unlink()
    return statistics
