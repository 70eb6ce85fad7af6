"""Decoded blocks of compressed rasters, shared between threads.

A row of output blocks lies across two rows of the source's, so without this each would be decoded twice.
"""

from __future__ import annotations

import ctypes
import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .geobox import Window

_MOST_BYTES = 64 * 2**20
_RUN_COLUMNS = 1024
_FEWEST_ROWS = 32
_MOST_CELLS = 2**22


def run_shape(block: tuple[int, int], bands: int) -> tuple[int, int] | None:
    """The rows and columns to cache as one. None for blocks too thin to be worth it, or too large to keep."""
    rows, columns = block[0], block[1] * max(1, _RUN_COLUMNS // block[1])
    return (rows, columns) if rows >= _FEWEST_ROWS and rows * columns * bands <= _MOST_CELLS else None


@dataclass
class _Run:
    lock: threading.Lock = field(default_factory=threading.Lock)
    cells: NDArray[Any] | None = None


_runs: OrderedDict[Hashable, _Run] = OrderedDict()
_lock = threading.Lock()


def read_through_cache(
    key: Hashable,
    whole: Window,
    shape: tuple[int, int],
    window: Window,
    read: Callable[[Window], NDArray[Any]],
    room: int = 0,
) -> NDArray[Any]:
    """A new array of the window. `key` must change whenever what `read` gives does.

    `room` is the number of bytes to keep, for a source that needs more than is usual.
    """
    (rows, columns), values = shape, None
    # From the bottom: the thread with the next row of output needs those first, and the last one has left the top.
    for top in reversed(range(window.top // rows * rows, window.bottom, rows)):
        for left in range(window.left // columns * columns, window.right, columns):
            run = Window(
                max(top, whole.top),
                max(left, whole.left),
                min(top + rows, whole.bottom),
                min(left + columns, whole.right),
            )
            cells, shared = _cached((key, run), partial(read, run), max(room, _MOST_BYTES)), run.overlap(window)
            assert shared is not None
            values = np.empty((len(cells), *window.shape), cells.dtype) if values is None else values
            values[:, *shared.within(window)] = cells[:, *shared.within(run)]
    assert values is not None
    return values


def empty_cache() -> None:
    with _lock:
        _runs.clear()
    # glibc keeps what each thread has freed for that thread, where GDAL's own threads cannot use it.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _cached(key: Hashable, read: Callable[[], NDArray[Any]], room: int) -> NDArray[Any]:
    with _lock:
        run = _runs.setdefault(key, _Run())
        _runs.move_to_end(key)
    with run.lock:
        if run.cells is None:
            run.cells = read()
            with _lock:
                size = sum(each.cells.nbytes for each in _runs.values() if each.cells is not None)
                while size > room:
                    _, oldest = _runs.popitem(last=False)
                    size -= 0 if oldest.cells is None else oldest.cells.nbytes
        return run.cells
