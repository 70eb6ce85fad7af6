"""What every operation is: a function of geographic coordinates, and a statement of its origin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from .area import Area
from .points import Points


@dataclass(frozen=True)
class Remark:
    """A line for the log and the lineage. `code` is a stable kebab-case name for programs."""

    code: str
    message: str
    warning: bool = False
    count: int | None = None


@dataclass(frozen=True)
class Accuracy:
    """Metres, taken as RMSE. None is unknown, which is never the same as zero."""

    horizontal: float | None = None
    vertical: float | None = None


@dataclass(frozen=True)
class Basis:
    """What stands behind the accuracy of a published operation.

    `stated` is the publisher's figure in metres, and `kind` what that is, where it is known. With `measured_against`,
    the accuracy is not that figure but the RMS distance from the result of the official grid so named.
    """

    stated: float | None
    kind: Literal["rms", "bound"] | None = None
    measured_against: str | None = None


@dataclass(frozen=True)
class Resource:
    """A file that an operation depends on: a grid, fitted parameters, gravity stations."""

    path: str
    sha256: str
    role: str = "grid"


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What the plan prints and the lineage records about an operation. `parameters` must be JSON."""

    name: str
    method: str
    publisher: str
    code: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    accuracy: Accuracy = Accuracy()
    basis: Basis | None = None
    area: Area | None = None
    resources: tuple[Resource, ...] = ()
    official: bool = True
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Operation(ABC):
    """An immutable, picklable function of longitude and latitude (degrees from Greenwich) and height.

    A point's result never depends on which other points come with it, so chunking changes nothing.
    """

    about: Provenance

    @abstractmethod
    def forward(self, points: Points) -> Points:
        """Apply the operation, adding the margins of any limits of its own. Leaves `points` unchanged."""

    def locate(self, points: Points) -> Points:
        """Where `forward` would have to start to end at these positions, at zero height."""
        return points

    @property
    def moves_position(self) -> bool:
        return False

    @property
    def moves_height(self) -> bool:
        return False

    @property
    def varies(self) -> bool:
        """Whether it puts each point's own vertical RMSE in `Points.errors`. Then that counts, not `about.accuracy`."""
        return False

    @property
    def reads(self) -> frozenset[str]:
        """The names in `Points.columns` that it uses where they are present."""
        return frozenset()

    @property
    def height_degree(self) -> int:
        """The degree of the polynomial in the incoming height that gives the result to 0.01 mm."""
        return 1

    @property
    def detail(self) -> float:
        """The size in metres of the smallest feature of the correction, such as a grid's cell."""
        return float("inf")
