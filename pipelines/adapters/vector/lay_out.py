"""Settling a vector output: what the format cannot hold is refused, or changed with a warning."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa

from melrica.pipelines.model.plan import Draft, Layout, Route
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..options import RASTER_OUTPUT, TABLE_OUTPUT, refuse_options
from .formats import FORMATS, VectorFormat, VectorWriting, writable_suffixes
from .geometry.shapes import MULTIPOINT, POINT
from .height_units import check_units
from .model.layer import Layer
from .model.output_layer import OutputColumn, OutputLayer
from .transform import moving_fields
from .unlisted_heights import unlisted_heights


@dataclass(frozen=True, kw_only=True)
class VectorLayout(Layout):
    targets: tuple[OutputLayer, ...]


def lay_out(draft: Draft, fit: Callable[[Path, Sequence[OutputLayer]], VectorLayout] | None = None) -> VectorLayout:
    """`fit` stands in for the output's format, where the features go elsewhere than to a file."""
    output = draft.pipeline.output
    refuse_options(output, RASTER_OUTPUT, draft.dataset.path, "vectors")
    remedy = "Remove it. A layer of points is taken as a table if the output is text, or if input.columns is given."
    refuse_options(output, TABLE_OUTPUT, draft.dataset.path, "vectors", remedy)
    form, writing = output_format(draft.output)
    if not writing.many_layers and len(draft.routes) > 1:
        names = ", ".join(route.part.name for route in draft.routes)
        raise InputError(
            f"{draft.dataset.path} has several layers ({names}), and {form.name} holds only one.",
            "Choose one with input.layers, or write a GeoPackage.",
            ("input", "layers"),
        )
    layout = (fit or fitted)(draft.output, [_target(draft, route) for route in draft.routes])
    for target in layout.targets:
        if target.layer.curved_edges and not (
            target.keeps_edges or output.densify or target.layer.declared in (POINT, MULTIPOINT)
        ):
            message = (
                f"In {target.layer.name}, edges follow the Earth's surface ({target.layer.curved_edges}), and become "
                "straight lines between their vertices. Set output.densify to keep their course."
            )
            layout = replace(layout, remarks=(*layout.remarks, Remark("edges-straightened", message, warning=True)))
    if output.densify:
        remark = Remark("densified", f"Straight edges longer than {output.densify:g} m are given more vertices.")
        layout = replace(layout, remarks=(*layout.remarks, remark))
    return layout


def output_format(path: Path) -> tuple[VectorFormat, VectorWriting]:
    form = FORMATS.get(path.suffix.lower())
    if form is None or form.writing is None:
        raise PipelineError(
            f"Vectors cannot be written as {path.name}.",
            f"End output.path with one of {', '.join(writable_suffixes())}.",
            ("output", "path"),
        )
    return form, form.writing


def target_of(layer: Layer, path: Path, reference: Reference | None, heights: tuple[str, ...] = ()) -> OutputLayer:
    """The layer as it would be written to a format that holds everything."""
    columns = tuple(OutputColumn(field.name, field) for field in layer.fields)
    name = output_format(path)[0].name
    target = OutputLayer(layer=layer, path=path, format=name, reference=reference, columns=columns, heights=heights)
    for column in columns:
        if column.source in heights:
            target = target.with_field(column, kind="real", type=pa.float64())
            if column.field.kind == "integer":
                message = f"the height field {column.source} becomes real, so that its values are not rounded"
                target = target.noting("field-retyped", message)
    return target


def fitted(path: Path, targets: Sequence[OutputLayer]) -> VectorLayout:
    form, writing = output_format(path)
    fits: list[OutputLayer] = [form.writer.fit(target) for target in targets]
    for index, target in enumerate(fits):
        if target.layer.extras and not target.verbatim:
            message = f"the {' and the '.join(target.layer.extras)} are not carried over"
            fits[index] = target.noting("extras-left-out", message)
    features = sum(target.layer.count or 0 for target in fits if target.layer.spatial)
    summary = f"{features:,} feature{'' if features == 1 else 's'}"
    return VectorLayout(
        kind="vector",
        format=form.name,
        format_version=writing.version,
        summary=f"{summary} in {len(fits)} layers" if len(fits) > 1 else summary,
        remarks=(*(remark for target in fits for remark in target.remarks), *_lost_widths(fits, writing)),
        targets=tuple(fits),
    )


def _lost_widths(targets: Sequence[OutputLayer], writing: VectorWriting) -> Iterator[Remark]:
    """It does no harm, so it is said once for all the layers."""
    sized = [column.field for target in targets for column in target.columns if column.field.width]
    lost = dict.fromkeys(
        f.name for f in sized if not (writing.keeps_text_widths if f.kind == "text" else writing.keeps_number_widths)
    )
    if lost:
        message = f"{targets[0].format} cannot hold the width of {', '.join(lost)}; the values are unchanged."
        yield Remark("widths-lost", message, warning=True)


def _target(draft: Draft, route: Route) -> OutputLayer:
    layer, chain = route.part, route.chain
    assert isinstance(layer, Layer)
    if chain is None:
        return target_of(layer, draft.output, None)
    if chain.target.horizontal.kind == "geocentric" and layer.count and not layer.has_z:
        raise InputError(
            f"{layer.label} has no Z, which geocentric coordinates need.",
            "Leave the layer out with input.layers, or use a geographic or projected CRS.",
        )
    target = target_of(layer, draft.output, chain.target, moving_fields(chain, layer.height_fields, layer.label))
    remarks = list(target.remarks)
    if chain.moves_height and layer.has_z:
        if layer.z_refusal:
            raise InputError(
                f"The Z of {layer.label} cannot be converted: {layer.z_refusal}.",
                "Leave the layer out with input.layers, or convert only its positions.",
            )
        remarks += layer.z_doubts
    if chain.moves_height and chain.source.vertical:
        remarks += check_units(layer, layer.height_fields, chain.source.vertical)
    if any(other.chain and other.chain.moves_height for other in draft.routes):
        remarks += unlisted_heights(layer, draft.pipeline.input.height_fields)
    return replace(target, may_drop=draft.pipeline.outside == "drop", epoch=route.epoch, remarks=tuple(remarks))
