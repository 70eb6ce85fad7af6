"""What to write where heights have no vertical CRS, or where no operation leads to the wanted one."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import catalogue
from ..area import Area, Bounds
from ..chain import Chain
from ..crs import epsg
from ..crs.datums import datum_by_code
from ..crs.projection import area_of_use, footprint
from ..crs.reference import Reference, Vertical
from ..crs.vertical import registered_vertical
from ..methods.entry import HEIGHT_KINDS
from .countries import countries_named, place_of
from .height_route import is_evrf
from .islands import PTRA08, on_islands
from .routing import Legs, find_route, is_doubtful, joins_countries
from .search import WGS84, Search

_FRAMES = {"EPSG:5730": "EVRF2000", "EPSG:5621": "EVRF2007", "EPSG:9389": "EVRF2019"}
_EUROPE = Area(-16.1, 32.88, 40.18, 84.73)
_MOST_NAMED = 4


class HeightName(NamedTuple):
    """The name of a column or a field, where it tells what kind of height it holds."""

    text: str
    is_ellipsoidal: bool


def ends_of(vertical: Vertical) -> frozenset[str]:
    """Ellipsoidal heights can be taken to any geoid's own ellipsoid, so each of those is an end."""
    if vertical.kind != "ellipsoidal":
        return frozenset([vertical.datum])
    return frozenset(entry.source for entry in catalogue.entries() if entry.kind == "geoid")


def how_to_declare(
    source: Reference,
    area: Area | None,
    target: Vertical | None = None,
    dem: bool = False,
    named: HeightName | None = None,
) -> str:
    """`source` is the data's CRS before any step. Where some of the place's heights lead to `target`, only those.

    People pick the heights that they want, and not those that they have. So the target's own come last.
    """
    gnss = _from_gnss(source, area)
    offers = [(gnss, f"{_declared(source, gnss)} for ellipsoidal heights from GNSS")]
    if named and named.is_ellipsoidal:
        return (
            f"By its name, {named.text} holds ellipsoidal heights. If so, give {_declared(source, gnss)} in input.crs."
        )
    local = _heights_used_in(area) if area else []
    leading = [one for one in local if target and (one.same_as(target) or _route(one, target, area))]
    levelled = [(one, f"{_declared(source, one)} for {one.name}") for one in (leading or local)[:_MOST_NAMED]]
    offers = levelled + offers * (named is None)
    wanted = [text for one, text in offers if target and one.same_as(target)]
    others = ["the code of their vertical CRS"] * (not levelled) + [text for _, text in offers if text not in wanted]
    hint = "Say in input.crs what the heights are now, before the conversion"
    hint += f": {', or '.join(others)}." if others else "."
    hint += "".join(f" Give {text} only if they are that already, and are to stay unchanged." for text in wanted)
    if dem and source.horizontal.datum.code == WGS84:
        srtm, copernicus = (_declared(source, registered_vertical(code)) for code in ("EPSG:5773", "EPSG:3855"))
        hint += f" Global DEMs have other heights: {srtm} for SRTM, and {copernicus} for the Copernicus DEM."
    return hint


def how_to_correct(source: Reference) -> str:
    """For heights that seem to be of the other kind, ellipsoidal or levelled, than `source` says."""
    if source.vertical and source.vertical.kind == "ellipsoidal":
        return "add the code of their vertical CRS to input.crs, in place of the ellipsoidal heights"
    return f"give {_declared(source, _from_gnss(source, area_of_use(source.horizontal)))} in input.crs"


def _from_gnss(source: Reference, area: Area | None) -> Vertical:
    """A receiver's heights are above a modern ellipsoid, even where the positions were taken to an old datum."""
    datum = source.horizontal.datum
    if not datum.is_modern:
        in_europe = area is not None and _EUROPE.contains(area)
        datum = datum_by_code(PTRA08 if on_islands(area) else epsg.ETRS89 if in_europe else WGS84)
    return Vertical.ellipsoidal(datum.name)


