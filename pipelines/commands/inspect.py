"""What a data file holds and which CRS a run would take it to be in, as plain JSON values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path, PurePosixPath
from typing import Any

from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..adapters.input_crs import declared_reference
from ..adapters.registry import kind_for
from ..config.input_output import Input
from ..config.spelling import Spelling
from ..files.reading import check_readable
from ..metadata.budget import AXES, describe_budget
from ..metadata.history import earlier_crs, history_of
from ..model.lineage import Lineage
from ..model.plan import Part

_SPELLING = Spelling({"input.crs": "--from (input.crs in a pipeline file)"})


def inspect_file(path: Path, crs: str | None = None) -> dict[str, Any]:
    source = Input.model_construct(path=path.absolute(), crs=crs)
    check_readable(source.path)
    dataset, details = kind_for(source, source.path).inspect(source)
    history, stale = history_of([source.path])
    remarks = [*dataset.remarks, *stale]
    layers = [_layer(source, part, history, remarks) | details(part) for part in dataset.parts]
    return {
        "path": str(path),
        "kind": dataset.kind,
        "format": dataset.format,
        "files": [file.name for file in dataset.files],
        "layers": layers,
        "lineage": _summary(history[0]) if history else None,
        "remarks": [asdict(remark) for remark in dict.fromkeys(remarks)],
    }


def _summary(lineage: Lineage) -> dict[str, Any]:
    budgets = {axis: getattr(lineage.accuracy, axis) for axis in AXES}
    return {
        "identifier": lineage.identifier,
        "created": lineage.created.isoformat(),
        "inputs": [PurePosixPath(file.path).name for file in lineage.sources if file.role == "input"],
        "steps": [f"{step.name}: {step.source} to {step.target}" for step in lineage.steps],
        "accuracy": {axis: describe_budget(budget) for axis, budget in budgets.items() if budget},
        "warnings": [remark.message for remark in lineage.warnings],
    }


def _layer(source: Input, part: Part, history: Sequence[Lineage], remarks: list[Remark]) -> dict[str, Any]:
    reference = _reference(source, part, history, remarks) if part.spatial else None
    area = footprint(reference.horizontal, part.bounds, part.z_range) if reference and part.bounds else None
    return {
        "name": part.name,
        "kind": part.kind,
        "spatial": part.spatial,
        "count": part.count,
        "crs": _described(reference) if reference else None,
        "crs_in_file": part.crs,
        "bounds": part.bounds,
        "extent": (area.west, area.south, area.east, area.north) if area else None,
        "has_heights": part.has_heights,
        "z_range": part.z_range,
    }


def _reference(source: Input, part: Part, history: Sequence[Lineage], remarks: list[Remark]) -> Reference | None:
    """What would stop a run is only reported: this is the command for finding such things out."""
    reference = None
    try:
        declared = declared_reference(source, part, earlier_crs(history, part))
        reference = declared.reference
        remarks += declared.remarks
        remarks += check_plausible(reference.horizontal, part.bounds) if part.bounds else ()
    except InputError as error:
        message = _SPELLING.of(str(error))
        remarks.append(Remark("crs-refused", message, warning=True))
    return reference


def _described(reference: Reference) -> dict[str, Any]:
    vertical = reference.vertical
    return {
        "label": reference.label,
        "name": reference.name,
        "horizontal": reference.horizontal.code or reference.horizontal.name,
        "vertical": (vertical.code or vertical.name) if vertical else None,
        "datum": reference.horizontal.datum.name,
    }
