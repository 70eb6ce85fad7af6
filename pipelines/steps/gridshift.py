"""The `gridshift` step."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.chain import Link
from melrica.transforms.crs.datums import Datum, datum_by_code, datums_named
from melrica.transforms.crs.epsg import geodetic_datums
from melrica.transforms.errors import PipelineError
from melrica.transforms.methods.entry import CatalogueEntry, Leg
from melrica.transforms.methods.gridshift import GridShift
from melrica.transforms.methods.helmert import Helmert
from melrica.transforms.operation import Operation, Remark

from ..grids.reading import GridHeader, StoredGrid
from .datum_change import DatumStep, stations_along
from .own_grid import OwnGrid
from .step import Resolution, Situation


class Gridshift(OwnGrid, DatumStep):
    """Changes datum by the official grid, or by your own NTv2 or GeoTIFF."""

    name: ClassVar[str] = "gridshift"

    def resolve(self, situation: Situation) -> Resolution:
        current = situation.reference
        own = StoredGrid.at(self.grid) if self.grid else None
        remarks: tuple[Remark, ...] = ()
        if own:
            route: tuple[Leg, ...] = (self._own_leg(own, current.horizontal.datum),)
        else:
            route, remarks = self.route(situation, self.operation, "Give your own grid with `grid:`.")
        links = []
        for leg, end in stations_along(route, self.target.horizontal):
            operation: Operation
            if leg.entry.grid:
                operation = GridShift.along(leg, own or StoredGrid.named(leg.entry.grid))
            else:
                operation = Helmert.along(leg, current.horizontal.datum, end.datum)
            links.append(Link(self.name, operation, current, replace(current, horizontal=end)))
            current = links[-1].target
        if links and situation.reference.on_own_ellipsoid:
            old = situation.reference.horizontal.datum.name
            message = f"`gridshift` is two-dimensional: the ellipsoidal heights stay on the ellipsoid of {old}."
            remarks += (Remark("heights-on-old-ellipsoid", message, warning=True),)
        return self.finish(links, situation, remarks)

    def _own_leg(self, grid: StoredGrid, source: Datum) -> Leg:
        target = self.target.horizontal.datum
        inverse = self.inverse if self.inverse is not None else _runs_backwards(grid, source, target)
        first, second = (target, source) if inverse else (source, target)
        entry = CatalogueEntry(
            id="",
            name=f"{first.name} to {second.name} by {grid.name}",
            kind="gridshift",
            source=first.code or first.name,
            target=second.code or second.name,
            publisher="user",
            accuracy=self.accuracy,
            grid=grid.name,
        )
        return Leg(entry, inverse)


def _runs_backwards(grid: StoredGrid, source: Datum, target: Datum) -> bool:
    """By what the file says of its two ends; where that fits both ways, as the catalogue has the pair."""
    header = grid.header()
    forwards, backwards = _fits(header, source, target), _fits(header, target, source)
    if not (forwards or backwards):
        raise PipelineError(
            f"The header of {grid.name} says that it does not join {source.name} and {target.name}.",
            "Check input.crs and `to`. If the header is wrong, state the direction with `inverse: false` or `true`.",
        )
    if forwards and backwards:
        known = legs_between(source.code or "", target.code or "", ("gridshift", "helmert"))
        return bool(known) and known[0].inverse
    return backwards


def _fits(header: GridHeader, first: Datum, second: Datum) -> bool:
    from melrica.transforms.crs.recognition import recognise

    tags = header.tags
    if "MAJOR_F" in tags:
        return _is_ntv2_end(tags, "F", first) and _is_ntv2_end(tags, "T", second)
    if header.crs and recognise(header.crs).reference.horizontal.datum != first:
        return False
    stated = tags.get("target_crs_epsg_code", "")
    code = geodetic_datums().get(int(stated)) if stated.isdigit() else None
    return code is None or datum_by_code(code) == second


def _is_ntv2_end(tags: dict[str, str], end: str, datum: Datum) -> bool:
    """Writers leave the axes at zero, and call any Earth-centred datum by the name of any other."""
    semi_major = float(tags[f"MAJOR_{end}"])
    if semi_major and abs(semi_major - datum.semi_major) > 0.5:
        return False
    named = datums_named(tags.get(f"SYSTEM_{end}", ""))
    # Only the name tells apart the datums on one ellipsoid, such as Datum 73 and Datum Lisboa.
    named = tuple(other for other in named if not semi_major or abs(other.semi_major - semi_major) < 0.5)
    return not named or datum in named or (datum.is_modern and named[0].is_modern)
