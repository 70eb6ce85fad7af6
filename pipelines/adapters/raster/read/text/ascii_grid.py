"""The cells of an Esri, GRASS or Surfer ASCII grid. GDAL reads any word as 0, and never counts the values."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError

from ...geobox import GeoBox

DRIVERS = ("AAIGrid", "GRASSASCIIGrid", "GSAG")
_HEADER_LINE = re.compile(
    rb"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|dx|dy|nodata_?value|byteorder"
    rb"|north|south|east|west|rows|cols|null(?=\s*:)|type|multiplier)\b[ \t:]*(\S*)",
    re.IGNORECASE,
)
_SURFER_HEADER = re.compile(rb"DSAA(\s+\S+){8}")
_OTHER_LINE = re.compile(rb"\s*([a-z]\S*)()[^\r\n]*", re.IGNORECASE)
_MISSING = re.compile(rb"[-+]?(na|nan|nan\(ind\)|n/a|#n/a|null|none|nodata|\*+|\.|1\.#(qnan|snan|ind)0*)|-+|\?", re.I)
_BLOCK = 2**19
_PLAIN = b"0123456789+-.eE \t\r\n"
_BEYOND_INT32 = re.compile(rb"\d{10}")


@dataclass(frozen=True)
class AsciiHeader:
    """`nodata` is the word or number that the header gives for it."""

    nodata: bytes | None
    multiplier: float
    size: int
    is_surfer: bool = False
    """Its rows run from south to north, and GDAL takes a comma in it for the end of a number."""

    @property
    def nodata_is_a_word(self) -> bool:
        return self.nodata is not None and _number(self.nodata) is None


def read_header(file: IO[bytes]) -> AsciiHeader:
    start, entries, size = file.read(4096), {}, 0
    if surfer := _SURFER_HEADER.match(start):
        return AsciiHeader(None, 1.0, surfer.end(), is_surfer=True)
    while entry := _HEADER_LINE.match(start, size) or _OTHER_LINE.match(start, size):
        if entry.re is _OTHER_LINE and (is_missing(entry[1]) or _number(entry[1]) is not None):
            break
        entries[entry[1].lower().replace(b"_", b"")], size = entry[2], entry.end()
    multiplier = _number(entries.get(b"multiplier", b"1"))
    return AsciiHeader(entries.get(b"nodatavalue", entries.get(b"null")), multiplier or 1.0, size)


def is_plain(file: IO[bytes], header: AsciiHeader, grid: GeoBox, whole_numbers: bool, name: object) -> bool:
    """Whether GDAL reads the cells rightly. A grid with too many or too few of them is refused."""
    plain, lengths = True, []
    for block in _blocks(file, header):
        block = _without_harmless(block, header, whole_numbers)
        text = np.frombuffer(block, np.uint8)
        solid = text > ord(" ")
        ends = np.flatnonzero(solid[:-1] > solid[1:])
        lengths.append(np.diff(np.searchsorted(ends, np.flatnonzero(text == ord("\n"))), prepend=0))
        plain = plain and not block.translate(None, _PLAIN) and bool((text[ends] - np.uint8(ord("0")) < 10).all())
        if plain and whole_numbers:
            long = np.diff(ends, prepend=-2).max(initial=0) > 10 and _BEYOND_INT32.search(block)
            plain = not long and not any(mark in block for mark in b".eE")
    lines = np.concatenate([np.zeros(0, int), *lengths])
    _check_shape(lines[lines > 0], grid, name)
    return plain


def _without_harmless(block: bytes, header: AsciiHeader, whole_numbers: bool) -> bytes:
    """With plain digits in place of the odd spellings that GDAL does understand."""
    if header.is_surfer:
        return block
    if whole_numbers:
        return block.replace(header.nodata, b"0") if header.nodata and _BEYOND_INT32.search(header.nodata) else block
    if b"n" in block and b"-n" not in block:
        block = block.replace(b"nan", b"0")
    return block if b"." in block else block.replace(b",", b".")


def read_cells(file: IO[bytes], grid: GeoBox, name: object) -> Floats:
    """The whole grid, with NaN for each word that says that a cell is missing."""
    header = read_header(file)
    cells, filled = np.empty(grid.window.size), 0
    for block in _blocks(file, header):
        words = block.split()
        numbers = {word: _number(word) for word in set(words)}
        for word in (word for word, number in numbers.items() if number is None):
            if word != header.nodata and not is_missing(word):
                at = filled + words.index(word)
                raise InputError(
                    f"{name} holds {word[:30].decode(errors='replace')!r} at row {at // grid.width + 1}, column"
                    f" {at % grid.width + 1}, which is not a number.",
                    "Correct it, or write NA there if the cell is missing.",
                )
        cells[filled : filled + len(words)] = np.array([numbers[word] for word in words], float)
        filled += len(words)
    return cells.reshape(grid.height, grid.width)[:: -1 if header.is_surfer else 1]


def is_missing(word: bytes) -> bool:
    return bool(_MISSING.fullmatch(word))


def _number(word: bytes) -> float | None:
    """A decimal comma and Fortran's exponent are understood."""
    try:
        return None if b"_" in word else float(word.translate(bytes.maketrans(b",dD", b".ee")))
    except ValueError:
        return None


def _blocks(file: IO[bytes], header: AsciiHeader) -> Iterator[bytes]:
    """Whole lines. MS-DOS ended a file with Ctrl-Z."""
    file.seek(header.size)
    while block := file.read(_BLOCK):
        block = (block + file.readline()).rstrip(b"\x1a\0") + b"\n"
        # Beside decimal points, a comma can only part two values.
        yield block.replace(b",", b" ") if header.is_surfer and b"." in block else block


def _check_shape(lines: np.ndarray, grid: GeoBox, name: object) -> None:
    """`lines` has the count of values in each line. The format lets a row run over several."""
    count, stated = int(lines.sum()), f"{grid.height:,} rows of {grid.width:,}"
    if count != grid.window.size:
        short = ", so it may be cut short" if count < grid.window.size else ""
        raise InputError(
            f"{name} holds {count:,} values, but its header says {stated}{short}.",
            "Correct the header, or copy or export the file again.",
        )
    wrapped = len(set(lines[:-1].tolist())) == 1 and lines[-1] < lines[0]
    ragged = lines.size == grid.height and (lines != grid.width).any() and not wrapped
    # A few values to a line are wrapping, whatever the grid's size.
    turned = lines.size == grid.width != grid.height > 20 and (lines == grid.height).all()
    if ragged or turned:
        row = int(np.argmax(lines != grid.width))
        raise InputError(
            f"Row {row + 1} of {name} holds {lines[row]:,} values, but its header says {stated}.",
            "Correct the header or the rows.",
        )
