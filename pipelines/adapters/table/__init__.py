"""Tables of points: delimited text, workbooks and point layers in; text and point layers out."""

from .reading import TableNumbers, TablePoints, read_numbers, read_points
from .suffixes import OUTPUT_SUFFIXES, SUFFIXES, is_table

__all__ = [
    "OUTPUT_SUFFIXES",
    "SUFFIXES",
    "TableNumbers",
    "TablePoints",
    "is_table",
    "read_numbers",
    "read_points",
]
