"""A raster's grid and bands, for `melrica inspect`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset, Part

from .describe import describe, header_at
from .read.gdal import gdal_name, is_labelled, reading
from .read.text.grids import open_raster


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    if not (numbers := _variables(source.path)):
        return describe(source, [source.path]), partial(_details, source)
    each = {band: describe(source.model_copy(update={"band": band}), [source.path]) for band in numbers}
    parts = [replace(one.parts[0], name=f"band {band}") for band, one in each.items()]
    return replace(each[numbers[0]], parts=tuple(parts), remarks=()), partial(_details, source)


def _variables(path: Path) -> list[int]:
    """The numbers of the grids that a file such as NetCDF holds in place of bands."""
    if is_labelled(path):
        from .cf.header import grids_in_store

        grids = grids_in_store(path)
        return [grid.number for grid in grids] if len(grids) > 1 else []
    with reading(path), open_raster(gdal_name(path), path) as raster:
        return [] if raster.count else list(range(1, len(raster.subdatasets) + 1))


def _labelled_details(source: Input, name: str) -> dict[str, Any]:
    band = int(name.removeprefix("band ")) if name != source.path.name else source.band
    surface = header_at(source.model_copy(update={"band": band}), source.path).surface
    grid, cells = surface.grid, surface.cells
    bands = [
        {
            "type": cells.dtype,
            "description": ", ".join(filter(None, (one.variable.name if one.variable else "", one.description))),
            "nodata": _finite_or_text(cells.nodata),
            "unit": one.unit or None,
            "scale": None if one.scale == 1 else one.scale,
            "offset": one.offset or None,
        }
        for one in cells.bands
    ]
    return {"grid": {"columns": grid.width, "rows": grid.height, "resolution": grid.cell}, "bands": bands}


def _details(source: Input, part: Any) -> dict[str, Any]:
    if part.surface.cells.bands[0].variable:
        return _labelled_details(source, part.name)
    with reading(source.path), open_raster(part.surface.name, source.path) as raster:
        grid = {"columns": raster.width, "rows": raster.height, "resolution": raster.res}
        bands = [
            {
                "type": raster.dtypes[band],
                "description": raster.descriptions[band] or raster.tags(band + 1).get("NETCDF_VARNAME"),
                "nodata": _finite_or_text(raster.nodatavals[band]),
                "unit": raster.units[band] or None,
                "scale": None if raster.scales[band] == 1 else raster.scales[band],
                "offset": raster.offsets[band] or None,
            }
            for band in range(raster.count)
        ]
    return {"grid": grid, "bands": bands}


def _finite_or_text(value: float | None) -> float | str | None:
    """JSON has no NaN."""
    return value if value is None or math.isfinite(value) else str(value)
