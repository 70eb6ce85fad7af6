"""A GeoPackage's spatial index, packed in one go: SQLite takes ten times as long to grow it row by row.

The packing is Sort-Tile-Recursive (Leutenegger, Lopez and Edgington, 1997). The nodes are written straight
into the R*Tree module's own tables, whose layout is part of SQLite's stable file format.
"""

from __future__ import annotations

import math
import sqlite3
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.area import Bounds, Floats

from ...geometry.shapes import Ints
from .sqlite import has_table, insert, quoted

CELL = np.dtype([("id", ">i8"), ("west", ">f4"), ("east", ">f4"), ("south", ">f4"), ("north", ">f4")])
Cells = NDArray[Any]
_ROOT = 1
_ROWS_AT_ONCE = 100_000


def cells_of(ids: Ints, boxes: Floats) -> Cells:
    """Index entries for the features that are not empty, rounded outward to single precision."""
    filled = ~np.isnan(boxes).any(axis=1)
    cells = np.empty(int(filled.sum()), CELL)
    cells["id"] = ids[filled]
    for side, name in enumerate(("west", "south", "east", "north")):
        exact, outward = boxes[filled, side], np.float32(-np.inf if side < 2 else np.inf)
        rounded = exact.astype(np.float32)
        inside = rounded > exact if side < 2 else rounded < exact
        cells[name] = np.where(inside, np.nextafter(rounded, outward), rounded)
    return cells


def write_index(database: sqlite3.Connection, name: str, cells: Cells) -> None:
    database.execute(f"CREATE VIRTUAL TABLE main.{quoted(name)} USING rtree(id, minx, maxx, miny, maxy)")
    nodes = f"main.{quoted(name + '_node')}"
    (node_size,) = database.execute(f"SELECT length(data) FROM {nodes}").fetchone()
    capacity = (node_size - 4) // CELL.itemsize
    room = capacity * CELL.itemsize
    depth, next_number = 0, _ROOT + 1
    while cells.size:
        count = math.ceil(cells.size / capacity)
        first = _ROOT if count == 1 else next_number
        order = _tiled(cells, capacity)
        homes = np.empty(cells.size, np.int64)
        homes[order] = first + np.arange(cells.size) // capacity
        owners = f"main.{quoted(name + ('_parent' if depth else '_rowid'))}"
        for start in range(0, cells.size, _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            insert(database, f"INSERT INTO {owners}", [cells["id"][some].tolist(), homes[some].tolist()])
        starts = np.arange(0, cells.size, capacity)
        level = depth if count == 1 else 0  # Only the root records it.
        for start in range(0, count, 1000):
            members = cells.take(order[start * capacity : (start + 1000) * capacity]).tobytes()
            runs = [members[at : at + room] for at in range(0, len(members), room)]
            heads = [struct.pack(">HH", level, len(run) // CELL.itemsize) for run in runs]
            blobs = [(head + run).ljust(node_size, b"\0") for head, run in zip(heads, runs, strict=True)]
            insert(database, f"REPLACE INTO {nodes}", [range(first + start, first + start + len(blobs)), blobs])
        if count == 1:
            return
        parents = np.empty(count, CELL)
        parents["id"] = first + np.arange(count)
        for side in ("west", "south", "east", "north"):
            widest = np.minimum if side in ("west", "south") else np.maximum
            parents[side] = widest.reduceat(cells[side][order].astype(np.float32), starts)
        cells, depth, next_number = parents, depth + 1, first + count


def index_bounds(database: sqlite3.Connection, name: str) -> Bounds | None:
    """The bounds of all that an index holds, from its root."""
    if not has_table(database, f"{name}_node"):
        return None
    row = database.execute(f"SELECT data FROM {quoted(name + '_node')} WHERE nodeno = {_ROOT}").fetchone()
    root = row[0] if row else b""
    count = int.from_bytes(root[2:4])
    if not count or len(root) < 4 + count * CELL.itemsize:
        return None
    cells = np.frombuffer(root, CELL, count, offset=4)
    west, south, east, north = (cells["west"].min(), cells["south"].min(), cells["east"].max(), cells["north"].max())
    return float(west), float(south), float(east), float(north)


def _tiled(cells: Cells, capacity: int) -> Ints:
    """The order that cuts the cells into strips from west to east, and each strip from south to north."""
    order = np.argsort(cells["west"] + cells["east"])
    northing = cells["south"] + cells["north"]
    strip = capacity * math.ceil(math.sqrt(cells.size / capacity))
    for start in range(0, cells.size, strip):
        members = order[start : start + strip]
        members[:] = members[np.argsort(northing[members])]
    return order
