"""The form that a layer takes in the output, and the checks that several formats share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..geometry.shapes import ANY, ARCS, KIND_NAMES, PLAIN_KINDS, M, Shapes
from ..geometry.wkb import Wkb
from ..geometry.wkt import longest_texts, texts_of
from .fields import Field, FieldKind, unused_name
from .layer import FeatureBatch, Layer, shapes_of
from .scan import LayerScan, scan

_TEXT_TRAITS = {
    "text": {"blank": r"^$|^ | $"},
    "datetime": {"utc": r"(Z|[+-]00:?00)$", "offset": r"(Z|[T ].*[+-]\d\d(:?\d\d)?)$", "fine": r"\.\d{3}0*[1-9]"},
}


@dataclass(frozen=True)
class OutputColumn:
    """An output field, and the input field that fills it; None for the features' ids."""

    source: str | None
    field: Field
    as_wkt: bool = False
    """Whether the input field holds geometries, which are written as text."""

    def shapes(self, batch: FeatureBatch) -> Shapes:
        assert self.source is not None
        return shapes_of(Wkb.from_arrow(batch.attributes[self.source]), batch.ids, f"The column {self.source}")

    def given(self, batch: FeatureBatch) -> pa.Array:
        if self.as_wkt:
            return pa.array(texts_of(self.shapes(batch)), pa.string())
        return pa.array(batch.ids) if self.source is None else batch.attributes[self.source]

    def values(self, batch: FeatureBatch) -> pa.Array:
        return self.field.plain(self.given(batch))


@dataclass(frozen=True, kw_only=True)
class OutputLayer:
    """`heights` are the fields that the chain changes, and `types` those of `LayerScan`, where it was run."""

    layer: Layer
    path: Path
    format: str
    reference: Reference | None
    columns: tuple[OutputColumn, ...]
    epoch: float | None = None
    heights: tuple[str, ...] = ()
    may_drop: bool = False
    types: frozenset[tuple[int, int]] = frozenset()
    plain_kinds: bool = False
    """Whether geometries are written as `PLAIN_KINDS` has them."""
    keeps_edges: bool = False
    """Whether the output can say that edges follow the Earth's surface."""
    verbatim: bool = False
    """Whether the writer copies the other attributes from the input file itself."""
    remarks: tuple[Remark, ...] = ()

    def noting(self, code: str, message: str, count: int | None = None, warning: bool = True) -> OutputLayer:
        remark = Remark(code, f"In {self.layer.name}, {message}.", warning, count)
        return replace(self, remarks=(*self.remarks, remark))

    def refusal(self, what: str, remedy: str = "Write a GeoPackage instead.") -> InputError:
        return InputError(
            f"{self.layer.label} has {what}, which {self.format} cannot hold.", remedy, ("output", "path")
        )

    def with_field(self, column: OutputColumn, **changes: object) -> OutputLayer:
        new = replace(column, field=replace(column.field, **changes))  # type: ignore[arg-type]
        return replace(self, columns=tuple(new if old.source == column.source else old for old in self.columns))

    def free_name(self, wanted: str) -> str:
        return unused_name(wanted, [column.field.name for column in self.columns])


LayerStream = tuple[OutputLayer, Iterator[FeatureBatch]]


@dataclass
class Measures:
    """What the values of the output's columns are like, by the name of the input field."""

    longest: Counter[str | None] = field(default_factory=Counter)
    """Bytes, as text."""
    traits: Counter[tuple[str | None, str]] = field(default_factory=Counter)
    """How many values are `present`, `infinite` (or NaN), or as `_TEXT_TRAITS` has it."""

    def add(self, column: OutputColumn, values: pa.Array) -> None:
        source, kind = column.source, column.field.kind
        self.traits[source, "present"] += len(values) - values.null_count
        if kind in ("text", "datetime", "integer"):
            longest = pc.max(pc.binary_length(values.cast(pa.string()))).as_py()
            self.longest[source] = max(self.longest[source], longest or 0)
        if kind == "real":
            self.traits[source, "infinite"] += pc.invert(pc.is_finite(values)).true_count
        for trait, pattern in _TEXT_TRAITS.get(kind, {}).items():
            self.traits[source, trait] += pc.match_substring_regex(values, pattern).true_count


def measured(target: OutputLayer, kinds: Collection[FieldKind]) -> tuple[OutputLayer, LayerScan, Measures]:
    """Read the layer through, measuring the columns of these kinds."""
    measures = Measures()
    columns = [column for column in target.columns if column.field.kind in kinds]

    def visit(batch: FeatureBatch) -> None:
        for column in columns:
            if column.as_wkt:
                longest = int(longest_texts(column.shapes(batch)).max())
                measures.longest[column.source] = max(measures.longest[column.source], longest)
            elif column.source not in target.heights:
                measures.add(column, column.values(batch))

    found = scan(target.layer, [column.source for column in columns if column.source is not None], visit)
    declared = {(target.layer.declared, int(target.layer.has_z))} if target.layer.declared != ANY else set()
    target = replace(target, types=frozenset(found.types or declared))
    if found.ids_count_from_one and target.layer.id_name == "fid" and not target.may_drop:
        # Such ids say nothing that the order of the features does not.
        target = replace(target, columns=tuple(c for c in target.columns if c.source is not None))
    return target, found, measures


