"""GML against the XML schemas that it names, taken from a folder. Nothing is fetched."""

from __future__ import annotations

from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from lxml import etree

from melrica.transforms.errors import InputError

from ..running.read_back import Finding

_XSD = "{http://www.w3.org/2001/XMLSchema}"
_LOCATIONS = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"
_MEMBER, _ID = "{http://www.opengis.net/wfs/2.0}member", "{http://www.opengis.net/gml/3.2}id"
_SAFELY: dict[str, Any] = {"resolve_entities": False, "no_network": True, "huge_tree": True}


class _Folder(etree.Resolver):
    """Answers every address from the folder, and keeps the names of the elements that the schemas declare."""

    def __init__(self, folder: Path) -> None:
        self.files = sorted(
            (file for file in folder.rglob("*.xsd") if file.is_file()), key=lambda file: len(file.parts)
        )
        self.missing: list[str] = []
        self.elements: set[str] = set()

    def resolve(self, url: str, public_id: str | None, context: Any) -> Any:  # type: ignore[override]
        if (file := self._find(url)) is None:
            self.missing.append(url)
            return self.resolve_string("<missing/>", context, base_url=url)
        root = etree.fromstring(content := file.read_bytes(), etree.XMLParser(**_SAFELY))
        space = root.get("targetNamespace")
        self.elements.update(f"{{{space}}}{item.get('name')}" for item in root.iterchildren(f"{_XSD}element"))
        return self.resolve_string(content, context, base_url=url)

    def _find(self, url: str) -> Path | None:
        """By host and path; or, for a copy without the hosts' folders, by the end of the path."""
        address = urlsplit(url)
        parts = (address.netloc, *PurePosixPath(address.path).parts[1:])
        # The folders of the theme and of its version must be there: other versions have files of the same name.
        for start in range(max(len(parts) - 2, 2)):
            if found := next((file for file in self.files if file.parts[start - len(parts) :] == parts[start:]), None):
                return found
        return None


def validate(path: Path, folder: Path) -> Finding:
    try:
        schema, declared = _schema_for(path, folder)
        count = 0
        with path.open("rb") as file:
            members = etree.iterparse(file, tag=_MEMBER, **_SAFELY)
            for _, member in members:
                # Each is validated alone: within the collection, an element that no schema has would be passed over.
                for feature in member.iterchildren("*"):
                    name = f"{etree.QName(feature).localname} {feature.get(_ID)} in {path.name}"
                    if feature.tag not in declared:
                        return Finding("failed", f"{name} is of a type that the schemas do not have.")
                    if not schema.validate(feature):
                        return Finding("failed", f"{name} is not valid: {_first_error(schema)}")
                    count += 1
                member.clear()
                while (earlier := member.getprevious()) is not None and earlier.tag == _MEMBER:
                    member.getparent().remove(earlier)
            if not schema.validate(members.root):
                return Finding("failed", f"{path.name} is not valid: {_first_error(schema)}")
    except (etree.XMLSyntaxError, OSError) as error:
        return Finding("failed", f"{path.name} cannot be validated: {error}.")
    return Finding("ok", f"{path.name} is valid against its schemas, with {count} feature{'s' * (count != 1)}.")


def _first_error(schema: etree.XMLSchema) -> str:
    return next(iter(schema.error_log)).message.rstrip(".") + "."  # type: ignore[call-overload]


def _schema_for(path: Path, folder: Path) -> tuple[etree.XMLSchema, set[str]]:
    with path.open("rb") as file:
        words = next(etree.iterparse(file, ("start",), **_SAFELY))[1].get(_LOCATIONS, "").split()
    parser, resolver = etree.XMLParser(**_SAFELY), _Folder(folder)
    parser.resolvers.add(resolver)
    entry = parser.makeelement(f"{_XSD}schema")
    for namespace, location in zip(words[::2], words[1::2], strict=False):
        etree.SubElement(entry, f"{_XSD}import", namespace=namespace, schemaLocation=location)
    try:
        return etree.XMLSchema(entry), resolver.elements
    except etree.XMLSchemaParseError as error:
        lacks = f"{folder} lacks the schema {resolver.missing[0]}" if resolver.missing else None
        raise InputError(
            f"{lacks or f'The schemas in {folder} cannot be used'}, so {path.name} cannot be validated"
            + ("." if lacks else f": {error}."),
            "Give a folder with copies of INSPIRE's and OGC's schemas and of all that they import, laid out by host "
            "and path, as in schemas.opengis.net/gml/3.2.1/gml.xsd.",
        ) from error
