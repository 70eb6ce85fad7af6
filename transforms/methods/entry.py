"""An operation as the catalogue lists it: data, not yet something that can be run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..area import Area
from ..crs.epsg import ETRS89
from ..operation import Accuracy, Basis, Provenance, Remark, Resource

Kind = Literal["helmert", "assumption", "gridshift", "offset", "offset_grid", "geoid"]
HEIGHT_KINDS: tuple[Kind, ...] = ("offset", "offset_grid", "geoid")
STEP_KINDS: dict[str, tuple[Kind, ...]] = {
    "helmert": ("helmert", "assumption"),
    "gridshift": ("gridshift", "assumption"),
    "heights": HEIGHT_KINDS,
}
_REALISATION = 0.5
"""Metres: the most that EPSG allows between ETRS89 and a country's own realisation of it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CatalogueEntry:
    """`source` and `target` are geodetic datums' codes, or vertical datums' names.

    A geoid leads from a code to a name. An offset is in metres upward; for an EPSG entry, `parameters`
    are read from the register when it is used.
    """

    id: str
    name: str
    kind: Kind
    source: str
    target: str
    publisher: str
    accuracy: float | None = None
    """As the publisher states it."""
    accuracy_kind: Literal["rms", "bound"] | None = None
    measured: float | None = None
    """The RMS distance from the result of the official grid `measured_against`."""
    measured_against: str | None = None
    area: Area | None = None
    territory: str = ""
    """The area in words, which name its countries."""
    default: bool = False
    on_request: bool = False
    """It is taken only by name."""
    superseded: bool = False
    null: bool = False
    """It changes no coordinate: one datum is only taken for the other."""
    timed: bool = False
    """It needs an epoch."""
    grid: str | None = None
    grid_reversed: bool = False
    """The grid's file leads from `target` to `source`."""
    geocentric: bool = False
    """The grid holds translations along X, Y and Z, and not offsets of latitude and longitude."""
    lookup: str | None = None
    """The geodetic datum of the positions that a height operation is a function of."""
    max_height: float | None = None
    note: str | None = None
    fault: str | None = None
    """Why it is not to be trusted."""
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def rmse(self) -> float | None:
        """The figure that goes into a budget."""
        return self.accuracy if self.measured is None else self.measured

    @property
    def realises_etrs89(self) -> bool:
        """Whether it only takes a realisation of ETRS89, such as ETRF2000 or RGF93, as ETRS89."""
        close = self.accuracy is not None and self.accuracy <= _REALISATION
        return self.null and close and ETRS89 in (self.source, self.target)

    @property
    def step(self) -> str:
        """The step that runs it."""
        return "heights" if self.kind in HEIGHT_KINDS else "gridshift" if self.kind == "gridshift" else "helmert"

    def __str__(self) -> str:
        accuracy = "accuracy unknown" if self.rmse is None else f"{self.rmse:g} m"
        place = f", {self.area.name}" if self.area and self.area.name else ""
        return f"{self.id} ({self.name}, {accuracy}{place})"


@dataclass(frozen=True)
class Leg:
    """An entry, taken as published or the other way."""

    entry: CatalogueEntry
    inverse: bool = False

    @property
    def start(self) -> str:
        return self.entry.target if self.inverse else self.entry.source

    @property
    def end(self) -> str:
        return self.entry.source if self.inverse else self.entry.target

    def provenance(
        self,
        method: str,
        parameters: Mapping[str, Any],
        accuracy: Accuracy,
        resources: tuple[Resource, ...] = (),
        remarks: tuple[Remark, ...] = (),
    ) -> Provenance:
        entry = self.entry
        notes: tuple[Remark, ...] = (Remark("operation-note", f"{entry.name}: {entry.note}"),) if entry.note else ()
        notes += (Remark("operation-faulty", f"{entry} {entry.fault}", warning=True),) if entry.fault else ()
        return Provenance(
            name=f"Inverse of {entry.name}" if self.inverse else entry.name,
            code=entry.id or None,
            method=method,
            publisher=entry.publisher,
            parameters={**parameters, "inverse": self.inverse},
            accuracy=accuracy,
            basis=Basis(entry.accuracy, entry.accuracy_kind, entry.measured_against) if entry.id else None,
            area=entry.area,
            resources=resources,
            official=entry.publisher not in ("user", "Melrica"),
            remarks=(*notes, *remarks),
        )
