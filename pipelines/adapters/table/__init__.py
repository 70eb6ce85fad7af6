"""Tables of points: delimited text, workbooks and point layers in; text and point layers out."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .suffixes import OUTPUT_SUFFIXES as OUTPUT_SUFFIXES
from .suffixes import SUFFIXES as SUFFIXES
from .suffixes import is_table as is_table

if TYPE_CHECKING:
    from .conversion import convert as convert
    from .planning import describe as describe
    from .planning import lay_out as lay_out
    from .reading import TableNumbers as TableNumbers
    from .reading import TablePoints as TablePoints
    from .reading import read_numbers as read_numbers
    from .reading import read_points as read_points

_HOMES = {"convert": "conversion", "describe": "planning", "lay_out": "planning"} | dict.fromkeys(
    ("TableNumbers", "TablePoints", "read_numbers", "read_points"), "reading"
)


def __getattr__(name: str) -> Any:
    """Choosing an adapter needs the suffixes alone, so the rest is imported on first use."""
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
