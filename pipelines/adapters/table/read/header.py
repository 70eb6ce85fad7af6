"""Telling the title, the header and the data apart in the rows of a text file or a worksheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..columns.header_names import is_known, is_unit, words_of
from ..columns.notation import looks_numeric
from ..formats import plain_name
from ..sheet import Row, Sheet, listed, quoted, texts

SAMPLE_ROWS = 300
MAX_COLUMNS = 16_384
_RULE = re.compile(r"[-=_:+| ]{2,}")


@dataclass(frozen=True)
class _Shape:
    """What a typical row of data is like: how many cells it has, and which are numbers."""

    width: int
    numeric: tuple[int, ...]

    @classmethod
    def of(cls, sample: list[Row]) -> _Shape | None:
        found = [(len(cells), tuple(_numeric_places(cells))) for _, cells in sample]
        data = [(width, places) for width, places in found if len(places) >= 2]
        if not data:
            return None
        width = Counter(width for width, _ in reversed(data)).most_common(1)[0][0]
        counts = Counter(place for _, places in data for place in places)
        return cls(width, tuple(place for place, count in counts.items() if 2 * count >= len(data)))

    def under_numbers(self, cells: list[str]) -> list[str]:
        return [cells[place] for place in self.numeric if place < len(cells) and cells[place].strip()]

    def numbers_in(self, cells: list[str]) -> int:
        return sum(map(looks_numeric, self.under_numbers(cells)))


@dataclass(frozen=True)
class Frame:
    """What the top of a table shows. `head` is a sheet with no rows, and the data starts after `above` rows."""

    head: Sheet
    shape: _Shape | None
    above: int

    def is_comment(self, cells: list[str]) -> bool:
        return _is_comment(cells, self.shape)


def frame_of(path: Path, sample: list[Row], format: str, delimiter: str | None) -> Frame:
    """`sample` is the first rows that are not blank."""
    if not sample:
        raise InputError(f"{path} is empty.", "Give a table with a row for each point.")
    if wide := [line for line, cells in sample if len(cells) > MAX_COLUMNS]:
        raise InputError(
            f"{path}, line {wide[0]} has more than {MAX_COLUMNS:,} values, which is the limit for a table.",
            "Give a table with a line for each point.",
        )
    shape = _Shape.of(sample)
    header, first = _find_header(sample, shape, aligned=delimiter == " ")
    remarks = []
    if title := [row for index, row in enumerate(sample[:first]) if index != header]:
        words = quoted(" ".join(cell for cell in title[0][1] if cell.strip()))
        message = f"{path.name}: lines above the data were left out ({listed(n for n, _ in title)}): {words}."
        remarks.append(Remark("title-skipped", message, count=len(title)))
    names = None if header is None else _names(sample[header][1], aligned=delimiter == " ")
    width = len(names) if names else shape.width if shape else len(sample[0][1])
    head = Sheet(
        path=path,
        name=plain_name(path).stem,
        format=format,
        files=(path,),
        names=tuple(names) if names else None,
        units={} if header is None else _units(sample[header + 1 : first], width, aligned=delimiter == " "),
        columns=(texts(()),) * width,
        lines=np.empty(0, np.int64),
        delimiter=delimiter,
        remarks=tuple(remarks),
    )
    return Frame(head, shape, first)


def holds_numbers(rows: list[Row]) -> bool:
    return _Shape.of(rows) is not None


def _numeric_places(cells: list[str]) -> Iterator[int]:
    return (place for place, cell in enumerate(cells) if looks_numeric(cell))


def _find_header(sample: list[Row], shape: _Shape | None, aligned: bool) -> tuple[int | None, int]:
    """The places in the sample of the header and of the first row of data.

    A row that might be data is always left among the data, where it is refused aloud if it is not.
    """
    if shape is None:
        header = max(range(len(sample)), key=lambda index: sum(map(is_known, sample[index][1])))
        return header, _after_header(sample, header)
    scores: dict[int, tuple[int, int]] = {}
    first = None
    for index, (_, cells) in enumerate(sample):
        names = _names(cells, aligned)
        known, numbers = sum(map(is_known, shape.under_numbers(names))), shape.numbers_in(cells)
        if known >= 2 or (not numbers and _could_head(names, shape, aligned)):
            scores[index] = known, len(shape.under_numbers(names))
        elif numbers and not _is_comment(cells, shape):
            if first is None and (numbers >= 2 or len(cells) == shape.width or _is_cut_short(cells, shape)):
                first = index
            if numbers >= 2 and len(cells) >= shape.width:
                break
    if not scores:
        return None, first or 0
    header = max(scores, key=lambda index: scores[index])
    return header, _after_header(sample, header)


def _is_cut_short(cells: list[str], shape: _Shape) -> bool:
    """Whether a row with one number is the start of a row of data, and no title such as `Survey 2020`."""
    last = cells[-1].strip()
    return len(cells) - 1 in shape.numeric and looks_numeric(last) and not last.isdecimal()


def _could_head(names: list[str], shape: _Shape, aligned: bool) -> bool:
    filled = len(shape.under_numbers(names))
    return filled >= 2 and (len(names) == shape.width if aligned else 2 * filled > len(shape.numeric))


def _after_header(sample: list[Row], header: int) -> int:
    """Where the data starts: past any line of dashes or of units under the header."""
    first = header + 1
    for _, cells in sample[first : first + 2]:
        units = all(map(is_unit, cells)) and sum(cell.strip(" -") != "" for cell in cells) >= 2
        if not (units or _RULE.fullmatch("".join(cells))):
            break
        first += 1
    return first


def _units(rows: list[Row], width: int, aligned: bool) -> dict[int, str]:
    """Between blanks, the columns that have no unit are taken to be the first ones."""
    return {
        place: cell
        for _, cells in rows
        for place, cell in enumerate(cells, width - len(cells) if aligned else 0)
        if words_of(cell)
    }


def _names(cells: list[str], aligned: bool) -> list[str]:
    names = [cell.strip() for cell in cells]
    if names[0].startswith(("# ", "#\t")) or (aligned and names[0].startswith("#")):
        names[0] = names[0].lstrip("# \t")
    if not aligned:
        return names
    joined: list[str] = []
    for name in names if names[0] else names[1:]:
        if joined and name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined


def _is_comment(cells: list[str], shape: _Shape | None) -> bool:
    """A line that starts with `#`, unless it reads as the data of a point with a name such as #12."""
    start = cells[0].lstrip()
    if not start.startswith("#"):
        return False
    if start.startswith("# ") or shape is None or len(cells) != shape.width:
        return True
    return shape.numbers_in(cells) == 0
