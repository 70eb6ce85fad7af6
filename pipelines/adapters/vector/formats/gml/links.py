"""The geometries that others point to with xlink:href. They wait on disk, as a link may point far ahead."""

from __future__ import annotations

import sqlite3
from copy import deepcopy

from lxml import etree

from .elements import Element, geometry_type, id_of
from .files import Document
from .positions import Context
from .stream import SAFELY, records_of


class Links:
    """Of one document. A first reading only notes what is asked for; `collect` then looks for that."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")
        self.database.execute("CREATE TABLE links (id TEXT PRIMARY KEY, xml BLOB) WITHOUT ROWID")
        self.parser = etree.XMLParser(huge_tree=True, **SAFELY)
        self.waiting = False

    def close(self) -> None:
        self.database.close()

    def target(self, href: str) -> Element | None:
        if not href.startswith("#"):
            return None
        row = self.database.execute("SELECT xml FROM links WHERE id = ?", (href[1:],)).fetchone()
        if row is None:
            self.database.execute("INSERT INTO links VALUES (?, NULL)", (href[1:],))
            self.waiting = True
        return etree.fromstring(row[0], self.parser) if row and row[0] else None

    def is_target(self, element: Element) -> bool:
        query = "SELECT 1 FROM links WHERE id = ?"
        return self.database.execute(query, (id_of(element),)).fetchone() is not None

    def collect(self, document: Document) -> bool:
        """Whether any of the links that are new since the last time leads to a geometry."""
        found, waiting, self.waiting = False, self.waiting, False
        for role, record, context in records_of(document) if waiting else ():
            if role == "collection":
                continue
            for element in record.iter():
                if id_of(element) and geometry_type(element) and self.is_target(element):
                    query = "UPDATE links SET xml = ? WHERE id = ? AND xml IS NULL"
                    row = (_standing_alone(element, record, context), id_of(element))
                    found |= self.database.execute(query, row).rowcount > 0
        return found


def _standing_alone(element: Element, record: Element, context: Context) -> bytes:
    """The geometry with the CRS and dimension that it has in its own place."""
    lineage = [element, *element.iterancestors()]
    for ancestor in reversed(lineage[: lineage.index(record) + 1]):
        context = context.within(ancestor).of_feature(ancestor)
    copy = deepcopy(element)
    if context.srs:
        copy.set("srsName", context.srs.name)
    if context.dimension:
        copy.set("srsDimension", str(context.dimension))
    return etree.tostring(copy, with_tail=False)
