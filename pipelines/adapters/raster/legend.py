"""What a band's codes stand for: category names and an attribute table, as GDAL's XML has them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest
from typing import NamedTuple

from lxml import etree

INTEGER, REAL, TEXT = "0", "1", "2"
GENERIC, COUNT, LEAST, VALUE = "0", "1", "3", "5"
_BOOKKEEPING = ("count", "histogram", "oid", "oid_", "objectid", "rowid")


class Column(NamedTuple):
    """`type` and `usage` are GDAL's numbers for them."""

    name: str
    type: str
    usage: str


@dataclass(frozen=True)
class Legend:
    """`names` go by code, from 0. `settings` are the table's own attributes, such as its type."""

    names: tuple[str, ...] = ()
    columns: tuple[Column, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    settings: tuple[tuple[str, str], ...] = ()

    @classmethod
    def from_xml(cls, band: etree._Element) -> Legend:
        names = tuple(name.text or "" for name in band.iterfind("CategoryNames/Category"))
        if (table := band.find("GDALRasterAttributeTable")) is None:
            return cls(names)
        columns = [
            Column(field.findtext("Name", ""), field.findtext("Type", TEXT), field.findtext("Usage", GENERIC))
            for field in table.iterfind("FieldDefn")
        ]
        rows = ([cell.text or "" for cell in row.iterfind("F")] for row in table.iterfind("Row"))
        settings = tuple((str(key), str(value)) for key, value in table.attrib.items())
        return cls(names, settings=settings).with_table(columns, rows)

    def with_table(self, columns: Sequence[Column], rows: Iterable[Sequence[str]]) -> Legend:
        """Counts of cells are left out, as they would be untrue of the output. So is a table of nothing else."""
        kept = [column.usage != COUNT and column.name.lower() not in _BOOKKEEPING for column in columns]
        if all(column.usage == VALUE or column.name.lower() == "value" for column in compress(columns, kept)):
            return Legend(self.names)
        return replace(
            self, columns=tuple(compress(columns, kept)), rows=tuple(tuple(compress(row, kept)) for row in rows)
        )

    def __bool__(self) -> bool:
        return any(self.names) or bool(self.columns)

    @property
    def names_classes(self) -> bool:
        """A table of ranges, or an athematic one, only colours a surface."""
        ranges = dict(self.settings).get("tableType") == "athematic" or any(c.usage == LEAST for c in self.columns)
        texts = [column.type == TEXT for column in self.columns]
        return any(self.names) or (not ranges and any(any(compress(row, texts)) for row in self.rows))

    def by_code(self, nodata: float | None = None) -> dict[int, str]:
        """One name for each code: its category name, or else the first text of its row."""
        found = dict(enumerate(self.names))
        text = next((at for at, column in enumerate(self.columns) if column.type == TEXT), None)
        if not any(self.names) and text is not None and self.names_classes:
            key = self._key
            found = {at if key is None else int(float(row[key])): row[text] for at, row in enumerate(self.rows)}
        return {code: name for code, name in sorted(found.items()) if name.strip() and code != nodata}

    @property
    def _key(self) -> int | None:
        return next((at for at, c in enumerate(self.columns) if c.usage == VALUE or c.name.lower() == "value"), None)

    def joined(self, other: Legend) -> Legend | None:
        """One legend for both, or None if they give a code two meanings."""
        pairs = list(zip_longest(self.names, other.names, fillvalue=""))
        if any(ours and theirs and ours != theirs for ours, theirs in pairs):
            return None
        names = tuple(ours or theirs for ours, theirs in pairs)
        if not (self.columns and other.columns) or (self.columns, self.rows) == (other.columns, other.rows):
            return replace(self if self.columns else other, names=names)
        if (key := self._key) is None or self.columns != other.columns:
            return None
        rows = {row[key]: row for row in self.rows}
        if any(rows.setdefault(row[key], row) != row for row in other.rows):
            return None
        return replace(self, names=names, rows=tuple(rows.values()))

    def add_to(self, band: etree._Element) -> None:
        if self.names:
            names = etree.SubElement(band, "CategoryNames")
            for name in self.names:
                etree.SubElement(names, "Category").text = name
        if self.columns:
            table = etree.SubElement(band, "GDALRasterAttributeTable", dict(self.settings))
            for index, column in enumerate(self.columns):
                field = etree.SubElement(table, "FieldDefn", index=str(index))
                for tag, text in zip(("Name", "Type", "Usage"), column, strict=True):
                    etree.SubElement(field, tag).text = text
            for index, cells in enumerate(self.rows):
                row = etree.SubElement(table, "Row", index=str(index))
                for cell in cells:
                    etree.SubElement(row, "F").text = cell
