"""Writing a raster output, chunk by chunk on the executor."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from melrica.pipelines.model.outcome import Image, Inline, Outcome, Preview, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside

from ..adapter import load
from .formats import tile_folder
from .geobox import Window
from .warp.lattice import BLOCK
from .warp.render import Rendered, Renderer
from .warp.statistics import BlockStatistics, Thumbnails
from .write.layout import RasterLayout

DEFAULT_CHUNK = 1600


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    assert isinstance(plan.layout, RasterLayout)
    return write_raster(plan.routes[0].part.name, plan.layout, workspace, plan.pipeline.outside)


def write_raster(name: str, layout: RasterLayout, workspace: Workspace, outside: Outside) -> Outcome:
    """The preview has `relief` or `photo`, `height_change`, and `band 2` and `band 3` where they exist."""
    renderer, whole = Renderer(layout.warp, layout.cells, outside), layout.grid.window
    if layout.tile_size:
        written_parts = _write_tiles(renderer, layout, workspace, layout.tile_size)
    else:
        chunks = workspace.executor.map(renderer, _chunks(whole, layout, workspace.chunk_size))
        written_parts = _write_file(workspace.path, whole, chunks, layout, workspace)
    statistics, thumbnails = BlockStatistics(), Thumbnails(layout.grid)
    with closing(written_parts):
        for found in written_parts:
            statistics.add(found)
            thumbnails.paste(found.patches)
    remarks = []
    if not statistics.examined:
        if not thumbnails.planes:
            raise InputError(f"The output grid does not touch {name}.", "Check output.bounds or output.like.")
        message = f"The output is all nodata: none of its cells has its centre in a valid cell of {name}."
        remarks.append(Remark("all-nodata", message, warning=True))
    written = Written(
        name=name,
        count=statistics.valid,
        bounds=layout.grid.bounds,
        z_range=(statistics.least, statistics.greatest) if statistics.least <= statistics.greatest else None,
        examined=statistics.examined,
        tally=statistics.tally,
    )
    vertical, error = layout.warp.chain.source.vertical, statistics.resampling_error
    in_metres = error * abs(vertical.unit) if vertical and error else error
    return Outcome(
        parts=(written,),
        remarks=tuple(remarks),
        resampling_error=in_metres,
        preview=_preview(thumbnails.images(), layout),
    )


def _chunks(window: Window, layout: RasterLayout, side: int | None) -> Iterable[Window]:
    """Runs of whole blocks along a row of blocks, so that a file's tiles are always written in one order."""
    blocks = max(1, (side or DEFAULT_CHUNK) ** 2 // (BLOCK**2 * len(layout.cells.bands)))
    height, width = window.shape
    across = -(-width // BLOCK)
    rows = max(1, blocks // across) * BLOCK
    return (chunk.shifted(window.top, window.left) for chunk in Window(0, 0, height, width).cut(rows, blocks * BLOCK))


def _write_file(
    path: Path, window: Window, chunks: Iterable[Rendered], layout: RasterLayout, workspace: Workspace
) -> Generator[BlockStatistics, None, None]:
    open_sink = load(f"{__package__}.write", layout.sink).open_sink
    with open_sink(path, layout.grid.part(window), layout, workspace.tags) as sink:
        for chunk in chunks:
            sink(chunk.window.shifted(-window.top, -window.left), chunk)
            workspace.advance(chunk.window.size / layout.grid.window.size)
            yield chunk.statistics


def _write_tiles(
    renderer: Renderer, layout: RasterLayout, workspace: Workspace, size: int
) -> Generator[BlockStatistics, None, None]:
    from .write.vrt import write_index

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
    from .write.vrt import tile_path

    assert layout.tile_size is not None
    path = tile_path(workspace.path, window, layout.tile_size)
    # A worker that died may have left half of this tile, which GDAL would try to open.
    path.unlink(missing_ok=True)
    statistics, chunks = BlockStatistics(), map(renderer, _chunks(window, layout, workspace.chunk_size))
    for found in _write_file(path, window, chunks, layout, workspace):
        statistics.add(found)
        statistics.patches += found.patches
    if not statistics.valid:
        path.unlink()
    return statistics


def _preview(images: dict[str, Image], layout: RasterLayout) -> Preview:
    if "band 1" not in images:
        return Preview()
    first = images.pop("band 1")
    if layout.warp.heights:
        return Preview({"relief": first, **images})
    colours = [first.values, *(images.get(f"band {number}", first).values for number in (2, 3))]
    return Preview({"photo": replace(first, values=np.stack(colours))})
