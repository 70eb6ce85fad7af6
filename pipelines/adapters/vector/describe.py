"""What a vector file holds."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset
from melrica.transforms.errors import InputError, Key
from melrica.transforms.operation import Remark

from ..options import AbsentHeightField, refuse_options
from .data_set import as_one
from .formats import FORMATS, UNREADABLE, VectorFormat, format_of
from .formats.statements import reference_of
from .model.geometries import geometry_names, has_any_z, with_own_geometry
from .model.layer import Layer, Opened, reading
from .model.scan import scanned
from .unlisted_heights import way_to_heights

_NOT_FOR_VECTORS = ("band", "values", "min_height", "mosaic", "delimiter", "decimal")
HEIGHT_FIELDS: Key = ("input", "height_fields")


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    """Several paths are one data set."""
    path = paths[0] if len(paths) == 1 else source.path
    refuse_options(source, _NOT_FOR_VECTORS, path, "vectors")
    # In a data set, input.layers goes by names that no reader knows.
    asked = source if len(paths) == 1 else source.model_copy(update={"layers": None})
    forms, opened = zip(*(_open(asked, file) for file in paths), strict=True)
    remarks = [remark for file in opened for remark in file.remarks]
    names = ", ".join(dict.fromkeys(form.name for form in forms))
    if source.encoding and not any(form.takes_encoding for form in forms):
        remarks.append(Remark("encoding-unused", f"input.encoding is not used: {names} fixes its own."))
    files = dict(zip(paths, opened, strict=True))
    found = opened[0].layers if len(paths) == 1 else as_one({file: own.layers for file, own in files.items()})
    layers = _with_geometry(source, path, _chosen(source, path, found), remarks)
    layers = _with_heights(source, path, layers, remarks)
    return Dataset(
        path=path,
        kind="vector",
        format=names,
        files=tuple(each for file, own in files.items() for each in (file, *own.sidecars)),
        parts=tuple(scanned(layer) if _needs_scan(source, layer) else layer for layer in layers),
        remarks=tuple(remarks),
    )


def _open(source: Input, path: Path) -> tuple[VectorFormat, Opened]:
    form = format_of(path)
    if form is None:
        known = ", ".join(suffix for suffix in FORMATS if suffix not in UNREADABLE.suffixes)
        raise InputError(f"{path} is not a vector file that Melrica reads.", f"Use {known}.")
    with reading(path):
        if not path.is_dir() and not path.stat().st_size:
            raise InputError(f"{path} is empty.", "Copy or export the file again.")
        return form, form.reader.open_layers(source, path)


def height_field(wanted: str, numeric: Mapping[str, bool], label: str) -> str | None:
    """The field that a name in `height_fields` means, given whether each field holds numbers."""
    matches = [wanted] if wanted in numeric else [name for name in numeric if name.lower() == wanted.lower()]
    if len(matches) != 1:
        return None
    if not numeric[matches[0]]:
        raise InputError(
            f"The height field {matches[0]} of {label} does not hold numbers.",
            "Copy its values into a numeric field, and name that.",
            HEIGHT_FIELDS,
        )
    return matches[0]


def unknown(what: str, wanted: str, known: Sequence[str], label: str, key: Key) -> InputError:
    near = difflib.get_close_matches(wanted, known, 1)
    remedy = f"Did you mean {near[0]}?" if near else f"It has: {', '.join(known) or 'none'}."
    return InputError(f"{label} has no {what} named {wanted}.", remedy, key)


def _chosen(source: Input, path: Path, layers: Sequence[Layer]) -> list[Layer]:
    chosen = {layer.name: layer for layer in layers}
    if source.layers is not None:
        folded = {name.lower(): name for name in chosen}
        names = [name if name in chosen else folded.get(name.lower(), name) for name in source.layers]
        for name in names:
            if name not in chosen:
                raise unknown("layer", name, list(chosen), str(path), ("input", "layers"))
        chosen = {name: chosen[name] for name in names}
    if not any(layer.spatial for layer in chosen.values()):
        among = " among input.layers" if source.layers is not None else ""
        raise InputError(f"{path} has no layer with geometries{among}.", "There is nothing to convert.")
    return list(chosen.values())


def _with_geometry(source: Input, path: Path, layers: list[Layer], remarks: list[Remark]) -> list[Layer]:
    """`input.geometry` need only be in some of the layers."""
    wanted, chosen, met = source.geometry, [], False
    for layer in layers:
        names = geometry_names(layer)
        matches = [wanted] if wanted in names else [name for name in names if wanted and name.lower() == wanted.lower()]
        met |= bool(matches)
        chosen.append(with_own_geometry(layer, matches[0]) if matches else layer)
        if len(names) > 1 and not matches:
            message = (
                f"In {layer.name}, the features' own geometry is {names[0]}, and {', '.join(names[1:])} "
                f"{'is' if len(names) == 2 else 'are'} kept beside it. input.geometry chooses another."
            )
            remarks.append(Remark("geometry-chosen", message))
    if wanted is not None and not met:
        known = ", ".join(dict.fromkeys(name for layer in layers for name in geometry_names(layer)))
        raise InputError(f"{path} has no geometry named {wanted}.", f"It has: {known}.", ("input", "geometry"))
    return chosen


def _with_heights(source: Input, path: Path, layers: list[Layer], remarks: list[Remark]) -> list[Layer]:
    """A reader may know of height fields by itself."""
    found = {layer.name: list(layer.height_fields) for layer in layers}
    spatial = [layer for layer in layers if layer.spatial]
    for wanted in source.height_fields:
        lacking = []
        for layer in spatial:
            numeric = {field.name: field.kind in ("integer", "real") for field in layer.fields}
            if name := height_field(wanted, numeric, layer.label):
                found[layer.name].append(name)
            else:
                lacking.append(layer.name)
        if len(lacking) == len(spatial):
            known = dict.fromkeys(field.name for layer in spatial for field in layer.fields)
            error = unknown("field", wanted, list(known), str(path), HEIGHT_FIELDS)
            raise AbsentHeightField(error.cause, error.remedy, HEIGHT_FIELDS, wanted)
        if lacking:
            remarks.append(Remark("height-field-absent", f"The height field {wanted} is not in {', '.join(lacking)}."))
        for layer in layers:
            if not layer.spatial and wanted.lower() in (field.name.lower() for field in layer.fields):
                message = f"{wanted} in the table {layer.name} stays as it is: its rows have no position."
                remarks.append(Remark("height-field-unplaced", message, warning=True))
    return [
        replace(
            layer,
            height_fields=tuple(dict.fromkeys(found[layer.name])),
            has_heights=bool(found[layer.name]) or has_any_z(layer),
            height_name=next(iter(found[layer.name]), None),
            way_to_heights=way_to_heights(layer, source.height_fields),
        )
        for layer in layers
    ]


def _needs_scan(source: Input, layer: Layer) -> bool:
    """Planning needs to know where the data lies, which for geocentric coordinates takes Z too."""
    if not layer.spatial or not layer.count or layer.z_range:
        return False
    if layer.bounds is None or not layer.has_z:
        return layer.bounds is None
    reference = next(filter(None, map(reference_of, filter(None, (source.crs, layer.crs)))), None)
    return reference is not None and reference.horizontal.kind == "geocentric"
