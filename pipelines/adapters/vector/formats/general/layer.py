"""What the general formats share: opening a layer, its text, and what its Z is like."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Mask

from ...geometry.shapes import ANY, LINE, POINT, Shapes, Z
from ...geometry.wkb import encode
from ...model.layer import FeatureBatch, head_of, shapes_of
from ...model.scan import scan, scanned
from ..gdal import GdalLayer, open_layer, read_batches
from ..shapefile.dbf import codec_named, decoded
from .unreadable import not_read, refuse_dwg

STYLE = "OGR_STYLE"
"""GDAL's field for an element's colour, font, text and angle. QGIS can draw by it."""
# GDAL goes by content, and would follow these to other files or to a server.
_POINTERS = re.compile(
    rb"<(\w+:)?(OGRVRTDataSource|OGRWFSDataSource|WFS_Capabilities)|gdal_streamed_alg", re.IGNORECASE
)


@dataclass(frozen=True, kw_only=True)
class GeneralLayer(GdalLayer):
    stored: GdalLayer
    """The layer as GDAL has it, perhaps with more fields."""
    codec: str | None = None
    """Of text that GDAL passes on as it finds it; None if the file and `input.encoding` do not say."""
    flat: bool = False
    """Whether Z is to be taken off."""
    has_dots: bool = False
    """Whether a line of no length is the format's way to store a point."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        for batch in read_batches(self.stored, self.address, self.options, rows, bool(names), check_text=False):
            remarks = list(batch.remarks)
            attributes = {name: self._decoded(name, batch.attributes[name], remarks) for name in names}
            batch = replace(batch, attributes=attributes, remarks=tuple(remarks))
            if self.flat or self.has_dots:
                shapes = shapes_of(batch.geometry, batch.ids, self.label)
                shapes = _with_dots_as_points(shapes) if self.has_dots else shapes
                shapes = replace(shapes, dims=shapes.dims & ~Z, z=None) if self.flat else shapes
                batch = replace(batch, geometry=encode(shapes))
            yield batch

    def _decoded(self, name: str, values: pa.Array, remarks: list[Remark]) -> pa.Array:
        if any(field.name == name and field.kind == "text" for field in self.fields):
            values = getattr(values, "storage", values)
        if not pa.types.is_string(values.type):
            return values
        if self.codec is None:
            try:
                values.validate(full=True)
            except pa.ArrowInvalid:
                message = (
                    f"The text of {self.path.name} is not UTF-8, and is read as cp1252. input.encoding sets another."
                )
                remarks.append(Remark("encoding-detected", message, warning=True))
            else:
                return values
        coded = values.view(pa.binary()).dictionary_encode()
        try:
            texts = [decoded(raw, self.codec or "cp1252") for raw in coded.dictionary.to_pylist()]
        except UnicodeDecodeError:
            raise InputError(
                f"Some text in {name} of {self.label} is not {self.codec}.",
                "Give the right encoding as input.encoding.",
                ("input", "encoding"),
            ) from None
        return pa.array(texts, pa.string()).take(coded.indices)


def _with_dots_as_points(shapes: Shapes) -> Shapes:
    alone = (np.diff(shapes.first_nodes) == 1)[shapes.feature]
    nodes = np.flatnonzero(alone & (shapes.kind == LINE) & (shapes.count == 2))
    ordinates = (shapes.x, shapes.y, shapes.z, shapes.m)
    for values in (values for values in ordinates if values is not None):
        start, end = values[shapes.node_starts[nodes]], values[shapes.node_starts[nodes] + 1]
        nodes = nodes[(start == end) | np.isnan(start)]
    kind, count, seconds = shapes.kind.copy(), shapes.count.copy(), shapes.node_starts[nodes] + 1
    kind[nodes], count[nodes] = POINT, 1
    fewer = [None if values is None else np.delete(values, seconds) for values in ordinates]
    return replace(shapes, kind=kind).with_ordinates(count, fewer)


@dataclass
class Levels:
    """How many features have a Z of 0 throughout, and how many have any other."""

    zero: int = 0
    raised: int = 0


def checked_head(path: Path) -> bytes:
    head = head_of(path, 16_384)
    refuse_dwg(path, head)
    if _POINTERS.search(head):
        raise not_read(path, "a pointer to other data")
    return head


def codec_of(source: Input) -> str | None:
    if source.encoding and not codec_named(source.encoding):
        raise PipelineError(
            f"{source.encoding} is not an encoding that such a file can have.",
            "Give one such as utf-8 or cp1252.",
            ("input", "encoding"),
        )
    return codec_named(source.encoding) if source.encoding else None


def is_chosen(source: Input, name: str) -> bool:
    return source.layers is None or name.lower() in map(str.lower, source.layers)


def opened(path: Path, address: str, name: str | None, **options: Any) -> GeneralLayer:
    stored = open_layer(path, address, name, **options)
    return GeneralLayer(**vars(stored), stored=stored)


def styled(name: str, where: str = "") -> str:
    """The query for a layer with its features' styles."""
    quoted = name.replace("\\", "\\\\").replace('"', '\\"')
    return f'SELECT *, {STYLE} FROM "{quoted}"' + f" WHERE {where}" * bool(where)


def count_texts(batch: FeatureBatch) -> int:
    return int(pc.starts_with(batch.attributes[STYLE], "LABEL").true_count)


def surveyed(
    layer: GeneralLayer, names: Collection[str] = (), visit: Callable[[FeatureBatch, Mask], None] | None = None
) -> tuple[GeneralLayer, Levels]:
    """The layer as its features show it. `visit` sees each batch, and which of its features have a Z other than 0."""
    levels = Levels()

    def count(batch: FeatureBatch) -> None:
        shapes = shapes_of(batch.geometry, batch.ids, layer.label)
        highest = np.full(shapes.size, np.nan) if shapes.z is None else shapes.extremes(np.abs(shapes.z))[1]
        levels.zero += int((highest == 0).sum())
        levels.raised += int((highest > 0).sum())
        if visit:
            visit(batch, highest > 0)

    found = scan(layer, names, count)
    kinds = {kind for kind, _ in found.types}
    declared = min(kinds) if len(kinds) == 1 else ANY if kinds else layer.declared
    return replace(scanned(layer, found), declared=declared), levels


def without_false_z(source: Input, layer: GeneralLayer, levels: Levels, remarks: list[Remark]) -> GeneralLayer:
    """For the formats that write a Z of 0 where there is no height."""
    if levels.zero and not levels.raised:
        remarks.append(Remark("flat-layer", f"In {layer.name}, every Z is 0, so the layer is taken to have no Z."))
        return replace(layer, flat=True, has_z=False, z_range=None)
    if levels.zero and source.nodata != 0:
        message = (
            f"In {layer.name}, {levels.zero} features have a Z of 0, which is converted as a height. "
            "If it means that they have none, set `input.nodata: 0`."
        )
        return replace(layer, z_doubts=(*layer.z_doubts, Remark("zero-heights", message, True, levels.zero)))
    return layer


def losses(path: Path, fate: str, counts: Mapping[str, int], code: str = "content-left-out") -> list[Remark]:
    """One warning for the things of each name that meet this fate, if there are any."""
    found = {name: count for name, count in counts.items() if count}
    listed = ", ".join(f"{name} ({count})" for name, count in sorted(found.items()))
    return [Remark(code, f"In {path.name}, these {fate}: {listed}.", True, sum(found.values()))] if found else []