def towards_inspire(chain: Chain, bounds: Bounds | None, dem: bool = False) -> str:
    """For heights that INSPIRE does not accept. `bounds` are in the chain's source CRS."""
    area = footprint(chain.source.horizontal, bounds) if bounds else None
    if on_islands(area) or chain.target.horizontal.datum.code == PTRA08:
        own = next((one.code for one in (_heights_used_in(area) if area else ())), None)
        wanted, last = None, ""
        if chain.source.vertical:
            last = f"Add the step `heights: {{to: {own}}}`." if own else "End in the island's own heights, in metres."
    else:
        wanted = registered_vertical("EPSG:5621")
        last = "Add the step `heights: {to: EPSG:5621}`, which gives EVRF2007."
    return last if chain.source.vertical else f"{how_to_declare(chain.source, area, wanted, dem)} {last}".strip()


def other_ways(source: Vertical, target: Vertical, area: Area | None) -> str:
    if "ellipsoidal" in (source.kind, target.kind):
        return "Give your own geoid with `grid:` and `accuracy:`."
    own = "your own grid of offsets with `grid:` and `accuracy:`."
    ellipsoidal = Vertical.ellipsoidal("")
    down, up = _route(source, ellipsoidal, area), _route(ellipsoidal, target, area)
    if down and up and not joins_countries((*down, *up)):
        return (
            f"Convert the heights first with `to: ellipsoidal`{_needs(down)}."
            f" Then convert that result with `to: {target.code}`{_needs(up)}."
            f" Or give {own}"
        )
    # A country that EPSG does not join to one EVRF is often joined to another.
    routes = {code: _route(source, registered_vertical(code), area) for code in _FRAMES if is_evrf(target)}
    named = [f"`to: {code}` ({_FRAMES[code]}{_needs(legs)})" for code, legs in routes.items() if legs]
    return f"For this place there is {', or '.join(named)}. Or give {own}" if named else f"Give {own}"


def _route(source: Vertical, target: Vertical, area: Area | None) -> Legs:
    search = Search(ends_of(source), ends_of(target), HEIGHT_KINDS, area)
    legs = find_route(search).legs
    return () if is_doubtful(legs, search) else legs


def _needs(legs: Legs) -> str:
    grids = " and ".join(dict.fromkeys(leg.entry.grid for leg in legs if leg.entry.grid))
    return grids and f", which needs {grids}"


def _declared(source: Reference, vertical: Vertical) -> str:
    """A CRS that has no code came from the file, and input.crs may then give the heights alone."""
    both = Reference(source.horizontal, vertical)
    alone = "ellipsoidal" if both.on_own_ellipsoid else vertical.code or vertical.name
    text = both.label if source.horizontal.code else alone
    return f'`"{text}"`' if " " in text else f"`{text}`"


def _heights_used_in(area: Area) -> list[Vertical]:
    """EPSG's heights in metres for the data's country, the most local first, and then the newest."""
    rows = epsg.query(
        """
        SELECT 'EPSG:' || crs.code, west_lon, south_lat, east_lon, north_lat, extent.description FROM vertical_crs crs
        JOIN usage ON (object_table_name, object_auth_name, object_code) = ('vertical_crs', 'EPSG', crs.code)
        JOIN extent ON (extent.auth_name, extent.code) = (extent_auth_name, extent_code)
        WHERE crs.auth_name = 'EPSG' AND NOT crs.deprecated AND coordinate_system_code = 6499
        ORDER BY crs.code DESC
        """
    )
    country = next(iter(place_of(area).shares), None)
    # Two systems of one country may have boxes that differ a little.
    rows = sorted(rows, key=lambda row: round(math.log(abs((row[3] - row[1]) * (row[4] - row[2])), 10)))
    found = (
        registered_vertical(code)
        for code, west, south, east, north, words in rows
        if Area(west, south, east, north).depth_of(area) >= 0 and country in (None, *countries_named(words))
    )
    # An EVRF is what heights are taken to. Data that is in one says so.
    return [vertical for vertical in found if not is_evrf(vertical)]
