"""Reading GML: a layer for each type of feature. No schema is fetched, and no file is written beside it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from melrica.pipelines.config.input_output import Input
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ...geometry.shapes import ANY, MULTILINE, MULTIPOINT, POINT
from ...geometry.wkb import Wkb, decode, encode
from ...model.geometries import geometry_field
from ...model.layer import FeatureBatch, Layer, Opened, reading
from ...model.scan import scanned
from .columns import Column, columns_of, name_for
from .files import UNPACKING_ERRORS, documents_in
from .layer_crs import check_height_fields, with_height_fields
from .parts import CURVES, MULTICURVE
from .schema import declarations_of
from .survey import Chunk, Findings, Survey, survey_of

_A_FEW = 3
"""A collection has a title or two. Many elements of one name are data."""
_DOUBTS = {
    "triples": "{} lists of coordinates have no srsDimension, and are read as x, y and z, as their numbers show",
    "gaps": "{} gaps in curves and rings are closed by a straight edge",
    "geodesics": "{} geodesics become straight edges between the same vertices",
    "stroked": "{} arcs about a centre in longitude and latitude become lines, with a vertex at each degree",
    "voids": "{} inner shells of solids become faces like those of the outer shell",
}


@dataclass(frozen=True, kw_only=True)
class GmlLayer(Layer):
    """`own` are the paths of the features' own geometry, of which each feature has one at most."""

    sidecars: tuple[Path, ...]
    values: tuple[Column, ...]
    own: tuple[str, ...]
    others: Mapping[str, str]
    turned: bool = False
    """Whether x and y change places, against the custom for the srsName."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        first = 0
        for chunk in survey_of(self.path, self.sidecars).layers[self.name].chunks():
            attributes = {
                column.field.name: column.values(chunk.texts.get(column.path), chunk.count)
                for column in self.values
                if column.field.name in names
            }
            attributes |= {name: self._geometry(chunk, [path]).to_arrow() for name, path in self.others.items()}
            batch = FeatureBatch(first + np.arange(chunk.count), self._geometry(chunk, self.own), attributes)
            first += chunk.count
            for start in range(0, chunk.count, rows):
                yield batch.slice(start, min(start + rows, chunk.count))

    def _geometry(self, chunk: Chunk, paths: Collection[str]) -> Wkb:
        columns = [chunk.geometries[path].to_arrow() for path in paths if path in chunk.geometries]
        found = Wkb.from_arrow(pc.coalesce(*columns)) if columns else Wkb.from_list([None] * chunk.count)
        if not self.turned:
            return found
        shapes = decode(found)
        return encode(replace(shapes, x=shapes.y, y=shapes.x))


def open_layers(source: Input, path: Path) -> Opened:
    with reading(path, *UNPACKING_ERRORS):
        documents = documents_in(path)
        files = [file.path for document in documents for file in declarations_of(document)[1]]
    sidecars = tuple(file for file in dict.fromkeys(files) if file != path)
    _refuse_other_content(path)
    survey = survey_of(path, sidecars)
    layers, remarks = [], list(_left_out(survey, path))
    for name, found in survey.layers.items():
        layer = _layer(source, path, sidecars, found)
        if source.layers is None or name.lower() in map(str.lower, source.layers):
            _check(found, layer)
            layer = scanned(layer)
            may_turn = not (source.override_crs or found.doubts["stroked"])
            if may_turn and found.statements.shows_latitude_first(layer.bounds):
                layer = scanned(replace(layer, turned=True))
            layer = replace(layer, crs=found.statements.crs(layer, source.override_crs))
            layer = with_height_fields(layer, layer.values, found.evidence)
            check_height_fields(layer, layer.values, source.height_fields)
            remarks += _remarks(found, layer)
        layers.append(layer)
    # A layer with no position names no CRS, and any is true of it.
    usual = next((layer.crs for layer in layers if layer.crs), None)
    layers = [layer if layer.bounds or not layer.spatial else replace(layer, crs=usual) for layer in layers]
    return Opened(tuple(layers), sidecars, tuple(remarks))


def _refuse_other_content(path: Path) -> None:
    for document in documents_in(path):
        with reading(path, *UNPACKING_ERRORS):
            if (root := document.other_root()) is not None:
                what = f"XML whose root is <{root}>" if root else "not XML"
                raise InputError(f"{document} does not hold GML features: it is {what}.", "Check the path.")


def _layer(source: Input, path: Path, sidecars: tuple[Path, ...], found: Findings) -> GmlLayer:
    declared = found.declared
    paths = sorted(found.geometries, key=lambda own: _rank(found, own)) or list(declared.geometries)[:1]
    # A geometry, a link or an object that is void in some features is no field of text.
    holders = {*paths, *(key.removesuffix("@href") for key in found.evidence if key.endswith("@href"))}
    holders |= {key[:at] for key in found.evidence for at, mark in enumerate(key) if mark == "|"}
    evidence = {key: item for key, item in found.evidence.items() if item.has_values or key not in holders}
    columns = columns_of(evidence, [item for item in declared.fields if item.path not in paths], source.height_fields)
    names: dict[str, str] = {}
    for own in paths:
        names[name_for(own, [*names, *(column.field.name for column in columns)])] = own
    is_chosen = (source.geometry or "").lower() in map(str.lower, names)
    owned = paths[:1] if found.has_several or is_chosen else paths
    others = {name: own for name, own in names.items() if own not in owned}
    kinds = {kind for own in owned for kind, _ in found.geometries.get(own, ())}
    return GmlLayer(
        name=declared.name,
        path=path,
        fields=(*(column.field for column in columns), *map(geometry_field, others)),
        spatial=bool(paths),
        count=found.count,
        size=found.size,
        declared=min(kinds) if len(kinds) == 1 else ANY if kinds else next(iter(declared.geometries.values()), ANY),
        geometry_source=next(iter(names), None),
        others_have_z=any(size == 3 for own in others.values() for _, size in found.geometries[own]),
        sidecars=sidecars,
        values=tuple(columns),
        own=tuple(owned),
        others=others,
    )


def _rank(found: Findings, path: str) -> tuple[bool, bool, int, int]:
    """The one that a .gfs names comes first, then INSPIRE's `geometry`, the commonest, and areas before points."""
    kinds = found.geometries[path]
    extent = max(
        0 if kind in (POINT, MULTIPOINT) else 1 if kind in (MULTILINE, MULTICURVE, *CURVES) else 2 for kind, _ in kinds
    )
    is_named = found.declared.chooses and path == next(iter(found.declared.geometries), None)
    return not is_named, path != "geometry", -kinds.total(), -extent


