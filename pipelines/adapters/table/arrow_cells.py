"""A column of text in Arrow's memory, worked on without making a Python string of each cell."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from melrica.transforms.area import Floats
from melrica.transforms.points import Mask

from ..arrow_buffers import array_of, strings, values_of


@dataclass(frozen=True)
class ArrowCells:
    """Indexed as a numpy array of text is."""

    array: pa.Array

    @classmethod
    def of(cls, cells: Sequence[str]) -> ArrowCells:
        return cls(strings(cells))

    @property
    def size(self) -> int:
        return len(self.array)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, slice):
            return ArrowCells(self.array[rows])
        if not isinstance(rows, np.ndarray):
            return self.array[int(rows)].as_py()
        return ArrowCells(self.array.filter(array_of(rows)) if rows.dtype == bool else self.array.take(array_of(rows)))

    def tolist(self) -> list[str]:
        return self.array.to_pylist()

    def lengths(self) -> NDArray[np.int32]:
        """In bytes."""
        return values_of(pc.binary_length(self.array), np.int32)

    def holds_any(self, characters: str) -> bool:
        """Of these ASCII characters, in any cell. Much quicker than `matching`."""
        _, ends, data = self.array.buffers()
        start, end = np.frombuffer(ends, np.int32)[[self.array.offset, self.array.offset + self.size]]
        content = data[start:end].to_pybytes() if end > start else b""
        return any(character in content for character in characters.encode())

    def matching(self, pattern: str) -> Mask:
        """Where a regular expression is found, in the syntax of RE2."""
        return values_of(pc.match_substring_regex(self.array, pattern).cast(pa.uint8()), np.bool_)

    def replaced(self, rows: Mask, cells: Sequence[str]) -> ArrowCells:
        return ArrowCells(pc.replace_with_mask(self.array, array_of(rows), strings(cells))) if cells else self

    def plain_numbers(self, mark: str, pattern: str) -> Floats:
        """Not finite where a cell is anything but a bare number, which is what `pattern` matches."""
        if mark == "." or not self.holds_any("."):
            with suppress(pa.ArrowInvalid):
                return self._floats(mark).copy()
        trimmed = ArrowCells(pc.ascii_trim(self.array, " "))
        plain = trimmed.matching(f"^{pattern}$")
        values = np.full(self.size, np.nan)
        values[plain] = trimmed[plain]._floats(mark)
        return values

    def _floats(self, mark: str) -> Floats:
        pointed = self.array if mark == "." else pc.replace_substring(self.array, mark, ".")
        return values_of(pointed.cast(pa.float64()), np.float64)
