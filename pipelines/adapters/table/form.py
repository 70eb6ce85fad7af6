"""The form of a table's output."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from melrica.pipelines.model.plan import Layout


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    header: bool


@dataclass(frozen=True, kw_only=True)
class TableLayout(Layout):
    """`dialect` is None for a point layer. `names` heads the input's columns and then the added ones."""

    dialect: Dialect | None
    names: tuple[str, ...]
    needs: tuple[str, ...]
    """The roles, besides x and y, that every row must have."""
    targets: Mapping[str, int]
    """The column that takes each result: x, y, z, a velocity, a further height, or what a step adds."""
    decimals: Mapping[int, int]
    """Of each of those columns."""
    count: int
    """Of the rows that are to be converted."""
    skipped: tuple[dict[str, Any], ...]
    """The others, as the lineage lists them."""
    rounded: tuple[str, ...]
    """The roles that `output.decimals` rounds."""
