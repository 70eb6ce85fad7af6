"""Reading an ISO 19139 record that came from elsewhere, and so is not trusted."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..config.metadata import EMAIL, Role
from ..model.lineage import EarlierStep, Inherited

GMD = "http://www.isotc211.org/2005/gmd"
SIZE_LIMIT = 16 * 2**20
IDENTIFICATION = "identificationInfo/*"
LINEAGE = "dataQualityInfo/*/lineage/*"
ORGANISATION = "organisationName/*"
ADDRESS = "contactInfo/*/address/*/electronicMailAddress/*"


@dataclass(frozen=True)
class Contact:
    organisation: str | None
    email: str | None
    role: str


@dataclass(frozen=True)
class SourceRecord:
    """What is carried over. `contacts` answer for the record, and `responsible` for the data."""

    title: str | None = None
    abstract: str | None = None
    contacts: tuple[Contact, ...] = ()
    responsible: tuple[Contact, ...] = ()
    lineage: Inherited | None = None
    remarks: tuple[Remark, ...] = ()


def parse_record(path: Path, remedy: str) -> Any:
    """The `MD_Metadata` element. No entity is expanded, and nothing else is opened or fetched."""
    from lxml import etree

    try:
        with path.open("rb") as file:
            content = file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise InputError(f"The ISO record {path} cannot be read: {error.strerror}.", remedy) from error
    if len(content) > SIZE_LIMIT:
        raise InputError(f"The ISO record {path} is larger than {SIZE_LIMIT >> 20} MB.", remedy)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True)
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"The ISO record {path} is not well-formed XML: {error.msg}.", remedy) from error
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError(f"The ISO record {path} uses XML entities, which are never expanded.", remedy)
    # A catalogue's answer wraps the record in an envelope.
    records = list(root.iter(f"{{{GMD}}}MD_Metadata", "{*}MI_Metadata"))
    if len(records) != 1:
        raise InputError(f"{path} holds {len(records)} ISO 19139 records (gmd:MD_Metadata), not one.", remedy)
    return records[0]


def find(element: Any, path: str) -> list[Any]:
    """The elements at a path whose names are all in `gmd`."""
    return element.findall("/".join(name if name == "*" else f"{{{GMD}}}{name}" for name in path.split("/")))


def texts(element: Any, path: str) -> list[str]:
    return [text for found in find(element, path) if (text := (found.text or "").strip())]


def _first(element: Any, path: str) -> str | None:
    return next(iter(texts(element, path)), None)


def read_source_record(path: Path) -> SourceRecord:
    root = parse_record(path, "Correct the file, or take input.metadata out.")
    contacts = [_contact(party) for party in find(root, "contact/*")]
    responsible = [_contact(party) for party in find(root, f"{IDENTIFICATION}/pointOfContact/*")]
    remarks = []
    named = {contact.organisation for contact in (*contacts, *responsible) if not _complete(contact)}
    if unusable := sorted(name for name in named if name):
        message = f"{path.name} gives no valid e-mail address for {', '.join(unusable)}; INSPIRE needs one"
        remarks.append(Remark("contact-left-out", f"{message}, so the contact is left out.", warning=True))
    return SourceRecord(
        title=_first(root, f"{IDENTIFICATION}/citation/*/title/*"),
        abstract=_first(root, f"{IDENTIFICATION}/abstract/*"),
        contacts=tuple(filter(_complete, contacts)),
        responsible=tuple(filter(_complete, responsible)),
        lineage=_lineage(root),
        remarks=tuple(remarks),
    )


def _lineage(root: Any) -> Inherited:
    return Inherited(
        identifier=_first(root, "fileIdentifier/*"),
        statement=" ".join(texts(root, f"{LINEAGE}/statement/*")) or None,
        steps=tuple(
            EarlierStep(description=description, when=_moment(_first(step, "dateTime/*")))
            for step in find(root, f"{LINEAGE}/processStep/*")
            if (description := _first(step, "description/*"))
        ),
        sources=tuple(
            description
            for source in find(root, f"{LINEAGE}/source/*")
            if (description := _first(source, "description/*") or _first(source, "sourceCitation/*/title/*"))
        ),
    )


def _contact(party: Any) -> Contact:
    roles = (role.get("codeListValue") for role in find(party, "role/*"))
    return Contact(
        _first(party, ORGANISATION),
        next(filter(EMAIL.fullmatch, texts(party, ADDRESS)), None),
        next((role for role in roles if role in get_args(Role)), "pointOfContact"),
    )


def _complete(contact: Contact) -> bool:
    return bool(contact.organisation and contact.email)


def _moment(text: str | None) -> datetime | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text or "")
    return None
