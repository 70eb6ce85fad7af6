"""The plan: one immutable value that is printed, executed and written as lineage."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from melrica.transforms.area import Area, Bounds
from melrica.transforms.chain import Chain
from melrica.transforms.operation import Accuracy, Provenance, Remark
from melrica.transforms.points import Outside

from ..config.base import Figures
from ..config.input_output import Input, Output
from ..config.metadata import Checkpoints, Metadata
from .lineage import Lineage
from .mapping import MappedType


class Settings(Protocol):
    """A pipeline apart from its steps, which the routes have resolved."""

    @property
    def input(self) -> Input: ...
    @property
    def output(self) -> Output: ...
    @property
    def outside(self) -> Outside: ...
    @property
    def metadata(self) -> Metadata: ...
    @property
    def checkpoints(self) -> Checkpoints | None: ...
    @property
    def require(self) -> Figures: ...
    @property
    def folder(self) -> Path | None: ...


@dataclass(frozen=True, kw_only=True)
class Part:
    """A raster, a table, or one layer of a vector file. Adapters subclass it for their own details."""

    name: str
    kind: str
    crs: str | None = None
    """The CRS in the file's own words."""
    why_no_crs: str | None = None
    """Where the file states a CRS that is not believed."""
    epoch: float | None = None
    """The file's own coordinate epoch, as a decimal year."""
    bounds: Bounds | None = None
    z_range: tuple[float, float] | None = None
    """Least and greatest Z, where that is known without reading the data again."""
    has_heights: bool = False
    height_name: str | None = None
    """Of the column or field that holds the heights, which may tell what kind they are."""
    way_to_heights: str | None = None
    """What to set, where it has no heights and one of its columns or fields looks like them."""
    spatial: bool = True
    """False for an attribute table, which is carried over as it is."""
    count: int | None = None
    """Cells, features or rows."""
    columns: frozenset[str] = frozenset()
    """The names that the adapter will put in `Points.columns`."""


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """What an input holds. `files` is every file that will be read, sidecars too, the main one first."""

    path: Path
    kind: str
    format: str
    files: tuple[Path, ...]
    parts: tuple[Part, ...]
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class Route:
    """The way that one part goes. An attribute table has no chain."""

    part: Part
    chain: Chain | None
    area: Area | None = None
    remarks: tuple[Remark, ...] = ()
    epoch: float | None = None
    """The coordinate epoch that the output is to state."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The output's form. Adapters subclass it for their own details."""

    kind: str
    format: str
    format_version: str | None = None
    cell_size: float | None = None
    """Metres on the ground."""
    resampling: str | None = None
    """None unless cells are resampled."""
    position_error: float = 0.0
    """The horizontal RMSE that resampling adds, in metres."""
    rounding: Accuracy = Accuracy()  # noqa: RUF009 (frozen)
    """What storing coordinates in whole steps adds. None on an axis that is not rounded."""
    shifts: tuple[Provenance, ...] = ()
    """The operations that move a DEM, whose horizontal error is a height error on a slope."""
    common_error: float | None = None
    """With `output.uncertainty`: the vertical RMSE, in metres, of the known shares that are the same in every cell."""
    summary: str = ""
    """A few words for `melrica plan`, such as "1200 × 900 cells of 25 m"."""
    mapping: tuple[MappedType, ...] = ()
    """With `output.features`: one for each route."""
    flat: frozenset[int] = frozenset()
    """The places of the routes whose heights the output leaves out."""
    files: tuple[Path, ...] = ()
    """Files other than the input that shape the output, such as `output.like`."""
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A plan before its adapter has laid out the output."""

    pipeline: Settings
    dataset: Dataset
    routes: tuple[Route, ...]
    output: Path
    stem: str = ""
    """What `{stem}` stands for."""
    history: tuple[Lineage, ...] = ()
    """The lineage of each input that is an earlier output."""
    inputs: int = 1
    """How many inputs there are, such as the tiles of a mosaic."""


@dataclass(frozen=True, kw_only=True)
class Plan(Draft):
    adapter: str
    layout: Layout

    @property
    def chains(self) -> tuple[Chain, ...]:
        return tuple(route.chain for route in self.routes if route.chain is not None)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        """Everything worth saying that is known before the run, each thing once."""
        remarks = [*self.dataset.remarks]
        remarks += [remark for route in self.routes for remark in route.remarks]
        remarks += [remark for chain in self.chains for step in chain.operations for remark in step.about.remarks]
        return tuple(dict.fromkeys([*remarks, *self.layout.remarks]))
