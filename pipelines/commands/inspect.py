"""What a data file holds and which CRS a run would take it to be in, as plain JSON values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path, PurePosixPath
from typing import Any

from melrica.transforms.crs.plausibility import check_plausible
from melrica.transforms.crs.projection import footprint
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..adapters.input_crs import declared_reference
from ..adapters.raster.read_back import fiona_reads, open_layer
from ..adapters.registry import adapter_for, check_readable, describe_input
from ..adapters.table.parsed import load_sheet
from ..adapters.table.read_points import read_points
from ..config.input_output import Input
from ..metadata.budget import AXES, describe_budget
from ..metadata.history import earlier_crs, history_of
from ..model.lineage import Lineage
from ..model.plan import Dataset, Part


def inspect_file(path: Path, crs: str | None = None) -> dict[str, Any]:
    source = Input.model_construct(path=path.absolute(), crs=crs)
    dataset = _describe(source)
    history, stale = history_of([source.path])
    remarks = [*dataset.remarks, *stale]
    layers = [_layer(source, part, history, remarks) for part in dataset.parts]
    return {
        "path": str(path),
        "kind": dataset.kind,
        "format": dataset.format,
        "files": [file.name for file in dataset.files],
        "layers": layers,
        "lineage": _summary(history[0]) if history else None,
        "remarks": [asdict(remark) for remark in dict.fromkeys(remarks)],
    }


def _describe(source: Input) -> Dataset:
    """As a run would, but without refusing a file that only needs more settings."""
    check_readable(source.path)
    adapter = adapter_for(source, source.path)
    if adapter == "raster" and (count := _variables(source.path)):
        each = [describe_input(source.model_copy(update={"band": band + 1})) for band in range(count)]
        parts = [replace(one.parts[0], name=f"band {band}") for band, one in enumerate(each, 1)]
        return replace(each[0], parts=tuple(parts), remarks=())
    try:
        return describe_input(source)
    except InputError as error:
        if adapter != "table":
            raise
        sheet = load_sheet(source, source.path)
        part = Part(name=sheet.name, kind="table", crs=sheet.crs, count=sheet.lines.size)
        remarks = (*sheet.remarks, Remark("table-refused", str(error), warning=True))
        return Dataset(
            path=source.path, kind="table", format=sheet.format, files=sheet.files, parts=(part,), remarks=remarks
        )


def _variables(path: Path) -> int:
    """How many grids a file such as NetCDF holds in place of bands."""
    from ..adapters.raster.read.gdal import gdal_name, open_dataset, reading

    with reading(path), open_dataset(gdal_name(path)) as raster:
        return 0 if raster.count else len(raster.subdatasets)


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
    details = {"raster": _raster, "vector": _vector, "table": _table}[part.kind](source, part)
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
        **details,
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
        message = str(error).replace("--from, for convert", "--crs, for inspect")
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


def _raster(source: Input, part: Any) -> dict[str, Any]:
    from ..adapters.raster.read.gdal import open_dataset, reading

    with reading(source.path), open_dataset(part.surface.name) as raster:
        grid = {"columns": raster.width, "rows": raster.height, "resolution": raster.res}
        bands = [
            {
                "type": raster.dtypes[band],
                "description": raster.descriptions[band] or raster.tags(band + 1).get("NETCDF_VARNAME"),
                "nodata": _finite_or_text(raster.nodatavals[band]),
                "unit": raster.units[band] or None,
                "scale": None if raster.scales[band] == 1 else raster.scales[band],
                "offset": raster.offsets[band] or None,
            }
            for band in range(raster.count)
        ]
    return {"grid": grid, "bands": bands}


def _finite_or_text(value: float | None) -> float | str | None:
    """JSON has no NaN."""
    return value if value is None or math.isfinite(value) else str(value)


def _vector(source: Input, layer: Any) -> dict[str, Any]:
    from ..adapters.vector.geometry.shapes import type_name

    fields = [
        {"name": field.name, "type": field.kind, "width": field.width, "precision": field.precision}
        for field in layer.fields
    ]
    if fiona_reads(source.path):
        # Only fiona tells the widths of numbers. It may decode names otherwise, so fields go by position.
        with open_layer(source.path, layer.name) as collection:
            declared = list(collection.schema["properties"].values())
        for field, words in zip(fields, declared, strict=True) if len(declared) == len(fields) else ():
            width, _, precision = words.partition(":")[2].partition(".")
            field["width"] = field["width"] or int(width or 0) or None
            field["precision"] = field["precision"] or int(precision or 0) or None
    geometry = type_name(layer.declared, layer.has_z) if layer.spatial else None
    return {"geometry": geometry, "fields": fields}


def _table(source: Input, part: Part) -> dict[str, Any]:
    sheet = load_sheet(source, source.path)
    headings = [sheet.heading(column) for column in range(len(sheet.columns))]
    return {"columns": headings, "roles": dict(read_points(source).columns) if part.bounds else {}}