def _check(found: Findings, layer: Layer) -> None:
    if found.failure:
        raise found.failure
    doubts = found.doubts
    if doubts["either-dimension"] and doubts["triples"]:
        raise InputError(
            f"{layer.label} has positions with Z and no srsDimension, so {doubts['either-dimension']} of its lists "
            "of coordinates could be pairs or triples.",
            'Add srsDimension="3" to the file\'s first element, if all of its positions have Z.',
        )


def _remarks(found: Findings, layer: GmlLayer) -> Iterator[Remark]:
    yield from found.statements.remarks(layer.name, layer.turned)
    for doubt, text in _DOUBTS.items():
        if count := found.doubts[doubt]:
            yield Remark(f"gml-{doubt}", f"In {layer.name}, {text.format(count)}.", warning=True, count=count)
    if layer.others and (lacking := found.count - found.geometries[layer.own[0]].total()):
        message = f"In {layer.name}, {lacking} features have no {layer.geometry_source}, so their own geometry is NULL."
        yield Remark("geometry-absent", message, warning=True, count=lacking)
    if spared := [column.field.name for column in layer.values if column.spared]:
        message = f"In {layer.name}, the values of {', '.join(spared)} stay text, as numbers would lose some digits."
        yield Remark("numbers-as-text", message)
    for column in layer.values:
        if column.path.endswith("@href") and column.path.removesuffix("@href") in (*layer.own, *layer.others.values()):
            message = (
                f"In {layer.name}, some geometries are links that lead to none in the file. "
                f"They are NULL, and {column.field.name} has the links."
            )
            yield Remark("links-not-followed", message, warning=True)


def _left_out(survey: Survey, path: Path) -> Iterator[Remark]:
    if survey.is_partial:
        message = f"{path.name} is only a part of a server's answer: it says that more features match than it holds."
        yield Remark("answer-partial", message, warning=True)
    if unread := +survey.unread:
        message = f"In {path.name}, the geometries or links in {', '.join(unread)} are in no feature, and are left out."
        yield Remark("geometries-left-out", message, warning=True, count=unread.total())
    if survey.left_out:
        message = f"What {path.name} says in {', '.join(survey.left_out)} is in no feature, and is not carried over."
        yield Remark("collection-left-out", message, warning=max(survey.left_out.values()) > _A_FEW)
