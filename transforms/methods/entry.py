"""An operation as the catalogue lists it: data, not yet something that can be run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ..area import Area
from ..operation import Accuracy, Provenance, Remark, Resource

Kind = Literal["helmert", "assumption", "gridshift", "offset", "offset_grid", "geoid"]
HEIGHT_KINDS: tuple[Kind, ...] = ("offset", "offset_grid", "geoid")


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
    area: Area | None = None
    default: bool = False
    superseded: bool = False
    null: bool = False
    """It changes no coordinate: one datum is only taken for the other."""
    grid: str | None = None
    lookup: str | None = None
    """The geodetic datum of the positions that a height operation is a function of."""
    max_height: float | None = None
    note: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def step(self) -> str:
        """The step that runs it."""
        return "heights" if self.kind in HEIGHT_KINDS else "gridshift" if self.kind == "gridshift" else "helmert"

    def __str__(self) -> str:
        accuracy = "accuracy unknown" if self.accuracy is None else f"{self.accuracy:g} m"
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
        notes = (Remark("operation-note", f"{entry.name}: {entry.note}"),) if entry.note else ()
        return Provenance(
            name=f"Inverse of {entry.name}" if self.inverse else entry.name,
            code=entry.id or None,
            method=method,
            publisher=entry.publisher,
            parameters={**parameters, "inverse": self.inverse},
            accuracy=accuracy,
            area=entry.area,
            resources=resources,
            official=entry.publisher not in ("user", "Melrica"),
            remarks=(*notes, *remarks),
        )
