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

from .describe import describe
from .read.gdal import gdal_name, reading
from .read.text.grids import open_raster


def inspect(source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
    if not (count := _variables(source.path)):
        return describe(source, [source.path]), partial(_details, source)
    each = [describe(source.model_copy(update={"band": band + 1}), [source.path]) for band in range(count)]
    parts = [replace(one.parts[0], name=f"band {band}") for band, one in enumerate(each, 1)]
    return replace(each[0], parts=tuple(parts), remarks=()), partial(_details, source)


def _variables(path: Path) -> int:
    """How many grids a file such as NetCDF holds in place of bands."""
    with reading(path), open_raster(gdal_name(path), path) as raster:
        return 0 if raster.count else len(raster.subdatasets)


def _details(source: Input, part: Any) -> dict[str, Any]:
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
