"""The features of a GML document, one at a time. Nothing is fetched, and no entity is expanded."""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, Any, Literal

from lxml import etree

from melrica.transforms.errors import InputError

from ...model.layer import damaged, reading
from .elements import HREF, Element, geometry_type, id_of, is_bounds, local
from .files import UNPACKING_ERRORS, Document
from .positions import Context

SAFELY: dict[str, Any] = {"resolve_entities": False, "no_network": True, "remove_comments": True, "remove_pis": True}
Role = Literal["feature", "collection", "other"]

_FME = "http://www.safe.com/gml/fme"
_FIRST_BLOCK, _BLOCK = 4096, 1 << 18
_COLLECTIONS = ("FeatureCollection", "SpatialDataSet", "additionalObjects")


def records_of(document: Document) -> Iterator[tuple[Role, Element, Context]]:
    """Each collection as it starts, and each feature or other element of one whole; that is cleared afterwards."""
    with reading(document.path, *UNPACKING_ERRORS), document.open() as file:
        try:
            yield from _Tree(document, file).records()
        except etree.XMLSyntaxError as error:
            if "encoding" in error.msg.lower() or "utf-8" in error.msg.lower():
                raise InputError(
                    f"The text of {document} is not in the encoding that its first line states, or else in UTF-8.",
                    'State the true one there, as in <?xml version="1.0" encoding="windows-1252"?>.',
                ) from error
            raise damaged(str(document), f"it is not well-formed XML: {error.msg}") from error
        except RecursionError:
            raise damaged(str(document), "its elements are nested without end") from None


class _Tree:
    """A tree that grows at its end as the file is parsed, and is cut back from its start.

    Asking lxml for an event at every element would take longer than the parsing does.
    """

    def __init__(self, document: Document, file: IO[bytes]) -> None:
        self.document, self.file, self.at_end = document, file, False
        self.parser = etree.XMLPullParser(("start",), huge_tree=True, **SAFELY)
        self.parser = etree.XMLPullParser(("start",), tag=self._root().tag, huge_tree=True, **SAFELY)
        file.seek(0)
        self.at_end = False
        self.root = self._root()
        self.has_doctype = bool(self.root.getroottree().docinfo.doctype)

    def records(self) -> Iterator[tuple[Role, Element, Context]]:
        root, name = self.root, local(self.root.tag)
        if name.endswith("ExceptionReport"):
            said = " ".join("".join(self._whole(root).itertext()).split())[:300].rstrip(".")
            raise InputError(f"{self.document} is a server's error report, not data: {said}.", "Download it again.")
        context = Context(by_register=_FME in root.nsmap.values())
        if name.endswith(_COLLECTIONS) or self._role(root) != "feature":
            yield from self._collection(root, context)
        else:
            yield "feature", self._whole(root), context

    def _collection(self, collection: Element, context: Context) -> Iterator[tuple[Role, Element, Context]]:
        context, of_members = context.within(collection), _is_member(collection)
        yield "collection", collection, context
        while not len(collection) and not self._has_ended(collection):
            self._grow()
        child = next(iter(collection), None)
        while child is not None:
            if not isinstance(child.tag, str):
                raise self._entities()
            if local(child.tag) == "boundedBy" and is_bounds(self._whole(child)):
                context = context.bounded_by(child)
            elif (role := self._member_role(child) if of_members else self._role(child)) == "collection":
                yield from self._collection(child, context)
            else:
                yield role, self._whole(child), context
            done, child = child, self._whole(child).getnext()
            if child is not None:  # The parser may still be adding to the last one's tail.
                done.clear()
                collection.remove(done)

    def _member_role(self, element: Element) -> Role:
        name = local(element.tag)
        while not name.endswith(_COLLECTIONS):
            ended = self._has_ended(element)
            if next(element.iterchildren("{*}featureMember", "{*}featureMembers"), None) is not None:
                break
            if ended:
                return "feature"
            self._grow()
        return "collection"

    def _role(self, element: Element) -> Role:
        """Outside a member only its content tells what an element is, so as much is parsed as that takes."""
        if _is_member(element):
            return "collection" if element.get(HREF) is None or len(self._whole(element)) else "other"
        while True:
            ended = self._has_ended(element)
            if self.has_doctype:
                self._refuse_entities(element)
            if (role := _evident_role(element, ended, element is self.root)) or ended:
                return role or "other"
            self._grow()

    def _root(self) -> Element:
        while not (events := list(self.parser.read_events())):
            self._feed(_FIRST_BLOCK)
        root = events[0][1]
        declarations = root.getroottree().docinfo.internalDTD
        if declarations is not None and declarations.entities():
            raise self._entities()
        return root

    def _feed(self, size: int) -> None:
        if block := self.file.read(size):
            self.parser.feed(block)
        else:
            self.at_end = True
            self.parser.close()

    def _grow(self) -> None:
        self._feed(_BLOCK)
        list(self.parser.read_events())

    def _has_ended(self, element: Element | None) -> bool:
        while element is not None and element.getnext() is None:
            element = element.getparent()
        return element is not None or self.at_end

    def _whole(self, element: Element) -> Element:
        while not self._has_ended(element):
            self._grow()
        if self.has_doctype:
            self._refuse_entities(element)
        return element

    def _refuse_entities(self, element: Element) -> None:
        if next(element.iter(etree.Entity), None) is not None:
            raise self._entities()

    def _entities(self) -> InputError:
        return InputError(
            f"{self.document} has XML entities of its own, which Melrica never expands.",
            "If you trust the file, expand them first, as `xmllint --noent --dropdtd` does.",
        )


def _is_member(element: Element) -> bool:
    return local(element.tag).lower().endswith(("member", "members"))


def _wraps_geometry(element: Element) -> bool:
    """Whether it is a property, by GML's custom of a small first letter, with only more of them above a geometry."""
    while len(element) == 1 and local(element.tag)[0].islower() and not id_of(element):
        if geometry_type(element := element[0]):
            return True
    return False


def _evident_role(element: Element, ended: bool, is_root: bool = False) -> Role | None:
    """A feature has an id or a geometry, and a collection has members or features."""
    if geometry_type(element):
        return "feature" if is_root else "other"
    name = local(element.tag)
    if name.endswith(_COLLECTIONS) or any(_is_member(child) and len(child) for child in element):
        return "collection"
    if name.lower() in ("metadata", "metadataproperty"):
        return "other"
    if name.endswith("_feature") or (id_of(element) and len(element) and not is_root):
        return "feature" if ended else None
    for child in element:
        if is_bounds(child):
            continue
        if geometry_type(child) or any(map(geometry_type, child)):
            return "feature" if is_root or not name[0].islower() or not geometry_type(child) else "other"
        if name[0].isupper() and _wraps_geometry(child):
            return "feature"
        if _evident_role(child, ended or child.getnext() is not None) in ("feature", "collection"):
            # A lone feature, as a WFS gives for one id, may keep its geometry in a nested object.
            is_property = local(child.tag)[0].islower() and len(child) == 1 and not id_of(child)
            if not (is_root and id_of(element) and is_property):
                return "collection"
            if ended:
                return "feature"
    return None
