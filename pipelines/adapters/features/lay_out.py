"""Settling a GML output: its CRS, its links, and the mapping as it will be told."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from melrica.pipelines.model.mapping import MappedProperty, MappedType
from melrica.pipelines.model.plan import Draft, Layout, Route
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..options import RASTER_OUTPUT, TABLE_OUTPUT, refuse_options
from ..vector.formats import GML
from ..vector.height_units import check_units
from ..vector.model.output_layer import OutputLayer
from ..vector.transform import moving_fields
from .hierarchy import linked
from .mapping.feature_types import GEOMETRIES, FeatureTypes, Namespace, load_types, local, prefix
from .mapping.rules import Group, Rules, Slot, Value
from .mapping.sources import Area, FromGeometry, Void
from .select.mapped_layer import MappedLayer
from .systems import System, system_of, system_remarks

_DIMENSIONS = {1: 0, 4: 0, 2: 1, 5: 1, 9: 1, 11: 1, 3: 2, 6: 2, 10: 2, 12: 2}
"""By the kind of geometry that a layer declares."""
_SHAPES = ("points", "lines", "polygons")


@dataclass(frozen=True)
class Target:
    """One item of the mapping, ready to be written."""

    layer: MappedLayer
    output: OutputLayer
    rules: Rules
    system: System

    @property
    def has_heights(self) -> bool:
        return bool(self.system.heights or (self.system.solid and self.layer.has_z))


@dataclass(frozen=True, kw_only=True)
class FeatureLayout(Layout):
    targets: tuple[Target, ...]
    namespaces: Mapping[str, Namespace]


def lay_out(draft: Draft) -> FeatureLayout:
    output = draft.pipeline.output
    refuse_options(
        output,
        {*RASTER_OUTPUT} - {"profile"} if output.profile == "inspire" else RASTER_OUTPUT,
        draft.dataset.path,
        "vectors",
    )
    refuse_options(output, TABLE_OUTPUT, draft.output, "INSPIRE features")
    layers = [route.part for route in draft.routes if isinstance(route.part, MappedLayer)]
    targets = [_target(draft, *item) for item in zip(draft.routes, layers, linked(layers), strict=True)]
    for target in targets:
        _check_links(target.rules, {local(other.rules.element) for other in targets})
        if target.system.flat != targets[0].system.flat:
            codes = " and ".join(str(each.system.horizontal.code) for each in (targets[0], target))
            remedy = f"End the steps with `project: {{to: {target.system.horizontal.code}}}`."
            raise PipelineError(f"The layers end in different CRSs: {codes}.", remedy, ("steps",))
    types, count = load_types(output.feature_types), sum(layer.count or 0 for layer in layers)
    remarks = [remark for target in targets for remark in _remarks(target)]
    if output.densify:
        remarks.append(Remark("densified", f"Straight edges longer than {output.densify:g} m are given more vertices."))
    assert GML.writing is not None
    return FeatureLayout(
        kind="vector",
        format=GML.name,
        format_version=GML.writing.version,
        summary=f"{count:,} feature{'' if count == 1 else 's'}",
        files=output.feature_types,
        remarks=tuple(remarks),
        mapping=tuple(_told(target, types) for target in targets),
        flat=frozenset(place for place, target in enumerate(targets) if not target.has_heights),
        targets=tuple(targets),
        namespaces={name: types.namespaces[name] for target in targets for name in _prefixes(target.rules)},
    )


def _target(draft: Draft, route: Route, layer: MappedLayer, rules: Rules) -> Target:
    chain = route.chain
    assert chain is not None
    wanted, found = GEOMETRIES[rules.type.geometry.type].dimension, _DIMENSIONS.get(layer.declared)
    if layer.count and wanted is not None and found not in (None, wanted):
        cause = f"{layer.label} holds {_SHAPES[found or 0]}, and {local(rules.element)} takes {_SHAPES[wanted]}."
        raise InputError(cause, "Map another layer, or choose another type.", (*rules.key, "type"))
    for value in rules.values:
        if isinstance(value.source, Area) and found not in (None, 2):
            raise InputError(f"{layer.label} holds no polygons, and so has no area.", "Give a field.", value.key)
    heights = moving_fields(chain, layer.height_fields, layer.label)
    output = OutputLayer(
        layer=layer, path=draft.output, format=GML.name, reference=chain.target, columns=(), heights=heights
    )
    target = Target(layer, output, rules, system_of(chain, layer, bool(layer.heights)))
    if chain.moves_height and layer.has_z and _uses_z(target):
        if layer.z_refusal:
            raise InputError(
                f"The Z of {layer.label} cannot be converted: {layer.z_refusal}.", "Take the heights from a field."
            )
        output = replace(output, remarks=layer.z_doubts)
    if chain.source.vertical:
        # A property that is a height is labelled with the CRS, even where no step changes it.
        names = [name for value in rules.values if value.label in layer.heights for name in value.source.fields]
        names += [name for name in heights if name not in layer.heights.values()]
        doubts = check_units(layer.stored, dict.fromkeys(names), chain.source.vertical)
        output = replace(output, remarks=(*output.remarks, *doubts))
    if route.epoch is not None:
        output = output.noting(
            "epoch-lost", f"the coordinates hold at the epoch {route.epoch}, which GML has no place for"
        )
    if layer.curved_edges and wanted != 0 and not draft.pipeline.output.densify:
        message = "edges follow the Earth's surface, and become straight lines. Set output.densify to keep their course"
        output = output.noting("edges-straightened", message)
    return replace(target, output=output)


def _uses_z(target: Target) -> bool:
    return bool(target.system.solid) or any(value.source == FromGeometry("z") for value in target.rules.values)


def _remarks(target: Target) -> Iterator[Remark]:
    layer, output, system = target.layer, target.output, target.system
    assert output.reference is not None
    yield from output.remarks
    yield from system_remarks(output.reference, system, target.rules.type.theme)
    if layer.has_z and layer.count and not _uses_z(target):
        if layer.heights:
            yield Remark("z-left-out", f"In {layer.name}, Z is left out: the height is in {next(iter(layer.heights))}.")
        else:
            message = (
                f"In {layer.name}, Z is left out, as INSPIRE lists no 3D CRS for {output.reference.label}. "
                "It has two: EPSG:4258 with ellipsoidal heights, and with EVRF2000 heights."
            )
            yield Remark("z-left-out", message, warning=True)


def _check_links(rules: Rules, written: set[str]) -> None:
    for value in rules.values:
        item = value.spell.about
        if item.type == "link" and item.target not in written:
            for text in (text for text in value.source.constants if value.spell(text).startswith("#")):
                cause = f"{value.label} is {text}, which is no http address, and the output has no {item.target}."
                raise PipelineError(cause, f"Give the address of the {item.target}, or map that type too.", value.key)


def _prefixes(rules: Rules) -> list[str]:
    names = [rules.element]
    for slot in rules.walk():
        names += [slot.element, *(filler.element for filler in slot.fillers if isinstance(filler, Group))]
        names += [slot.about.wrapper, "gco:nilReason"] if slot.about.wrapper else []
        names += ["gco:nilReason"] if prefix(slot.element) == "gmd" else []
    return [name for name in dict.fromkeys(map(prefix, names)) if name != "gml"]


def _told(target: Target, types: FeatureTypes) -> MappedType:
    layer, rules = target.layer, target.rules
    where = (f"{name} {condition}" for name, condition in layer.where.items())
    return MappedType(
        layer=layer.name,
        type=local(rules.element),
        namespace=types.namespaces[prefix(rules.element)].uri,
        theme=rules.type.theme,
        topic=rules.type.topic,
        where="; ".join(where) or None,
        merge=layer.merge,
        count=layer.count or 0,
        properties=tuple(item for slot in rules.walk() for item in _properties(slot, target)),
    )


def _properties(slot: Slot, target: Target) -> Iterator[MappedProperty]:
    values = [filler for filler in slot.fillers if isinstance(filler, Value)]
    if slot.links is not None:
        voids = [links.reason for links in slot.links.values() if isinstance(links, Void)]
        if values or len(voids) < len(slot.links):
            yield MappedProperty(
                name=slot.label, source=", ".join(v.said for v in values) or "the links of other units"
            )
        elif voids:
            yield MappedProperty(name=slot.label, void=voids[0])
        return
    if slot.void:
        yield MappedProperty(name=slot.label, void=slot.void.reason)
    vertical = target.output.reference and target.output.reference.vertical
    for value in values:
        system = f" ({vertical.name}, {vertical.code})" if vertical and slot.about.type == "height" else ""
        yield MappedProperty(name=value.label, source=value.said + system)
