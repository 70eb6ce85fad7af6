"""A grid as lines of x, y and z. GDAL fills a cell that has no line with 0."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import IO

import numpy as np
from affine import Affine

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError

from ...geobox import GeoBox
from .ascii_grid import is_missing

_AXES = (rb"x|lon.*|east.*", rb"y|lat.*|north.*", rb"z|alt.*|height")
"""The headings that GDAL knows. Unless it finds all three, it takes the first three columns."""
_FIRST_NUMBER = re.compile(rb"^[ \t]*[-+]?\.?\d", re.MULTILINE)
_PLAIN = b"0123456789+-.eE \t\r\n,;"
_BLOCK = 2**22
_MISFIT = 0.1
"""Of a cell: coordinates are often rounded to a few decimals."""
_MOST_CELLS_A_POINT = 1000


def is_plain(file: IO[bytes], grid: GeoBox, whole_numbers: bool) -> bool:
    """Whether GDAL reads the cells rightly: each has its line, and each line is three numbers in order."""
    start, columns = _layout(file)
    lines = 0
    for block in _blocks(file, start):
        if block.translate(None, _PLAIN) or b"\n\n" in block or b"\n\r\n" in block:
            return False
        if whole_numbers and re.search(rb"(?<![.\d])\d{10}", block):
            return False
        lines += block.strip().count(b"\n") + bool(block.strip())
    return lines == grid.window.size and columns == (0, 1, 2)


def read_grid(file: IO[bytes], name: object) -> GeoBox:
    """The grid that the points lie on, in whatever order they come."""
    points = _points(file, name)
    (west, across, width), (south, down, height) = (_axis(points[:, axis], name) for axis in (0, 1))
    if width * height > _MOST_CELLS_A_POINT * len(points):
        raise _ungridded(name)
    return GeoBox(Affine(across, 0, west - across / 2, 0, -down, south + down * (height - 0.5)), width, height)


def read_cells(file: IO[bytes], grid: GeoBox, name: object) -> Floats:
    """The whole grid, with NaN where there is no line or no number."""
    x, y, z = _points(file, name).T
    places = np.array(grid.to_cells(x, y))
    columns, rows = np.floor(places).astype(np.intp)
    if np.abs(places % 1 - 0.5).max() > _MISFIT:
        raise _ungridded(name)
    cells = np.full((grid.height, grid.width), np.nan)
    cells[rows, columns] = z
    if (differs := (cells[rows, columns] != z) & ~np.isnan(z)).any():
        at = int(np.argmax(differs))
        raise InputError(f"{name} gives two values for the point ({x[at]:.10g}, {y[at]:.10g}).", "Remove one.")
    return cells


def in_order(file: IO[bytes]) -> bool:
    """False where the header puts north first in words that GDAL does not heed."""
    return _layout(file)[1] == (0, 1, 2)


def _layout(file: IO[bytes]) -> tuple[int, tuple[int, ...]]:
    """Where the numbers start, and the columns of x, y and z."""
    file.seek(0)
    head = _unquoted(file.read(2**16)).replace(b"\xef\xbb\xbf", b"  \n", 1)
    start = found.start() if (found := _FIRST_NUMBER.search(head)) else len(head)
    lines = [line for line in head[:start].lower().splitlines() if line.strip() and not line.startswith((b"#", b"/"))]
    words = re.findall(rb"[^\s,;]+", lines[-1]) if lines else []
    x, y, z = (next((at for at, word in enumerate(words) if re.fullmatch(axis, word)), None) for axis in _AXES)
    if x is None or y is None:
        return start, (1, 0, 2) if words[:2] in ([b"n", b"e"], [b"p", b"m"]) else (0, 1, 2)
    return start, (x, y, max(x, y) + 1 if z is None else z)


def _blocks(file: IO[bytes], start: int) -> Iterator[bytes]:
    file.seek(start)
    while block := file.read(_BLOCK):
        yield _unquoted(block + file.readline()).rstrip(b"\x1a\0")


def _unquoted(text: bytes) -> bytes:
    """Of the same length, and with a line feed for the lone carriage return of old Macs."""
    return (text if b"\n" in text else text.replace(b"\r", b"\n")).replace(b'"', b" ")


def _points(file: IO[bytes], name: object) -> Floats:
    start, columns = _layout(file)
    found = [np.zeros((0, 3))]
    for block in filter(bytes.strip, _blocks(file, start)):
        first = block.lstrip().partition(b"\n")[0].strip()
        # A comma is a decimal mark where something else parts the columns.
        decimal_comma = b"." not in block and bool(re.search(rb"\d[ \t]*;|\d[ \t]+[-+\d]", first))
        text = re.sub(rb"(?m)[,;][ \t]*(?=\r?$)", b" nan", block)
        text = text.translate(bytes.maketrans(b",;", b". " if decimal_comma else b"  "))
        if text.translate(None, _PLAIN):
            text = re.sub(rb"\S*[^\s\d.eE+-]\S*", lambda word: b"nan" if is_missing(word[0]) else word[0], text)
        try:
            found.append(np.loadtxt(io.BytesIO(text), usecols=columns, ndmin=2, encoding="latin-1"))
        except ValueError as error:
            raise InputError(
                f"{name} is not a grid of x, y and z: a line is short, or holds something that is not a number.",
                "Convert it as a table, to .csv, which names the line.",
            ) from error
    points = np.concatenate(found)
    if not points.size or not np.isfinite(points[:, :2]).all():
        raise _ungridded(name)
    return points


def _axis(positions: Floats, name: object) -> tuple[float, float, int]:
    """The least position, the step and the count of cells."""
    known = np.unique(positions)
    if known.size < 2:
        raise _ungridded(name)
    gaps = np.diff(known)
    steps = int(np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    step = float(known[-1] - known[0]) / steps
    if np.abs(((known - known[0]) / step + 0.5) % 1 - 0.5).max() > _MISFIT:
        raise _ungridded(name)
    return float(known[0]), step, steps + 1


def _ungridded(name: object) -> InputError:
    return InputError(f"The points of {name} are not on a regular grid.", "Convert it as a table, to .csv or .gpkg.")
