"""What an adapter is given to work with, and what it reports back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray

from melrica.transforms.area import Bounds, Floats
from melrica.transforms.crs.reference import Reference
from melrica.transforms.operation import Remark
from melrica.transforms.points import Limit
from melrica.transforms.squares import Squares

Item = TypeVar("Item")
Result = TypeVar("Result")

# Shares of the vertical error that only a run can tell. An operation whose error varies goes by its own name.
RESAMPLING = "resampling"
EDGES = "resampling at the edges of the data"
ON_SLOPES = " as a shift on slopes"


def on_slopes(operation: str) -> str:
    return operation + ON_SLOPES


class Executor(Protocol):
    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order, a few at a time. Both arguments must pickle, for a cluster's sake."""


class Inline:
    """For work that is already one task of a pool."""

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(function, items)


def ignore_progress(share: float) -> None:
    pass


class Progress:
    """Follows the making of one output. This one does nothing."""

    def enter(self, stage: str) -> None: ...

    def advance(self, share: float) -> None:
        """A further share of the output, out of 1, is done."""


class Reuse(Protocol):
    """For an output of many files, some of which an earlier run may have made. A link to one keeps it as it is."""

    @property
    def store(self) -> Path:
        """A folder that outlives a run that fails."""

    @property
    def recipe(self) -> str:
        """A digest of all that shapes the output, apart from its inputs."""

    def checksums(self, inputs: Sequence[Path] | None) -> list[str]:
        """Of some of the input's files, or all. Raises if one is not as it was when the run began."""

    def published(self, name: str) -> Path | None:
        """A file of the earlier output, if it is still as its lineage says."""


@dataclass(frozen=True)
class Workspace:
    """`path` has the output's name, in an empty folder all of whose files get published together."""

    path: Path
    executor: Executor
    tags: Mapping[str, str] = field(default_factory=dict)
    """The short lineage, to store in the format's own metadata."""
    chunk_size: int | None = None
    """Cells along the side of a raster chunk; features or rows in a batch."""
    advance: Callable[[float], None] = ignore_progress
    """Reports that a further share of the work, out of 1, is done."""
    reuse: Reuse | None = None
    enter: Callable[[str], None] = Progress().enter
    """Names a stage of the work, for someone who is watching."""


@dataclass(frozen=True)
class Image:
    """A north-up thumbnail, (rows, columns) or (3, rows, columns), with NaN for nodata."""

    values: NDArray[Any]
    bounds: Bounds


@dataclass(frozen=True)
class Spots:
    x: Floats
    y: Floats
    values: Floats | None = None


@dataclass(frozen=True)
class Preview:
    """Small samples for the report, gathered on the way, all in the output's CRS.

    Images: `relief`, `photo`, `height_change` (m), `anomaly` (mGal), `standard_error` (m).
    Spots: `points`, `height_change` (m), `anomaly` (mGal, at stations), `residual` (mGal, cross-validated).
    Outlines are arrays of (x, y) rows.
    """

    images: Mapping[str, Image] = field(default_factory=dict)
    spots: Mapping[str, Spots] = field(default_factory=dict)
    outlines: tuple[Floats, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Written:
    """One part as it was written. `tally` and `examined` count in `unit`: cells, vertices or rows."""

    name: str
    count: int
    """Valid cells, features or rows."""
    bounds: Bounds | None
    z_range: tuple[float, float] | None = None
    unit: str = "cells"
    examined: int = 0
    tally: Counter[Limit] = field(default_factory=Counter)
    errors: Squares = field(default_factory=Squares)
    """Of the heights that were written."""
    is_flat: bool = False
    """Whether its heights were left out, so that the chain's vertical CRS is not the output's."""

    def reference(self, target: Reference) -> Reference:
        return replace(target, vertical=None) if self.is_flat else target


@dataclass(frozen=True)
class Contents:
    """One layer of an output, as it is read back."""

    crs: str | None
    count: int | None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`parts` has one entry for each route of the plan, in order."""

    parts: tuple[Written, ...]
    remarks: tuple[Remark, ...] = ()
    statistics: Mapping[str, Any] = field(default_factory=dict)
    """Further JSON for the lineage, such as the rows that were skipped."""
    preview: Preview = field(default_factory=Preview)
    contents: tuple[Contents, ...] = ()
    """Of each part, if the adapter has read it back itself. If not, its kind's `read_back` is called."""

    @property
    def estimates(self) -> dict[str, float]:
        """The RMSE in metres of each share that the run worked out, over all that was written."""
        return Squares.merged(part.errors for part in self.parts).rms()
