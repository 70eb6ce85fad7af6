"""What a user's own grid of heights is taken to be: a geoid or offsets, which way it leads, and on which datum."""

from __future__ import annotations

import numpy as np

from melrica.transforms.area import Area
from melrica.transforms.catalogue.height_route import is_evrf
from melrica.transforms.catalogue.islands import PTRA08, on_islands
from melrica.transforms.catalogue.search import legs_between
from melrica.transforms.crs.datums import Datum
from melrica.transforms.crs.epsg import ETRS89
from melrica.transforms.crs.reference import Vertical
from melrica.transforms.errors import PipelineError
from melrica.transforms.methods import epsg_entries
from melrica.transforms.methods.entry import HEIGHT_KINDS, CatalogueEntry, Leg

from ..grids.reading import StoredGrid
from .own_grid import OwnGrid
from .step import Situation

_LARGEST_OFFSET = 15
"""Metres: more than any two levellings, or a levelling and a chart datum, differ by."""


def own_leg(options: OwnGrid, grid: StoredGrid, source: Vertical, target: Vertical, situation: Situation) -> Leg:
    geoid = "ellipsoidal" in (source.kind, target.kind)
    _check_grid_kind(grid, geoid, source, target)
    inverse = target.kind == "ellipsoidal" if geoid else _stated_direction(options, grid, source, target)
    if geoid and options.inverse and not inverse:
        raise PipelineError(
            "`inverse` has no meaning for a geoid: it holds N, and H = h − N in both directions.", "Remove `inverse`."
        )
    note = None
    if inverse is None:
        _refuse_a_geoid(grid, source, target)
        inverse = _usually_backwards(source, target)
        note = (
            f"The file does not state its direction, so its values were {'subtracted' if inverse else 'added'}."
            f" For the opposite, give `inverse: {str(not inverse).lower()}`."
        )
    first, second = (target, source) if inverse else (source, target)
    lookup = _lookup_datum(grid, situation.reference.horizontal.datum, situation.area)
    entry = CatalogueEntry(
        id="",
        name=f"{first.name} to {second.name} by {grid.name}",
        kind="geoid" if geoid else "offset_grid",
        source=lookup if geoid else first.datum,
        target=second.datum,
        publisher="user",
        accuracy=options.accuracy,
        grid=grid.name,
        lookup=lookup,
        note=note,
    )
    return Leg(entry, inverse)


def _stated_direction(options: OwnGrid, grid: StoredGrid, source: Vertical, target: Vertical) -> bool | None:
    """Whether the grid runs backwards, by the user's word or else the file's."""
    stated = _stated_target(grid)
    return options.inverse if options.inverse is not None or stated is None else stated == source.datum


def _usually_backwards(source: Vertical, target: Vertical) -> bool:
    """As the catalogue has the pair; else a grid leads towards an EVRF, and to the later of two."""
    if known := legs_between(source.datum, target.datum, HEIGHT_KINDS):
        return known[0].inverse
    return is_evrf(source) and (not is_evrf(target) or source.datum > target.datum)


def _refuse_a_geoid(grid: StoredGrid, source: Vertical, target: Vertical) -> None:
    values = np.abs(grid.nodes().values)
    if np.count_nonzero(values > _LARGEST_OFFSET) > np.count_nonzero(values <= _LARGEST_OFFSET):
        raise PipelineError(
            f"Most values in {grid.name} are over {_LARGEST_OFFSET} m, so it looks like a geoid, and not like the"
            f" offsets from {source.name} to {target.name}.",
            "If it is a geoid, write `to: ellipsoidal`. If it holds offsets to add, give `inverse: false`.",
        )


def _stated_target(grid: StoredGrid) -> str | None:
    code = grid.header().tags.get("target_crs_epsg_code", "")
    return epsg_entries.vertical_datums().get(int(code)) if code.isdigit() else None


def _check_grid_kind(grid: StoredGrid, geoid: bool, source: Vertical, target: Vertical) -> None:
    header = grid.header()
    stated = header.tags.get("TYPE")
    wanted = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL" if geoid else "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"
    cause = f"The header of {grid.name} says that it does not join {source.name} and {target.name}"
    if stated == "HORIZONTAL_OFFSET" or (stated is None and header.bands > 1):
        raise PipelineError(f"{cause}: it has several bands.", "A grid of horizontal offsets is for `gridshift`.")
    if (end := _stated_target(grid)) not in (None, source.datum, target.datum):
        code = epsg_entries.upright_crs_on(end or "")
        raise PipelineError(f"{cause}: it leads to {end}.", f"To use this grid, write `to: {code}`.")
    if stated not in (None, wanted) or source.kind == target.kind == "ellipsoidal":
        raise PipelineError(
            f"{cause}.", "A geoid joins ellipsoidal heights to a vertical CRS, and offsets join two vertical CRSs."
        )


def _lookup_datum(grid: StoredGrid, data: Datum, area: Area | None) -> str:
    """The grid's own datum. One that states none is taken to be on a modern, Earth-centred datum."""
    from melrica.transforms.crs.recognition import recognise

    if (crs := grid.header().crs) and (code := recognise(crs).reference.horizontal.datum.code):
        return code
    if data.code and data.is_modern:
        return data.code
    return PTRA08 if on_islands(area) else ETRS89
