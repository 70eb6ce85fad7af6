"""One raster file, from chunks in the order of its blocks."""

from __future__ import annotations

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from melrica.pipelines.files.checksums import sha256
from melrica.pipelines.model.outcome import Inline, Workspace

from ...adapter import load
from ..block_cache import empty_cache
from ..geobox import Window
from ..read.gdal import GDAL_ERRORS
from ..read_back import Decoded, checksum, decode
from ..warp.lattice import BLOCK
from ..warp.render import Rendered
from ..warp.statistics import BlockStatistics
from .layout import RasterLayout
from .sink import unwritten_error

DEFAULT_CHUNK = 1200
_MOST_READERS = 8


def chunks_of(window: Window, layout: RasterLayout, side: int | None) -> Iterable[Window]:
    """Runs of whole blocks along a row of blocks, so that a file's tiles are always written in one order."""
    blocks = max(1, (side or DEFAULT_CHUNK) ** 2 // (BLOCK**2 * len(layout.cells.bands)))
    height, width = window.shape
    across = -(-width // BLOCK)
    rows = max(1, blocks // across) * BLOCK
    return (chunk.shifted(window.top, window.left) for chunk in Window(0, 0, height, width).cut(rows, blocks * BLOCK))


def write_file(
    path: Path, window: Window, chunks: Iterable[Rendered], layout: RasterLayout, workspace: Workspace
) -> Generator[BlockStatistics, None, None]:
    open_sink = load(__name__.rpartition(".")[0], layout.sink).open_sink
    valid, total = 0, 0
    large_and_alone = window.size > DEFAULT_CHUNK**2 and not isinstance(workspace.executor, Inline)
    with open_sink(path, layout.grid.part(window), layout, workspace.tags) as sink:
        for chunk in chunks:
            sink(chunk.window.shifted(-window.top, -window.left), chunk)
            workspace.advance(chunk.window.size / layout.grid.window.size)
            valid, total = valid + chunk.statistics.valid, total + checksum(chunk.values)
            yield chunk.statistics
        if large_and_alone:
            empty_cache()  # Finishing a COG needs the memory.
    if layout.sink == "geotiff":  # The other reads back each of its variables itself.
        _confirm(path, Decoded(valid, total), large_and_alone)


def _confirm(path: Path, written: Decoded, on_all_cores: bool) -> None:
    """GDAL loses the errors of its compression threads, and only logs those that come as it closes a file."""
    try:
        found = _decode_and_hash(path) if on_all_cores else decode(path)
    except GDAL_ERRORS as error:
        raise unwritten_error(path, ": it cannot be read back") from error
    if found != written:
        raise unwritten_error(path, ": it reads back with other cells than were written")


def _decode_and_hash(path: Path) -> Decoded:
    """With the pool idle, the cores are free. The lineage will find the checksum already worked out."""
    from dask.system import CPU_COUNT

    with ThreadPoolExecutor(1, "melrica-hash") as pool:
        pool.submit(sha256, path)
        return decode(path, min(CPU_COUNT, _MOST_READERS))
