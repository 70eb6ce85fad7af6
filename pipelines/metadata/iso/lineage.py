"""A record's lineage: the statement, one process step for each operation, and the sources."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

from melrica.pipelines.files.sidecars import LINEAGE_SUFFIX
from melrica.pipelines.model.lineage import CrsEntry, FileEntry, Inherited, Lineage, StepEntry
from melrica.pipelines.model.mapping import MappedType

from ..lineage_view import crs_title, generations, inherited_by, input_names, parameters_of
from ..publisher import INCOMPLETE, Publisher
from ..python_data import UNLISTED_INPUTS
from .elements import node, party, reference_system, text, timestamp
from .quality import accuracy_sentences
from .wording import Wording

_NAMED_INPUTS = 6


def lineage_element(lineage: Lineage, publisher: Publisher, say: Wording) -> Element:
    contact, runs = publisher.contact, generations(lineage)
    records = inherited_by(runs)
    steps = [
        _step(step.description, step.when.isoformat() if step.when else None)
        for record in records
        for step in record.steps
    ]
    for run in runs:
        # Who made an earlier output is not known here.
        known = run is lineage and contact.organisation and contact.email
        steps += [
            _step(description, timestamp(run.created), party("processor", contact, "processor") if known else None)
            for description in _step_descriptions(run, say)
        ]
    files = {(file.sha256, file.path): (file, run) for run in runs for file in run.sources}
    return node(
        "lineage/LI_Lineage",
        text("statement", " ".join(_statement(runs, records, say))),
        steps,
        [text("source/LI_Source/description", description) for record in records for description in record.sources],
        [_source(file, run, say) for file, run in files.values()],
    )


def _step(description: str, when: str | None, processor: Element | None = None) -> Element:
    moment = node("dateTime/gco:DateTime", when) if when else None
    return node("processStep/LI_ProcessStep", text("description", description), moment, processor)


def _statement(runs: list[Lineage], records: list[Inherited], say: Wording) -> Iterator[str]:
    lineage = runs[-1]
    # A mosaic of earlier outputs has hundreds of runs behind it; the steps and sources list them all.
    for run in runs[-_NAMED_INPUTS:]:
        yield from _account(run, say)
    yield from accuracy_sentences(lineage, say)
    warnings = [remark for run in runs for remark in run.warnings if remark.code != INCOMPLETE]
    if warnings:
        yield say("warnings", warnings=say.remarks(warnings))
    if lineage.notes:
        yield say("notes", warnings=say.remarks(lineage.notes))
    yield say("full lineage", name=lineage.output + LINEAGE_SUFFIX)
    for statement in dict.fromkeys(record.statement for record in records if record.statement):
        yield say("earlier", statement=statement)


def _account(run: Lineage, say: Wording) -> Iterator[str]:
    names = input_names(run)
    names += map(str, run.statistics.get(UNLISTED_INPUTS, ()))
    inputs = ", ".join(names[:_NAMED_INPUTS]) or say("python data")
    if len(names) > _NAMED_INPUTS:
        inputs = say("and more", names=inputs, count=len(names) - _NAMED_INPUTS)
    version, day = run.software.get("melrica", ""), timestamp(run.created)[:10]
    yield say("made" if run.outputs else "handed over", output=run.output, inputs=inputs, version=version, day=day)
    if types := dict.fromkeys(mapped.type for mapped in run.mapping):
        yield say("harmonised", types=", ".join(types))
    if not run.steps:
        yield say("unchanged")
        return
    yield say(
        "route",
        source=_systems(layer.source_crs for layer in run.layers),
        target=_systems(layer.crs for layer in run.layers),
        operations="; ".join(dict.fromkeys(_title(step, say) for step in run.steps)),
    )


def _systems(references: Iterable[CrsEntry | None]) -> str:
    return ", ".join(dict.fromkeys(crs_title(crs) for crs in references if crs))


def _title(step: StepEntry, say: Wording) -> str:
    return say.term(step.name) + (f" [{step.code}]" if step.code else "")


def _name(file: FileEntry) -> str:
    return PurePosixPath(file.path).name


def _step_descriptions(run: Lineage, say: Wording) -> Iterator[str]:
    versions = (f"{name} {version}" for name, version in run.software.items())
    software = say("software", software=", ".join(versions))
    for step in run.steps:
        yield " ".join([*_operation(step, len(run.layers) > 1, say), software])
    if run.resampling:
        yield f"{say('resampled', method=say.kind_of('resampling', run.resampling))} {software}"
    for mapped in run.mapping:
        yield " ".join([*_mapping(mapped, say), software])


def _mapping(mapped: MappedType, say: Wording) -> Iterator[str]:
    yield say("mapped", layer=mapped.layer, type=mapped.type, namespace=mapped.namespace, count=mapped.count)
    if mapped.where:
        yield say("rows taken", where=mapped.where)
    if mapped.merge:
        yield say("merged")
    filled = (
        say("filled", name=item.name, source=say.source(item.source), filled=item.filled, count=mapped.count)
        for item in mapped.properties
        if item.source
    )
    yield say("properties", properties="; ".join(filled))
    for reason, names in mapped.voids.items():
        yield say("void", reason=reason, names=", ".join(names))


def _operation(step: StepEntry, name_layers: bool, say: Wording) -> Iterator[str]:
    yield say(
        "operation",
        action=say.kind_of("step", step.step),
        source=step.source,
        target=step.target,
        name=_title(step, say),
        method=say.term(step.method),
        publisher=step.publisher,
    )
    if not step.official:
        yield say("unofficial")
    if values := [f"{name} = {value}" for name, value in parameters_of(step)]:
        yield say("parameters", parameters="; ".join(values))
    for name, sha256 in step.files.items():
        yield say("file", name=name, sha256=sha256)
    figures = {"horizontal": step.accuracy.horizontal, "vertical": step.accuracy.vertical}
    # Zero marks what the operation does not touch, or computes exactly.
    if stated := [f"{say(axis)} {say.metres(value)}" for axis, value in figures.items() if value != 0]:
        yield say("stated", figures="; ".join(stated))
    if name_layers:
        yield say("layers", names=", ".join(step.layers))


def _source(file: FileEntry, run: Lineage, say: Wording) -> Element:
    role = say.kind_of("role", file.role)
    description = say("source", role=role, name=_name(file), size=file.size, sha256=file.sha256)
    references = [layer.source_crs for layer in run.layers if layer.source_crs and file.role == "input"]
    if references:
        description += " " + say("source system", names=_systems(references))
    systems = {crs.horizontal for crs in references}
    return node(
        "source/LI_Source",
        text("description", description),
        reference_system("sourceReferenceSystem", *systems) if len(systems) == 1 else None,
    )
