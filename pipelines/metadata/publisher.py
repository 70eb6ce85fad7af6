"""What only the publisher knows: the `metadata` block, over the input's own record. Nothing is invented."""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..adapters.registry import kind_named
from ..config.metadata import Metadata
from ..model.plan import Plan
from .source_record import Contact, SourceRecord, read_source_record

INCOMPLETE = "metadata-incomplete"
"""The code of the warning that lists the missing keys."""
_REQUIRED = ("title", "abstract", "organisation", "email", "namespace", "theme", "topic", "access", "licence")
_FOR_COVERAGE = ("namespace", "surface_type")


@dataclass(frozen=True)
class Publisher:
    """`stated` is the `metadata` block, with what the input's record and the data's nature add to it."""

    stated: Metadata
    identifier: str
    """A UUID that reruns keep."""
    earlier: SourceRecord
    remarks: tuple[Remark, ...] = ()

    @property
    def contact(self) -> Contact:
        return Contact(self.stated.organisation, self.stated.email, self.stated.role)

    @property
    def contacts(self) -> tuple[Contact, ...]:
        """The publisher, then the others whom the input's record holds responsible for the data."""
        own = self.contact
        return tuple(dict.fromkeys([own, *self.earlier.responsible]))

    @property
    def code(self) -> str:
        """The data set's name within the publisher's namespace."""
        return self.stated.identifier or self.identifier

    @property
    def uri(self) -> str:
        namespace = self.stated.namespace
        if namespace is None:
            return f"urn:uuid:{self.identifier}"
        return namespace + ("" if namespace[-1] in "/#=:" else "/") + quote(self.code)


def resolve_publisher(plan: Plan) -> Publisher:
    stated, stem = plan.pipeline.metadata, plan.stem
    _refuse_shared_identifier(plan)
    record = input_record_path(plan)
    earlier = read_source_record(record) if record else SourceRecord()
    named = {key: getattr(stated, key) for key in ("title", "abstract", "identifier")}
    filled = {key: text.replace("{stem}", stem) for key, text in named.items() if text}
    implied = {key: value for key, value in _implied(plan, earlier).items() if getattr(stated, key) is None}
    stated = stated.model_copy(update=implied | filled)
    remarks = (*earlier.remarks, *_check_complete(stated, has_coverage(plan)))
    return Publisher(stated, _identifier(plan, stated), earlier, remarks)


def has_coverage(plan: Plan) -> bool:
    return plan.pipeline.output.profile == "inspire" and not plan.layout.mapping


def input_record_path(plan: Plan) -> Path | None:
    """`input.metadata`, in which `{stem}` lets each input of a batch have its own."""
    path = plan.pipeline.input.metadata
    return path and Path(str(path).replace("{stem}", plan.stem))


def _implied(plan: Plan, earlier: SourceRecord) -> dict[str, object]:
    implied: dict[str, object] = {"title": earlier.title, "abstract": earlier.abstract}
    organisation = plan.pipeline.metadata.organisation
    for contact in (*earlier.contacts, *earlier.responsible):
        # Another organisation's address is never put under the publisher's name.
        if organisation in (None, contact.organisation):
            implied |= {"organisation": contact.organisation, "email": contact.email}
            break
    if kind_named(plan.layout.kind).gridded and any(chain.target.vertical for chain in plan.chains):
        implied |= {"theme": ("el",), "topic": ("elevation",)}
    for key in ("theme", "topic"):
        if found := tuple(dict.fromkeys(filter(None, (getattr(item, key) for item in plan.layout.mapping)))):
            implied[key] = found
    return implied


def _check_complete(stated: Metadata, coverage: bool) -> tuple[Remark, ...]:
    def lacking(keys: tuple[str, ...]) -> str:
        return ", ".join(f"metadata.{key}" for key in keys if getattr(stated, key) is None)

    remedy = "Give them under `metadata:` or in a publisher profile."
    if coverage and (keys := lacking(_FOR_COVERAGE)):
        raise PipelineError(
            f"The ElevationGridCoverage of `output.profile: inspire` needs {keys}.",
            "Under `metadata:`, `namespace` is the URI that your identifiers start with, "
            "and `surface_type` is DTM or DSM.",
            ("metadata",),
        )
    if not (keys := lacking((*_REQUIRED, "acquired") if coverage else _REQUIRED)):
        return ()
    cause = f"The ISO record lacks what INSPIRE requires and only the publisher knows: {keys}."
    if stated.strict:
        raise PipelineError(cause, f"{remedy} `metadata.strict` makes this an error.", ("metadata", "strict"))
    return (Remark(INCOMPLETE, f"{cause} {remedy}", warning=True),)


def in_batch(plan: Plan) -> bool:
    """Whether the input is one of several that a folder or a glob may give, each with its own output."""
    source = plan.pipeline.input
    return plan.dataset.path != source.path and plan.output != plan.pipeline.output.path and not source.mosaic


def _refuse_shared_identifier(plan: Plan) -> None:
    identifier = plan.pipeline.metadata.identifier
    if identifier and "{stem}" not in identifier and in_batch(plan):
        raise PipelineError(
            f"Every output of this batch would have the identifier {identifier}.",
            "Put {stem} in metadata.identifier, or leave it out to give each output a UUID.",
            ("metadata", "identifier"),
        )


def _identifier(plan: Plan, stated: Metadata) -> str:
    """A UUID from names alone, so that neither new data nor a move of the whole project changes it."""
    if stated.identifier:
        names = [stated.namespace or "", plan.output.name, stated.identifier]
    else:
        folder = plan.pipeline.folder or plan.output.parent
        shared = next((up for up in (folder, *folder.parents) if up in plan.output.parents), plan.output.anchor)
        source = plan.pipeline.input.path if plan.pipeline.input.mosaic else plan.dataset.path
        targets = sorted({chain.target.label for chain in plan.chains})
        names = [stated.namespace or "", plan.output.relative_to(shared).as_posix(), source.name, *targets]
    return str(uuid.uuid5(uuid.NAMESPACE_URL, quote("\n".join(names), errors="surrogateescape")))
