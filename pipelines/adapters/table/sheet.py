"""A table as its file holds it: columns of text, none of which has a meaning yet."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

if TYPE_CHECKING:
    from ..vector.point_layers import PointLayer
    from .arrow_cells import ArrowCells

MAX_BYTES = 2**30
"""Of text, for work that needs a whole table at once."""
KEPT_BYTES = 96 * 2**20
"""A table of up to this much text stays in memory once it is read. A larger one is read again for each pass."""
_SHOWN = 10

Texts: TypeAlias = "NDArray[Any] | ArrowCells"
Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""


@dataclass(frozen=True)
class Fault:
    """Why a row cannot be used. `column` counts from 0, and is None when the whole row is to blame."""

    column: int | None
    problem: str
    remedy: str = ""
    """A way out besides correcting or skipping the row."""


@dataclass(frozen=True)
class Lines:
    """Line numbers for a message: the first few, and how many there are."""

    first: tuple[int, ...] = ()
    count: int = 0

    @classmethod
    def of(cls, lines: Sequence[int]) -> Lines:
        return cls(tuple(lines[:_SHOWN]), len(lines))

    def __add__(self, later: Lines) -> Lines:
        return Lines((self.first + later.first)[:_SHOWN], self.count + later.count)

    def __str__(self) -> str:
        return listed(self.first) + (f" and {self.count - _SHOWN} more" if self.count > _SHOWN else "")


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """Some rows of a table, or all of them.

    `names` is None without a header. `faults` is keyed by row, from 0; `lines` holds what users count.
    """

    path: Path
    name: str
    format: str
    files: tuple[Path, ...]
    names: tuple[str, ...] | None
    units: Mapping[int, str] = field(default_factory=dict)
    """What a row of units under the header says, by column."""
    columns: tuple[Texts, ...]
    lines: NDArray[np.int64]
    line_word: str = "line"
    delimiter: str | None = None
    """A space stands for any run of blanks. None for a workbook or a layer."""
    faults: Mapping[int, Fault] = field(default_factory=dict)
    comments: Lines = Lines()
    padded: Lines = Lines()
    """The lines that end early."""
    remarks: tuple[Remark, ...] = ()
    crs: str | None = None
    geometry: Mapping[str, int] = field(default_factory=dict)
    """Which columns were made from a layer's geometry, by axis."""
    layer: PointLayer | None = None
    """The layer that the sheet was made from, whose fields are the first columns."""

    def take(self, rows: Any) -> Sheet:
        """The cells of these rows alone, light enough to send to a worker."""
        columns = tuple(column[rows] for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows], faults={}, layer=None)

    def heading(self, column: int) -> str:
        return self.names[column] if self.names and self.names[column].strip() else f"column {column + 1}"

    def place(self, row: int, column: int | None = None) -> str:
        where = f"{self.path}, {self.line_word} {self.lines[row]}"
        if column is None:
            return where
        named = f" ({self.names[column]})" if self.names and self.names[column].strip() else ""
        return f"{where}, column {column + 1}{named}"

    def listing(self) -> str:
        """A sentence that shows what there is to choose from."""
        if self.names is None:
            return f"It has {len(self.columns)} columns and no header."
        return f"Its columns are {listed(map(self.heading, range(len(self.columns))), 30)}."


class Sheets:
    """A whole table, as one sheet or more. It can be gone through again and again.

    `head` stands for them all in everything but their rows. `size` is in bytes of text, where that is known.
    """

    def __init__(self, head: Sheet, read: Callable[[], Iterable[Sheet]], size: int = 0) -> None:
        self.head, self.size, self._read = head, size, read
        self._totals: tuple[int, Lines, Lines] | None = None

    @classmethod
    def of(cls, sheet: Sheet) -> Sheets:
        return cls(sheet, lambda: [sheet])

    def __iter__(self) -> Iterator[Sheet]:
        count, comments, padded = 0, Lines(), Lines()
        for sheet in self._read():
            count, comments, padded = count + sheet.lines.size, comments + sheet.comments, padded + sheet.padded
            yield sheet
        self._totals = count, comments, padded

    @property
    def kept(self) -> bool:
        return self.size <= KEPT_BYTES

    @property
    def count(self) -> int:
        return self._counted()[0]

    @property
    def remarks(self) -> tuple[Remark, ...]:
        _, comments, padded = self._counted()
        remarks, name = [*self.head.remarks], self.head.path.name
        if comments.count:
            message = f"{name}: lines that start with # were left out ({comments})."
            remarks.append(Remark("comments-skipped", message, count=comments.count))
        if padded.count:
            message = (
                f"{name}: some lines end early ({padded}). "
                "The cells that they lack were taken to be the last ones, and blank."
            )
            remarks.append(Remark("short-rows", message, warning=True, count=padded.count))
        return tuple(remarks)

    def check_fits_memory(self) -> None:
        if self.size > MAX_BYTES:
            raise InputError(
                f"{self.head.path} holds more than {MAX_BYTES // 2**20} MiB of text. "
                "A table so large can only be converted to another text table.",
                "Split it into several files.",
            )

    def _counted(self) -> tuple[int, Lines, Lines]:
        if self._totals is None:
            deque(self, 0)
        assert self._totals is not None
        return self._totals


def texts(cells: Iterable[str]) -> NDArray[Any]:
    return np.array(list(cells), dtype=np.dtypes.StringDType())


def listed(items: Iterable[object], most: int = _SHOWN) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def quoted(text: str, most: int = 60) -> str:
    """Users' text for a message: on one line, and short."""
    return repr(text if len(text) <= most else f"{text[:most]}…")
