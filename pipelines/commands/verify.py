"""An output against its lineage: checksums, the CRS and the counts as reread, and the ISO record."""

from __future__ import annotations

import math
import re
from pathlib import Path

from melrica.transforms.errors import InputError

from ..adapters.raster.formats import is_index
from ..files.checksums import sha256
from ..files.sidecars import LINEAGE_SUFFIX, RECORD_SUFFIX, beside
from ..metadata.publisher import INCOMPLETE
from ..metadata.source_files import unlisted_in
from ..metadata.source_record import ADDRESS, IDENTIFICATION, LINEAGE, ORGANISATION, find, parse_record, texts
from ..model.lineage import FileEntry, Lineage, read_lineage
from ..running.read_back import Finding, check_layers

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


def verify_output(output: Path, schemas: Path | None = None) -> list[Finding]:
    """Every check that was made. `output` may also be its lineage file, and `schemas` is a folder of .xsd files."""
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
    if output.name not in (file.path.partition("/")[0] for file in lineage.outputs):
        findings.append(Finding("failed", f"The lineage holds no checksum for {output.name}."))
    for path in unlisted_in(output, lineage):
        findings.append(Finding("failed", f"{path.relative_to(output.parent).as_posix()} has been added."))
    intact = all(finding.verdict == "ok" for finding in findings)
    # An index of tiles that has been changed could point anywhere, so it is not followed.
    if output.exists() and (intact or not is_index(output)):
        findings += check_layers(output, lineage)
    if intact:
        maps = (output.parent / file.path for file in lineage.outputs if file.role == "uncertainty")
        findings += [_uncertainty(path, lineage) for path in maps]
    if schemas:
        findings += _validated(output, lineage, schemas)
    return [*findings, *_record(beside(output, RECORD_SUFFIX), lineage)]


def _validated(output: Path, lineage: Lineage, schemas: Path) -> list[Finding]:
    from .gml_schemas import validate

    files = [output.parent / file.path for file in lineage.outputs if file.path.lower().endswith(".gml")]
    findings = [validate(file, schemas) for file in files if file.is_file()]
    return findings or [Finding("note", f"{output.name} has no GML to validate.")]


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


def _uncertainty(path: Path, lineage: Lineage) -> Finding:
    from ..adapters.raster.read_back import count_and_rms

    count, rms = count_and_rms(path)
    cells, budget = sum(layer.count for layer in lineage.layers), lineage.accuracy.vertical
    total = (budget and budget.total) or 0.0
    if count != cells:
        return Finding("failed", f"{path.name} holds {count} valid cells, and the output {cells}.")
    # The lineage rounds each share to a tenth of a millimetre.
    if count and not math.isclose(rms, total, rel_tol=1e-5, abs_tol=2e-4):
        return Finding("failed", f"{path.name} has an RMS of {rms:.4f} m, and the budget's total is {total:g} m.")
    return Finding("ok", f"{path.name} has an error for each valid cell, and its RMS is the budget's total.")


def _record(path: Path, lineage: Lineage) -> list[Finding]:
    try:
        root = parse_record(path, "")
    except InputError as error:
        return [Finding("failed", error.cause)]
    withheld = " ".join(remark.message for remark in lineage.warnings if remark.code == INCOMPLETE)
    findings = []
    for what, where, key in _MANDATORY:
        if not texts(root, where) and not (key and f"metadata.{key}" in withheld):
            findings.append(Finding("failed", f"{path.name} has no {what}, which is mandatory."))
    if keys := ", ".join(re.findall(r"metadata\.\w+", withheld)):
        findings.append(Finding("note", f"{path.name} is incomplete, because these keys were not given: {keys}."))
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
