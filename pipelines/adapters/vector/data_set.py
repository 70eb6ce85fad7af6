"""Several vector files as one data set, with a layer for each file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from melrica.pipelines.model.plan import Part
from melrica.transforms.errors import InputError

from .model.layer import FeatureBatch, Layer

_WRAPPED = (".shp", ".gml", ".xml", ".gdb")


@dataclass(frozen=True, kw_only=True)
class _Member(Layer):
    """A layer under its name in the data set. Its reader may know it by another."""

    stored: Layer

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        return self.stored.read(rows, names)

    @property
    def label(self) -> str:
        return self.stored.label


def as_stored(part: Part) -> Layer:
    """The layer as its file has it, from under any that wrap it."""
    while (inner := getattr(part, "stored", None)) is not None:
        part = inner
    assert isinstance(part, Layer)
    return part


def stem_of(path: Path) -> str:
    inner = Path(path.stem)
    return inner.stem if path.suffix.lower() in (".zip", ".gz") and inner.suffix.lower() in _WRAPPED else inner.name


def as_one(files: Mapping[Path, Sequence[Layer]]) -> list[Layer]:
    """A file's one layer takes its stem. Several keep their names, after the stem where another file has them too."""
    named = []
    for path, layers in files.items():
        alone = sum(layer.spatial for layer in layers) == 1
        named += [(path, layer, alone and layer.spatial) for layer in layers]
    uses = Counter((stem_of(path) if by_stem else layer.name).casefold() for path, layer, by_stem in named)
    members: dict[str, Layer] = {}
    for path, layer, by_stem in named:
        name = layer.name if uses[layer.name.casefold()] == 1 else f"{stem_of(path)}_{layer.name}"
        name = stem_of(path) if by_stem else name
        if other := members.get(name.casefold()):
            raise InputError(
                f"{other.label} and {layer.label} would both be the layer {name} of one data set.",
                "Rename one, or choose the files with a glob, such as *.shp.",
                ("input", "path"),
            )
        member = _Member(**{item.name: getattr(layer, item.name) for item in fields(Layer)}, stored=layer)
        members[name.casefold()] = replace(member, name=name)
    return list(members.values())
