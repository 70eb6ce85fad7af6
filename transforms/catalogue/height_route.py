"""Turning a route between two vertical references into the links of a chain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..area import Area
from ..chain import Link
from ..crs.datums import Datum, datum_by_code
from ..crs.reference import Reference, Vertical, crs_from
from ..errors import PipelineError
from ..methods import epsg_entries
from ..methods.entry import Leg
from ..methods.grid_nodes import GridFile
from ..methods.height_grid import HeightGrid
from ..methods.vertical_offset import HeightUnit, VerticalOffset
from ..operation import Operation, Remark
from .lookup_datum import InPlace, locator

ELLIPSOIDAL = "ellipsoidal"

_UNOFFICIAL_ROUTE = Remark(
    "unofficial-route",
    "Normal heights followed by the offset to the EVRF is not an official operation: no authority publishes"
    " it. It removes the cause of the offset's height limit, but counts the levelling nodes' own small"
    " separation between normal and orthometric heights twice.",
    warning=True,
)


def is_evrf(vertical: Vertical) -> bool:
    return vertical.kind == "gravity" and vertical.datum.startswith("European Vertical Reference Frame")


def links_along(
    step: str,
    route: tuple[Leg, ...],
    grids: Mapping[str, GridFile],
    source: Reference,
    target: Vertical,
    area: Area | None,
) -> tuple[Link, ...]:
    """Every leg works on metres upward and, for a geoid, on its own ellipsoid: this adds the ways there."""
    way = _Way(step, source, area)
    for leg in route:
        to_ellipsoid = leg.entry.kind == "geoid" and leg.inverse
        if leg.entry.kind == "geoid" and not leg.inverse:
            way.change_ellipsoid(datum_by_code(leg.start))
        way.change_unit(_upright(way.vertical))
        grid = grids.get(leg.entry.grid or "")
        operation: Operation = HeightGrid.along(leg, grid) if grid else VerticalOffset.along(leg)
        if way.vertical.kind == "normal":
            operation = _on_normal_heights(operation)
        if to_ellipsoid:
            after = Vertical.ellipsoidal(datum_by_code(leg.end).name)
        else:
            after = _upright(target) if leg.end == target.datum else _on_datum(leg.end)
        way.add(operation, after, datum_by_code(leg.entry.lookup) if leg.entry.lookup else None)
    if target.kind == "ellipsoidal":
        way.change_ellipsoid(source.horizontal.datum)
    way.change_unit(target)
    return tuple(way.links)


@dataclass
class _Way:
    step: str
    reference: Reference
    area: Area | None
    links: list[Link] = field(default_factory=list)

    @property
    def vertical(self) -> Vertical:
        assert self.reference.vertical is not None
        return self.reference.vertical

    def add(self, operation: Operation, after: Vertical, lookup: Datum | None = None) -> None:
        if lookup:
            operation = InPlace.around(operation, locator(self.reference.horizontal.datum, lookup, self.area), lookup)
        self.links.append(Link(self.step, operation, self.reference, replace(self.reference, vertical=after)))
        self.reference = self.links[-1].target

    def change_unit(self, wanted: Vertical) -> None:
        if not self.vertical.same_as(wanted):
            self.add(HeightUnit.between(self.vertical, wanted), wanted)

    def change_ellipsoid(self, wanted: Datum) -> None:
        if self.vertical.datum == wanted.name:
            return
        code = epsg_entries.datum_code_named(self.vertical.datum)
        if code is None:
            raise PipelineError(
                f"No operation takes {self.vertical.name} to the ellipsoid of {wanted.name}.",
                "Put a `helmert` step with your own parameters before this one.",
            )
        for helmert in locator(datum_by_code(code), wanted, self.area, solid=True):
            start, end = (helmert.target, helmert.source) if helmert.inverse else (helmert.source, helmert.target)
            self.add(helmert, Vertical.ellipsoidal(end.name), start)


def _upright(vertical: Vertical) -> Vertical:
    return vertical if vertical.unit == 1 else _on_datum(vertical.datum)


def _on_datum(datum: str) -> Vertical:
    """Heights in metres above a vertical datum, though EPSG may have only depths below it."""
    code = epsg_entries.upright_crs_on(datum)
    if code and (listed := Vertical.of(crs_from(code))).unit == 1:
        return listed
    return Vertical(f"{datum} height", None, "", "gravity", datum)


def _on_normal_heights(operation: Operation) -> Operation:
    about = replace(operation.about, official=False, remarks=(*operation.about.remarks, _UNOFFICIAL_ROUTE))
    if isinstance(operation, VerticalOffset):
        return replace(operation, about=about, max_height=None)
    return replace(operation, about=about)
