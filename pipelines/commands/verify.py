"""An output against its lineage: checksums, the CRS and the counts as reread, and the ISO record."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from melrica.transforms.crs.recognition import recognise
from melrica.transforms.errors import InputError, MelricaError

from ..adapters import adapter_named
from ..adapters.raster.read_back import fiona_reads, open_layer, open_raster
from ..adapters.table.formats import is_table
from ..adapters.table.parsed import load_sheet
from ..config.input_output import Input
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
# Formats that hold a whole compound CRS. From any other, a part that is absent is no fault.
_HOLD_ANY_CRS = (".tif", ".tiff", ".vrt", ".nc", ".gpkg", ".parquet", ".geoparquet")


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "failed"]
    message: str


@dataclass(frozen=True)
class _Reread:
    crs: str | None
    count: int | None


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
    # A VRT that has been changed could point anywhere, so it is not followed.
    if output.is_file() and (intact or output.suffix.lower() != ".vrt"):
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
    try:
        reread = _reread(output, lineage, layer)
        if layer.crs:
            yield _crs(name, reread.crs, layer.crs.wkt, output.suffix.lower() in _HOLD_ANY_CRS)
    # A damaged file can make a reader raise anything at all.
    except Exception as error:
        cause = error.cause if isinstance(error, MelricaError) else f"{error}."
        yield Finding("failed", f"{name} cannot be read back: {cause}")
        return
    unit = {"raster": "valid cells", "vector": "features", "table": "rows"}[lineage.kind]
    if reread.count == layer.count:
        yield Finding("ok", f"{name} holds {layer.count} {unit}.")
    else:
        yield Finding("failed", f"{name} holds {reread.count} {unit}, and the lineage gives {layer.count}.")


def _reread(output: Path, lineage: Lineage, layer: LayerEntry) -> _Reread:
    if lineage.kind == "raster":
        with open_raster(output) as raster:
            windows = (window for _, window in raster.block_windows(1))
            count = sum(int(np.count_nonzero(raster.dataset_mask(window=window))) for window in windows)
            return _Reread(raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None, count)
    if fiona_reads(output):
        # A single layer may be named after the output, and not after the input.
        with open_layer(output, layer.name if len(lineage.layers) > 1 else None) as collection:
            crs, count = collection.crs_wkt or None, _features(collection)
        if output.suffix.lower() == ".shp" and (sidecar := output.with_suffix(".prj")).is_file():
            # GDAL drops the vertical part of a geographic CRS that it finds there.
            crs = sidecar.read_text("utf-8")
        return _Reread(crs, count)
    source = Input(path=output)
    if is_table(output):
        return _Reread(None, load_sheet(source, output).lines.size)
    [part] = adapter_named("vector").describe(source, [output]).parts
    return _Reread(part.crs, part.count)


def _features(collection: Any) -> int:
    try:
        return len(collection)
    except TypeError:  # A FlatGeobuf says 0 both for "none" and for "not counted".
        return sum(1 for _ in collection)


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