def with_id_column(target: OutputLayer) -> OutputLayer:
    if (name := target.layer.id_name) is None:
        return target
    return replace(target, columns=(OutputColumn(None, Field(name, "integer", pa.int64())), *target.columns))


def as_text(target: OutputLayer, kinds: Collection[FieldKind]) -> OutputLayer:
    """Write as text the fields of the kinds that the format lacks, and any further geometries."""
    for column in target.columns:
        field = column.field
        if field.kind == "geometry":
            target = as_wkt(target, column, f"{target.format} holds one geometry for each feature")
        elif field.kind in kinds:
            form = {"binary": "Base64 text", "datetime": "ISO 8601 text"}.get(field.kind, "text")
            kind = "JSON" if field.is_json else field.type if field.kind == "other" else field.kind
            message = f"{field.name} is written as {form}, as {target.format} has no {kind} type"
            target = target.with_field(column, kind="text", width=None).noting("field-retyped", message)
    return target


def as_wkt(target: OutputLayer, column: OutputColumn, reason: str) -> OutputLayer:
    message = (
        f"the geometry {column.source} is converted and then written as WKT text, as {reason}. "
        "A later conversion will not move that text"
    )
    target = target.with_field(replace(column, as_wkt=True), kind="text", type=pa.string())
    return target.noting("geometry-as-text", message)


def with_distinct_names(target: OutputLayer, most_bytes: int = 1000) -> OutputLayer:
    """Names that fit keep their place; the others are cut and numbered around them."""
    taken: list[str] = []
    others = []
    for column in target.columns:
        name = column.field.name
        if name and unused_name(name, taken, most_bytes) == name:
            taken.append(name)
        else:
            others.append(column)
    for column in others:
        taken.append(name := unused_name(column.field.name or "field", taken, most_bytes))
        message = f"the field {column.field.name} is renamed {name}, to suit {target.format}"
        target = target.with_field(column, name=name).noting("field-renamed", message)
    return target


def with_plain_kinds(target: OutputLayer, found: LayerScan) -> OutputLayer:
    """For the formats without curves: many a layer has the types that allow them, and no curve at all."""
    beyond = {kind for kind in found.kinds | {kind for kind, _ in target.types} if kind >= ARCS}
    if not beyond or not beyond <= PLAIN_KINDS.keys():
        return target
    for kind in sorted(beyond):
        message = f"each {KIND_NAMES[kind]} is written as a {KIND_NAMES[PLAIN_KINDS[kind]]}, as none holds a curve"
        target = target.noting("geometry-retyped", message)
    types = frozenset((PLAIN_KINDS.get(kind, kind), dims) for kind, dims in target.types)
    return replace(target, types=types, plain_kinds=True)


def as_simple_features(target: OutputLayer, found: LayerScan) -> OutputLayer:
    """Refuse what goes beyond the seven linear types in two or three dimensions."""
    target = with_plain_kinds(target, found)
    if not target.plain_kinds and (beyond := sorted(KIND_NAMES[kind] for kind in found.kinds if kind >= ARCS)):
        raise target.refusal(f"geometries of type {', '.join(beyond)}")
    if any(dims & M for dims in found.dims):
        raise target.refusal("M values")
    return target


def noting_nulls(target: OutputLayer, measures: Measures) -> OutputLayer:
    """For the formats that have no NaN and no infinity."""
    for column in target.columns:
        if count := measures.traits[column.source, "infinite"]:
            target = target.noting(
                "values-nulled", f"{count} NaN or infinite values of {column.field.name} become NULL", count
            )
    return target


def noting_lost_metadata(target: OutputLayer) -> OutputLayer:
    """For the formats that have no place for an epoch, nor for a layer's key-value metadata."""
    if target.epoch is not None:
        message = f"the coordinates hold at the epoch {target.epoch}, which {target.format} has no place for"
        target = target.noting("epoch-lost", message)
    if keys := list(target.layer.own_notes):
        target = target.noting("extras-left-out", f"the metadata ({', '.join(keys[:10])}) is not carried over")
    return target


def noting_empties(target: OutputLayer, found: LayerScan) -> OutputLayer:
    if not found.empties:
        return target
    message = f"{found.empties} empty geometries become NULL, as {target.format} does not tell the two apart"
    return target.noting("empty-geometries", message, found.empties)
