"""A layer, whatever its format, and the batches in which it is read and written."""

from __future__ import annotations

from collections.abc import Collection, Generator, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow as pa

from melrica.pipelines.model.plan import Part
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark

from ..geometry.shapes import ANY, Ints, Shapes
from ..geometry.wkb import DamagedGeometry, Wkb, decode
from .fields import Field

BATCH_BYTES = 2_000_000
_MOST_ROWS = 50_000
_USUAL_FEATURE_BYTES = 1000
_LIBRARIES = ("pandas", "PANDAS", "gdal:", "org.apache.", "writer.", "parquet.", "iceberg.", "ARROW:")


@dataclass(frozen=True)
class FeatureBatch:
    """Consecutive features. `boxes` and `types` are those of `Shapes`, known once they have moved."""

    ids: Ints
    geometry: Wkb
    attributes: Mapping[str, pa.Array]
    remarks: tuple[Remark, ...] = ()
    boxes: Floats | None = None
    types: frozenset[tuple[int, int]] = frozenset()

    def slice(self, start: int, stop: int) -> FeatureBatch:
        attributes = {name: values[start:stop] for name, values in self.attributes.items()}
        return FeatureBatch(self.ids[start:stop], self.geometry.slice(start, stop), attributes, self.remarks)


@dataclass(frozen=True, kw_only=True)
class Layer(Part):
    """Each reader has a subclass, which knows how to `read`."""

    kind: str = "vector"
    path: Path
    fields: tuple[Field, ...]
    size: int = 0
    """Roughly the bytes of all its features."""
    declared: int = ANY
    """The kind of geometry that the file declares, which its features need not keep to."""
    has_z: bool = False
    geometry_name: str = "geom"
    geometry_source: str | None = None
    """What the file calls the features' own geometry, where that is not `geometry_name`."""
    others_have_z: bool | None = None
    """Whether any of `other_geometries` has Z; None if only reading them would tell."""
    id_name: str | None = None
    """What the features' ids are called; None where they are mere row numbers."""
    ids_ascend: bool = True
    height_fields: tuple[str, ...] = ()
    extras: tuple[str, ...] = ()
    """What only the layer's own format can keep, such as "coded domains"."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """The file's own key-value metadata."""
    z_doubts: tuple[Remark, ...] = ()
    """Reasons why some Z may be no height, which matter only if heights are converted."""
    z_refusal: str | None = None
    """Why Z must not be converted as a height."""
    curved_edges: str | None = None
    """GeoParquet's word for edges that follow the Earth's surface, such as "spherical"."""

    def read(self, rows: int, names: Collection[str]) -> Iterator[FeatureBatch]:
        """Batches of at most `rows` features, with the named attributes at least."""
        raise NotImplementedError

    def batches(self, names: Collection[str] | None = None, rows: int | None = None) -> Generator[FeatureBatch]:
        """Every feature, or an error: never a shorter layer."""
        usual = BATCH_BYTES * (self.count or self.size // _USUAL_FEATURE_BYTES or 1) // max(self.size, 1)
        wanted = [field.name for field in self.fields] if names is None else names
        seen = 0
        with reading(self.path, pa.ArrowException):
            for batch in self.read(rows or min(max(usual, 1), _MOST_ROWS), wanted):
                seen += batch.ids.size
                if batch.ids.size:
                    yield batch
        if self.count is not None and seen != self.count:
            raise damaged(self.path, f"{seen} of the {self.count} features of {self.name} could be read")

    @property
    def other_geometries(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields if field.kind == "geometry")

    @property
    def own_notes(self) -> dict[str, str]:
        """The notes that are about the data: neither an earlier run's tags, nor a library's own records."""
        notes = self.notes.items()
        return {key: text for key, text in notes if not is_replaced(key, ()) and not key.startswith(_LIBRARIES)}

    @property
    def label(self) -> str:
        return str(self.path) if self.name == self.path.stem else f"{self.path} (layer {self.name})"


@dataclass(frozen=True)
class Opened:
    """What a reader finds in a file."""

    layers: tuple[Layer, ...]
    sidecars: tuple[Path, ...] = ()
    remarks: tuple[Remark, ...] = ()


def shapes_of(geometry: Wkb, ids: Ints, label: str) -> Shapes:
    try:
        return decode(geometry)
    except DamagedGeometry as error:
        raise damaged(label, f"the geometry of feature {ids[error.args[0]]} cannot be read") from None


def damaged(path: Path | str, sign: str) -> InputError:
    return InputError(f"{path} is damaged: {sign.rstrip('.')}.", "Copy or export the file again.")


@contextmanager
def reading(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn what a library raises over a file into an error that names it."""
    caught: tuple[type[Exception], ...] = (OSError, *errors)
    try:
        yield
    except UnicodeError as error:
        raise damaged(path, "some of its text is not UTF-8") from error
    except caught as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(
                f"{error.filename or path} cannot be read: {error.strerror}.", "Check the path and its rights."
            ) from error
        raise damaged(path, str(error)) from error


def head_of(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def is_replaced(key: str, tags: Collection[str]) -> bool:
    """Whether an item of the input's own metadata gives way to this run's tags."""
    return key in tags or key.upper().startswith("MELRICA")
