"""From the layers of the input to one part for each item of `output.features`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.pipelines.config.features import FeatureMapping
from melrica.pipelines.model.plan import Dataset, Settings
from melrica.transforms.errors import InputError, Key, PipelineError
from melrica.transforms.operation import Remark

from ...vector.data_set import stem_of
from ...vector.model.fields import Field, unused_name
from ...vector.model.layer import Layer, shapes_of
from ...vector.model.scan import Extent
from ..mapping.feature_types import IDENTIFIER, load_types, local, nearest
from ..mapping.mistakes import Mistakes
from ..mapping.parse import Parser
from ..mapping.parse_source import SourceParser, as_in
from ..mapping.rows import Rows
from ..mapping.rules import Rules
from ..mapping.sources import Constant, FromGeometry
from ..mapping.values import quoted
from .mapped_layer import Condition, MappedLayer

_ROW_NUMBERS = re.compile(r"(ogc_|orig_)?fid_?\d*|objectid_?\d*|oid_?|rowid|gid", re.IGNORECASE)


def choose(dataset: Dataset, pipeline: Settings) -> Dataset:
    """Layers and rows that the mapping does not take are never converted, and so cannot stop the run."""
    layers = [part for part in dataset.parts if isinstance(part, Layer)]
    types, items = load_types(pipeline.output.feature_types), []
    mistakes = Mistakes()
    for index, mapping in enumerate(pipeline.output.features or ()):
        key = ("output", "features", index)
        with mistakes.noted():
            layer = _layer_for(mapping, layers, dataset, key)
            rules = Parser(types, SourceParser(layer), pipeline.metadata.namespace).rules(mapping, key)
            items.append((mapping, layer, rules))
    mistakes.refuse()
    # A link names a feature by its localId alone.
    linked = {slot.about.target for *_, rules in items for slot in rules.walk() if slot.fillers}
    parts, remarks = [], list(dataset.remarks)
    for mapping, layer, rules in items:
        mapped = _mapped(mapping, layer, replace(rules, versioned=local(rules.element) not in linked))
        parts.append(_counted(mapped, remarks))
        remarks += [*_about_identifiers(parts[-1]), *_about_constants(mapped)]
    return replace(dataset, parts=tuple(parts), remarks=(*remarks, *_left_out(layers, parts)))


def _layer_for(mapping: FeatureMapping, layers: Sequence[Layer], dataset: Dataset, key: Key) -> Layer:
    spatial, wanted = [layer for layer in layers if layer.spatial], mapping.layer
    names = [layer.name for layer in spatial]
    if len(spatial) == 1 and wanted in (None, stem_of(spatial[0].path)):
        return spatial[0]
    if wanted is None:
        raise InputError(f"{dataset.path} has several layers.", f"Name one with `layer`: {', '.join(names)}.", key)
    found = [layer for layer in layers if layer.name == wanted]
    found = found or [layer for layer in layers if layer.name.casefold() == wanted.casefold()]
    if not found or not found[0].spatial:
        cause = f"{dataset.path} has no layer {'with geometries that is ' * len(found[:1])}named {wanted}."
        raise InputError(cause, nearest(wanted, names), (*key, "layer"))
    return found[0]


def _mapped(mapping: FeatureMapping, layer: Layer, rules: Rules) -> MappedLayer:
    if mapping.merge and not rules.identifier("localId"):
        cause = f"`merge` joins the rows that have one {IDENTIFIER}, and {local(rules.element)} has none."
        raise PipelineError(cause, "Remove it.", (*rules.key, "merge"))
    where = {}
    for name, values in mapping.where.items():
        key = (*rules.key, "where", name)
        field = SourceParser(layer).field(name, key)
        where[field.name] = _condition(field, values, key)
    heights: dict[str, str] = {}
    copied = set[str]()
    for value in rules.values:
        if value.spell.about.type == "height":
            heights[value.label] = unused_name(value.label, [*rules.fields, *where, *heights.values()])
        elif not getattr(value.source, "choices", None):
            copied.update(value.source.fields)
    used = [field for field in layer.fields if field.name in (*rules.fields, *where)]
    return replace(
        MappedLayer(
            **{item.name: getattr(layer, item.name) for item in fields(Layer)},
            stored=layer,
            rules=rules,
            where=where,
            merge=mapping.merge,
            heights=heights,
        ),
        fields=(*used, *(Field(name, "real", pa.float64()) for name in heights.values())),
        height_fields=(*heights.values(), *(name for name in layer.height_fields if name in copied)),
        has_heights=layer.has_heights or bool(heights),
    )


def _condition(field: Field, given: Any, key: Key) -> Condition:
    negated = isinstance(given, dict) and list(given) == ["not"]
    values = given["not"] if negated else given
    listed = values if isinstance(values, list) else [values]
    if not listed or isinstance(values, dict):
        remedy = "Give a value, a list of values, or `{not: [values]}`. For an empty field, the value is null."
        raise PipelineError(f"`where` does not say which values of {field.name} to take.", remedy, key)
    return Condition(tuple(None if value in (None, "") else as_in(field, value, key) for value in listed), negated)


def _counted(layer: MappedLayer, remarks: list[Remark]) -> MappedLayer:
    """With the count and the bounds of its features, which one reading shows where they are not the input's."""
    if not (layer.where or layer.merge or layer.splits):
        return layer
    extent, ids, seen = Extent(), Counter[str](), {name: set[str | None]() for name in layer.where}
    rows_taken = count = divided = 0
    for batch in layer.chosen():
        rows, parts = Rows.of(batch, layer.label), layer.split(batch) if layer.splits else batch
        shapes = shapes_of(batch.geometry, batch.ids, layer.label)
        extent.include(Extent.of(shapes.boxes(), shapes.z))
        rows_taken, count = rows_taken + batch.ids.size, count + parts.ids.size
        divided += np.unique(parts.ids[1:][np.diff(parts.ids) == 0]).size if parts.ids.size > batch.ids.size else 0
        for name, values in seen.items():
            values.update(pc.unique(rows.texts(name)).to_pylist())
        if layer.merge:
            layer.rules.identify(rows)
            ids.update(rows.gml_ids.to_pylist() if rows.gml_ids is not None else ())
    repeated = {name: uses for name, uses in ids.items() if uses > 1}
    start, type = f"In {layer.name},", local(layer.rules.element)
    if layer.where:
        message = f"{start} `where` takes {rows_taken:,} of {layer.stored.count or 0:,} rows as {type}."
        remarks += [Remark("rows-chosen", message, warning=not rows_taken, count=rows_taken), *_unmatched(layer, seen)]
    if divided:
        message = (
            f"{start} {divided:,} multi-part feature{' is' if divided == 1 else 's are'} split into "
            f"{divided + count - rows_taken:,}, as a {type} has only one part."
        )
        remarks.append(Remark("features-split", message, count=divided))
    if extent.z_range == (0, 0) and count > 1 and any(own.source == FromGeometry("z") for own in layer.rules.values):
        message = (
            f"{start} every Z is 0, and is taken as the height. If a field has the heights, write `{{field: NAME}}`."
        )
        remarks.append(Remark("z-all-zero", message, warning=True))
    if repeated:
        message = (
            f"{start} {sum(repeated.values()):,} rows share their {IDENTIFIER}, and are merged into {len(repeated):,}."
        )
        remarks.append(Remark("features-merged", message, count=sum(repeated.values())))
    return replace(layer, count=len(ids) if layer.merge else count, bounds=extent.bounds, repeated=repeated)


