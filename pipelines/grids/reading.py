"""Reading correction grids, each checked against the SHA-256 that the plan recorded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from melrica.transforms.errors import InputError
from melrica.transforms.methods.grid_nodes import Frame, Nodes
from melrica.transforms.operation import Resource

from ..files.checksums import sha256
from .store import find_grid, locate_grid, published_name

_LOCAL_DRIVERS = ["GTiff", "NTv2", "GTX", "AAIGrid", "ISG", "BYN", "NGSGEOID", "GSBG", "GSAG", "GS7BG", "netCDF", "XYZ"]
_HEADER_BYTES = {"GTX": 40, "BYN": 80}
_METRES = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True)
class GridHeader:
    """What a grid says of itself. Only GeoTIFF really stores a CRS; GDAL makes one up for the rest."""

    crs: str | None
    tags: dict[str, str]
    bands: int


@dataclass(frozen=True)
class StoredGrid:
    resource: Resource

    @classmethod
    def named(cls, name: str) -> StoredGrid:
        """A grid from the grid folders."""
        return cls(find_grid(name))

    @classmethod
    def at(cls, path: Path) -> StoredGrid:
        """The user's own grid. A name that is not there is also looked for in the grid folders."""
        if path.is_file():
            return cls(Resource(str(path), sha256(path)))
        try:
            return cls.named(path.name)
        except InputError:
            if published_name(path.name) or locate_grid(path.name):
                raise
            raise InputError(f"The grid {path} does not exist.", "Check the path.") from None

    @property
    def name(self) -> str:
        return Path(self.resource.path).name

    def nodes(self) -> Nodes:
        verify(self.resource)
        return _load(self.resource)[0]

    def frames(self) -> tuple[Frame, ...]:
        from ..adapters.raster.read.gdal import gdal_settings, open_dataset

        with gdal_settings(), open_dataset(self.resource.path, driver=_LOCAL_DRIVERS) as grid:
            # rasterio's own list leaves out NTv2's, and rewrites the names.
            names = [name for key, name in grid.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
            frames = [] if names else [_frame(grid)]
            for name in names:
                with open_dataset(name, driver=_LOCAL_DRIVERS) as subgrid:
                    frames.append(_frame(subgrid))
        return tuple(frames)

    def header(self) -> GridHeader:
        return _load(self.resource)[1]


def verify(resource: Resource) -> None:
    """Make sure that this machine sees the very file that the plan was made with."""
    path = Path(resource.path)
    if not path.is_file() or sha256(path) != resource.sha256:
        raise InputError(
            f"{path} is {'not the file' if path.is_file() else 'missing: it is the file'} that the run was"
            f" planned with (SHA-256 {resource.sha256}).",
            "Every worker must see the same grids at the same paths.",
        )


@lru_cache(maxsize=8)
def _load(resource: Resource) -> tuple[Nodes, GridHeader]:
    from ..adapters.raster.read.gdal import GDAL_ERRORS, gdal_settings, open_dataset

    try:
        with gdal_settings(), open_dataset(resource.path, driver=_LOCAL_DRIVERS) as grid:
            crs = grid.crs.to_wkt() if grid.crs and grid.driver == "GTiff" else None
            return _nodes(grid, resource.path), GridHeader(crs, grid.tags(), grid.count)
    except GDAL_ERRORS as error:
        raise InputError(
            f"The grid {resource.path} is damaged or in an unknown format: {error.__cause__ or error}",
            "Fetch or copy it again.",
        ) from error


def _nodes(grid: Any, path: str) -> Nodes:
    step_x, shear_x, _, shear_y, step_y, _ = grid.transform[:6]
    geographic = not (grid.crs and grid.crs.is_projected) and max(abs(grid.bounds.top), abs(grid.bounds.bottom)) <= 100
    if not geographic or grid.transform.is_identity or shear_x or shear_y or step_x <= 0 or min(grid.shape) < 2:
        raise InputError(
            f"The grid {path} is not a regular grid of longitude and latitude.",
            "Resample it to geographic coordinates, with at least two nodes each way.",
        )
    # GDAL reads what is missing from the end of such a file as zeros.
    header = _HEADER_BYTES.get(grid.driver)
    if header and Path(path).stat().st_size < header + grid.width * grid.height * np.dtype(grid.dtypes[0]).itemsize:
        raise InputError(f"The grid {path} is damaged: it is cut short.", "Fetch or copy it again.")
    values = grid.read(1, masked=True, out_dtype=np.result_type(grid.dtypes[0], np.float32)).filled(np.nan)
    values = values * grid.scales[0] + grid.offsets[0]
    if grid.count == 1:
        unit = (grid.units[0] or "").lower()
        if unit not in _METRES:
            raise InputError(f"The grid {path} is in {unit}.", "Convert its values to metres.")
        values *= _METRES[unit]
    # No geoid is a kilometre off, and no datum a quarter of a degree: these are undeclared nodata values.
    values[np.abs(values) >= 999] = np.nan
    return Nodes(values[::-1] if step_y < 0 else values, *_frame(grid)[:4])


def _frame(grid: Any) -> Frame:
    step_x, _, west, _, step_y, top = grid.transform[:6]
    south = min(top + step_y / 2, top + step_y * (grid.height - 0.5))
    return Frame(west + step_x / 2, south, step_x, abs(step_y), grid.height, grid.width)
