"""An output against its lineage: checksums, the CRS and the counts as reread, and the ISO record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError, MelricaError

from ..adapters.raster.formats import is_index
from ..adapters.registry import kind_named
from ..files.checksums import sha256
from ..files.sidecars import LINEAGE_SUFFIX, RECORD_SUFFIX, beside
from ..metadata.publisher import INCOMPLETE
from ..metadata.source_record import ADDRESS, IDENTIFICATION, LINEAGE, ORGANISATION, find, parse_record, texts
from ..model.lineage import FileEntry, LayerEntry, Lineage, read_lineage

# Each mandatory element: what it is, where, and the key that gives it if only the publisher can.
_MANDATORY = (
    ("language", "language/*", None),
    ("hierarchy level", "hierarchyLevel/*", None),
    ("contact organisation", f"contact/*/{ORGANISATION}", "organisation"),
    ("contact e-mail address", f"contact/*/{ADDRESS}", "email"),
    ("date stamp", "dateStamp/*", None),
    ("title", f"{IDENTIFICATION}/citation/*/title/*", "title"),
    ("date", f"{IDENTIFICATION}/citation/*/date/*/date/*", None),
    ("resource identifier", f"{IDENTIFICATION}/citation/*/identifier/*/code/*", None),
    ("abstract", f"{IDENTIFICATION}/abstract/*", "abstract"),
    ("responsible organisation", f"{IDENTIFICATION}/pointOfContact/*/{ORGANISATION}", "organisation"),
    ("INSPIRE theme", f"{IDENTIFICATION}/descriptiveKeywords/*/thesaurusName/*/title/*", "theme"),
    ("limitations on public access", f"{IDENTIFICATION}/resourceConstraints/*/accessConstraints/*", "access"),
    ("conditions of use", f"{IDENTIFICATION}/resourceConstraints/*/useConstraints/*", "licence"),
    ("spatial representation type", f"{IDENTIFICATION}/spatialRepresentationType/*", None),
    ("resource language", f"{IDENTIFICATION}/language/*", None),
    ("topic category", f"{IDENTIFICATION}/topicCategory/*", "topic"),
    ("format", "distributionInfo/*/distributionFormat/*/name/*", None),
    ("conformity result", "dataQualityInfo/*/report/DQ_DomainConsistency/result/*/explanation/*", None),
    ("lineage statement", f"{LINEAGE}/statement/*", None),
)
_BOUNDING_BOX = f"{IDENTIFICATION}/extent/*/geographicElement/EX_GeographicBoundingBox"
_SYSTEMS = "referenceSystemInfo/*/referenceSystemIdentifier/*/code/*"


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "failed"]
    message: str


def verify_output(output: Path) -> list[Finding]:
    """Every check that was made. `output` may also be its lineage file."""
    output = output.with_name(output.name.removesuffix(LINEAGE_SUFFIX)) if output.name else output
    if not output.name or not beside(output, LINEAGE_SUFFIX).is_file():
        raise InputError(
            f"{output} has no lineage: there is no {output.name}{LINEAGE_SUFFIX} beside it.",
            "Give a file that Melrica wrote, and keep its lineage in the same folder.",
        )
    lineage = read_lineage(beside(output, LINEAGE_SUFFIX))
    if lineage.output != output.name:
        message = f"The lineage beside {output.name} is that of {lineage.output}; one of them was renamed."
        return [Finding("failed", message)]
    findings = [_checksum(output.parent, file) for file in lineage.outputs]
    if output.name not in (file.path for file in lineage.outputs):
        findings.append(Finding("failed", f"The lineage holds no checksum for {output.name}."))
    intact = all(finding.verdict == "ok" for finding in findings)
    # An index of tiles that has been changed could point anywhere, so it is not followed.
    if output.is_file() and (intact or not is_index(output)):
        findings += [finding for layer in lineage.layers for finding in _layer(output, lineage, layer)]
    return [*findings, *_record(beside(output, RECORD_SUFFIX), lineage)]


def _checksum(folder: Path, file: FileEntry) -> Finding:
    path = folder / file.path
    if not path.is_file():
        return Finding("failed", f"{file.path} is missing.")
    try:
        found, size = sha256(path), path.stat().st_size
    except OSError as error:
        return Finding("failed", f"{file.path} cannot be read: {error.strerror}.")
    if found == file.sha256:
        return Finding("ok", f"{file.path} has the SHA-256 checksum that the lineage gives.")
    resized = f" It has {size} bytes, not {file.size}." if size != file.size else ""
    return Finding(
        "failed",
        f"{file.path} has changed since it was written: its SHA-256 checksum is {found}, "
        f"and the lineage gives {file.sha256}.{resized}",
    )


def _layer(output: Path, lineage: Lineage, layer: LayerEntry) -> Iterator[Finding]:
    name = output.name if len(lineage.layers) == 1 else f"Layer {layer.name}"
    kind = kind_named(lineage.kind)
    writing = kind.writing_of(output)
    try:
        # A single layer may be named after the output, and not after the input.
        reread = kind.read_back(output, layer.name if len(lineage.layers) > 1 else None)
        if layer.crs:
            yield _crs(name, reread.crs, layer.crs.wkt, bool(writing and writing.holds_compound_crs))
    # A damaged file can make a reader raise anything at all.
    except Exception as error:
        cause = error.cause if isinstance(error, MelricaError) else f"{error}."
        yield Finding("failed", f"{name} cannot be read back: {cause}")
        return
    unit = kind.written_unit
    if reread.count == layer.count:
        yield Finding("ok", f"{name} holds {layer.count} {unit}.")
    else:
        yield Finding("failed", f"{name} holds {reread.count} {unit}, and the lineage gives {layer.count}.")


def _crs(name: str, text: str | None, stated_wkt: str, holds_any: bool) -> Finding:
    stated = recognise(stated_wkt).reference
    if text is None:
        verdict: Literal["failed", "note"] = "failed" if holds_any else "note"
        return Finding(verdict, f"{name} carries no CRS of its own; the lineage gives {stated.label}.")
    found = recognise(text).reference
    both = found.vertical and stated.vertical and found.vertical.same_as(stated.vertical)
    if found.horizontal.same_as(stated.horizontal):
        if both or found.vertical == stated.vertical:
            return Finding("ok", f"{name} reads back with the CRS {stated.label}.")
        if found.vertical is None and not holds_any:
            return Finding("note", f"{name} reads back as {found.label}; only the lineage says {stated.label}.")
    return Finding("failed", f"{name} reads back with the CRS {found.label}, and the lineage gives {stated.label}.")


def _record(path: Path, lineage: Lineage) -> list[Finding]:
    try:
        root = parse_record(path, "")
    except InputError as error:
        return [Finding("failed", error.cause)]
    withheld = " ".join(remark.message for remark in lineage.warnings if remark.code == INCOMPLETE)
    findings = []
    for what, where, key in _MANDATORY:
        if texts(root, where):
            continue
        if key and f"metadata.{key}" in withheld:
            findings.append(Finding("note", f"{path.name} has no {what}: metadata.{key} was not given."))
        else:
            findings.append(Finding("failed", f"{path.name} has no {what}, which is mandatory."))
    if not find(root, _BOUNDING_BOX):
        if lineage.extent:
            findings.append(Finding("failed", f"{path.name} has no bounding box, which is mandatory."))
        else:
            findings.append(Finding("note", f"{path.name} has no bounding box: the output has no positions."))
    if texts(root, "fileIdentifier/*") != [lineage.identifier]:
        findings.append(Finding("failed", f"{path.name} does not have the lineage's identifier."))
    references = [layer.crs for layer in lineage.layers if layer.crs]
    systems = {system for crs in references for system in (crs.horizontal, crs.vertical) if system}
    for system in sorted({system.code or system.name for system in systems} - set(texts(root, _SYSTEMS))):
        findings.append(Finding("failed", f"{path.name} does not name the CRS {system}."))
    return findings or [Finding("ok", f"{path.name} has every mandatory element.")]