def _unmatched(layer: MappedLayer, seen: dict[str, set[str | None]]) -> Iterator[Remark]:
    for name, condition in layer.where.items():
        if lacking := [value for value in condition.values if value is not None and value not in seen[name]]:
            everything = (Rows.of(batch, layer.label) for batch in layer.all_rows())
            known = {text for rows in everything for text in pc.unique(rows.texts(name)).to_pylist() if text}
            for value in (value for value in lacking if value not in known):
                message = f"In {layer.name}, no row has {quoted(value)} in {name}, which `where` names."
                yield Remark("where-unmatched", f"{message} {nearest(value, sorted(known)[:1000])}", warning=True)


def _about_identifiers(layer: MappedLayer) -> Iterator[Remark]:
    if (value := layer.rules.identifier("localId")) is None:
        return
    if isinstance(value.source, Constant | FromGeometry) and (layer.count or 0) > 1:
        raise PipelineError(
            f"All {layer.count:,} features of {layer.name} would have the {IDENTIFIER} {value.said}.",
            'Take it from a key, as in `{field: NAME}` or `{text: "PT{NAME}"}`; or make them one with `merge: true`.',
            value.key,
        )
    for name in filter(_ROW_NUMBERS.fullmatch, value.source.fields):
        message = (
            f"In {layer.name}, {IDENTIFIER} comes from {name}, which is usually a row number. An identifier must "
            "stay with its feature in every edition, so take it from a key if there is one."
        )
        yield Remark("identifier-may-not-last", message, warning=True)


def _about_constants(layer: MappedLayer) -> Iterator[Remark]:
    """`name: NOME` gives every feature the name NOME. One written as `{text: NOME}` is told in other words."""
    names = {field.name for field in layer.stored.fields}
    for value in layer.rules.values:
        if isinstance(value.source, Constant) and value.spell.about.type == "text" and value.said in names:
            message = (
                f"In {layer.name}, {value.label} is the text {value.said} for every feature. For the field of that "
                f"name, write `{{field: {value.said}}}`. If the text is meant, write `{{text: {value.said}}}`."
            )
            yield Remark("constant-names-field", message, warning=True)


def _left_out(layers: Sequence[Layer], parts: Sequence[MappedLayer]) -> Iterator[Remark]:
    if unmapped := [layer.name for layer in layers if not any(part.stored is layer for part in parts)]:
        yield Remark("layers-not-mapped", f"These layers are not mapped, and are left out: {', '.join(unmapped)}.")
    for layer in layers:
        used = {field.name for part in parts if part.stored is layer for field in part.fields}
        if layer.name not in unmapped and (rest := [field.name for field in layer.fields if field.name not in used]):
            yield Remark("fields-not-mapped", f"In {layer.name}, these fields are not mapped: {', '.join(rest)}.")
