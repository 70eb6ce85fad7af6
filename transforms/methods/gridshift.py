"""Datum changes by a grid: of latitude and longitude offsets (NTv2, or its GeoTIFF form), or of IGN's translations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pyproj.exceptions import ProjError

from .. import proj
from ..area import Floats
from ..crs.datums import datum_by_code
from ..errors import InputError
from ..operation import Accuracy, Operation
from ..points import Mask, Points
from .entry import CatalogueEntry, Leg
from .grid_nodes import GridFile, coverage_limit


@dataclass(frozen=True, kw_only=True)
class GridShift(Operation):
    """It is two-dimensional: heights of any kind pass through unchanged.

    Points that the grid misses get `typical_shift` as a stand-in, so that a raster can still tell which
    of its cells they are.
    """

    grid: GridFile
    definition: str
    inverse: bool
    """Whether it runs against the direction of the grid's file."""
    typical_shift: tuple[float, float]
    has_holes: bool

    @classmethod
    def along(cls, leg: Leg, grid: GridFile) -> GridShift:
        nodes, definition = grid.nodes(), _definition(grid, leg.entry)
        rows, columns = np.nonzero(~np.isnan(nodes.values))
        lon, lat = nodes.west + columns * nodes.lon_step, nodes.south + rows * nodes.lat_step
        # Trying every node also proves that PROJ can read the whole file.
        try:
            new_lon, new_lat = proj.evaluate(definition, lon, lat)
        except ProjError:
            new_lon = new_lat = np.array([np.nan])
        if 2 * np.isnan(new_lon).sum() >= new_lon.size:
            raise InputError(
                f"{grid.resource.path} is damaged, or is not a grid of horizontal offsets.",
                "Give an NTv2 file, or a GeoTIFF in PROJ's grid format.",
            )
        shift = float(np.nanmedian((new_lon - lon + 180) % 360 - 180)), float(np.nanmedian(new_lat - lat))
        stated = {"grid": grid.name, "interpolation": "bilinear"}
        method = "Geocentric translation by grid" if leg.entry.geocentric else "NTv2"
        about = leg.provenance(method, stated, Accuracy(leg.entry.rmse, 0.0), (grid.resource,))
        holes = rows.size < nodes.values.size
        inverse = leg.inverse != leg.entry.grid_reversed
        return cls(about=about, grid=grid, definition=definition, inverse=inverse, typical_shift=shift, has_holes=holes)

    @property
    def moves_position(self) -> bool:
        return True

    @property
    def detail(self) -> float:
        return self.grid.nodes().spacing

    def forward(self, points: Points) -> Points:
        lon, lat, missed = self._shift(points.x, points.y, self.inverse)
        margin = np.where(missed & ~np.isnan(points.x), -1.0, 1.0)
        return replace(points, x=lon, y=lat).limited(coverage_limit(self.grid), margin)

    def locate(self, points: Points) -> Points:
        lon, lat, _ = self._shift(points.x, points.y, not self.inverse)
        return replace(points, x=lon, y=lat)

    def _shift(self, lon: Floats, lat: Floats, inverse: bool) -> tuple[Floats, Floats, Mask]:
        nodes = self.grid.nodes()  # Checks the file's SHA-256 before PROJ opens it.
        forward = partial(proj.evaluate, self.definition)
        if inverse:
            backward = partial(forward, inverse=True)
            if "xyzgridshift" in self.definition:
                backward = partial(proj.corrected_inverse, forward, backward)
            new_lon, new_lat = backward(lon, lat)
            # At an edge PROJ's inverse settles for its first guess, which the forward shift exposes.
            missed = ~(np.abs(forward(new_lon, new_lat)[1] - lat) < 1e-9)
        else:
            new_lon, new_lat = forward(lon, lat)
            missed = np.isnan(new_lon)
        if self.has_holes:
            missed |= np.isnan(nodes.at(*((new_lon, new_lat) if inverse else (lon, lat))))
        east, north = (-part if inverse else part for part in self.typical_shift)
        return np.where(missed, lon + east, new_lon), np.where(missed, lat + north, new_lat), missed


def _definition(grid: GridFile, entry: CatalogueEntry) -> str:
    path = grid.resource.path
    if "," in path:
        raise InputError(f"PROJ cannot open {path}, because its path has a comma.", "Move or rename it.")
    quoted = path.replace('"', '""')
    # PROJ ignores the checksum. It is there so that a replaced file is never served from a cache.
    file = f'+grids="{quoted}" +sha256={grid.resource.sha256}'
    if not entry.geocentric:
        return proj.pipeline(f"+proj=hgridshift {file}")
    source, target = datum_by_code(entry.source).ellipsoid, datum_by_code(entry.target).ellipsoid
    # The translations are tabulated by the position that they lead to.
    shift = f"+proj=xyzgridshift {file} +grid_ref=output_crs {target}"
    return proj.pipeline(f"+proj=cart {source}", shift, f"+inv +proj=cart {target}")
