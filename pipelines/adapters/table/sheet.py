"""A table as its file holds it: columns of text, none of which has a meaning yet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from melrica.transforms.operation import Remark

if TYPE_CHECKING:
    from ..vector.point_layers import PointLayer

Texts = NDArray[Any]
Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""


@dataclass(frozen=True)
class Fault:
    """Why a row cannot be used. `column` counts from 0, and is None when the whole row is to blame."""

    column: int | None
    problem: str
    remedy: str = ""
    """A way out besides correcting or skipping the row."""


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """`names` is None without a header. `faults` is keyed by row, from 0; `lines` holds what users count."""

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
    remarks: tuple[Remark, ...] = ()
    crs: str | None = None
    geometry: Mapping[str, int] = field(default_factory=dict)
    """Which columns were made from a layer's geometry, by axis."""
    layer: PointLayer | None = None
    """The layer that the sheet was made from, whose fields are the first columns."""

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


def texts(cells: Iterable[str]) -> Texts:
    return np.array(list(cells), dtype=np.dtypes.StringDType())


def listed(items: Iterable[object], most: int = 10) -> str:
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def quoted(text: str, most: int = 60) -> str:
    """Users' text for a message: on one line, and short."""
    return repr(text if len(text) <= most else f"{text[:most]}…")
