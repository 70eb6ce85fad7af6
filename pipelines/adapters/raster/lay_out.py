"""The form of a raster output: its grid, how cells get there, and how they are stored."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from melrica.pipelines.config.input_output import Gridding, Output
from melrica.pipelines.files.reading import files_in
from melrica.pipelines.model.plan import Draft
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..options import TABLE_OUTPUT, refuse_options
from .attributes import still_true, true_of_heights
from .formats import RasterWriting, format_of, tile_folder
from .geobox import GeoBox
from .meaning import looks_like_classes
from .surface import MEANING_TAG, NODATA, Cells, RasterPart, Surface
from .warp.target_grid import check_size, choose_grid, metres_per_unit, moved_bounds
from .warp.warp import POSITION_TOLERANCE, Warp
from .write import inspire
from .write.layout import LERC, RasterLayout


def lay_out(draft: Draft) -> RasterLayout:
    [route] = draft.routes
    assert isinstance(route.part, RasterPart) and route.chain is not None
    surface, output = route.part.surface, draft.pipeline.output
    return lay_out_surface(surface, route.chain, output, draft.output, route.part.has_heights, route.epoch)


def lay_out_surface(
    surface: Surface, chain: Chain, output: Output, path: Path, heights: bool = True, epoch: float | None = None
) -> RasterLayout:
    name, writing = format_of(path).name, _writing(output, path)
    north_up = writing.plain_only or output.profile == "inspire"
    warp = plan_warp(surface, chain, output, heights, north_up)
    grid, cells, target = warp.grid, stored_cells(surface.cells, warp), chain.target
    if output.profile == "inspire":
        cells = replace(cells, dtype="float32", nodata=NODATA)
        inspire.check_inspire(chain, surface.grid, grid, cells, output)
    if (
        output.uncertainty
        and sum(bool(band.variable and band.variable.meaning == "heights") for band in cells.bands) > 1
    ):
        raise PipelineError(
            "output.uncertainty maps the error of one surface, and the input has several, or several dates.",
            "Choose one in input.band, or remove the key.",
            ("output", "uncertainty"),
        )
    if writing.plain_only and (not grid.north_up or cells.needs_mask or cells.palette):
        raise PipelineError(
            f"{name} cannot hold a rotated grid, a mask or a colour table.",
            "Write a .tif. In place of a mask, input.nodata can give a value that no cell has.",
            ("output", "path"),
        )
    if output.compress in LERC:
        _check_lerc(cells, output)
    compress, remarks = _compression(output, grid)
    remarks += inspire.listing_remarks(target) if heights else []
    remarks += doubts(warp) + _stale(surface.cells, cells) + (_losses(name, cells) if writing.plain_only else [])
    if cells.dtype != surface.cells.dtype:
        remarks.append(Remark("type-changed", "Heights were rounded to 32-bit floats, as INSPIRE's TIFF profile asks."))
    unit = "°" if target.horizontal.kind == "geographic" else " m" if target.horizontal.unit == 1 else ""
    sizes = " × ".join(dict.fromkeys(f"{size:.6g}" for size in grid.cell))
    return RasterLayout(
        kind="raster",
        format=name,
        format_version=writing.version,
        sink=writing.sink,
        **figures_of(warp),
        summary=f"{grid.width:,} × {grid.height:,} cells of {sizes}{unit}",
        files=tuple(files_in(output.like) or [output.like]) if output.like else (),
        remarks=tuple(remarks),
        warp=warp,
        cells=cells,
        compress=compress,
        profile=output.profile,
        tile_size=output.tile_size,
        epoch=epoch,
    )


def figures_of(warp: Warp) -> dict[str, Any]:
    """The fields of a layout that hold whether or not the cells are written."""
    return {
        "cell_size": round(warp.grid.cell[1] * metres_per_unit(warp.chain.target.horizontal), 6),
        "resampling": warp.resampling,
        # Nearest moves a value by up to half a cell each way, evenly.
        "position_error": warp.source_cell / math.sqrt(6) if warp.resampling == "nearest" else POSITION_TOLERANCE,
        "shifts": warp.chain.shifts if warp.heights else (),
    }


def plan_warp(surface: Surface, chain: Chain, asked: Gridding, heights: bool, north_up: bool = False) -> Warp:
    if not heights and surface.cells.meaning is None and chain.source.vertical and chain.moves_height:
        raise InputError(
            f"The raster has {len(surface.cells.bands)} bands, and the steps change its heights from"
            f" {chain.source.label} to {chain.target.label}. It is not known which band holds them.",
            "Say which in input.band. If no band holds heights, set `input.values: continuous`.",
            ("input", "band"),
        )
    if asked.level is not None:
        grid = inspire.zoned_grid(asked.bounds or moved_bounds(surface.grid, chain), asked.level, chain.target)
        check_size(grid, surface.grid.window.size, chain.target.horizontal)
    else:
        grid = choose_grid(surface.grid, chain, asked, north_up)
    return Warp.onto(grid, surface, chain, heights=heights, resampling=asked.resampling)


def doubts(warp: Warp) -> list[Remark]:
    if warp.resampling in (None, "nearest") or not (
        warp.surface.cells.may_be_classes and looks_like_classes(warp.surface)
    ):
        return []
    message = (
        "The cells hold a few whole numbers that look like classes, but the file does not say so, and they were"
        " blended as heights. If they are classes, set `input.values: classes`; if not, `input.values: heights`."
    )
    return [Remark("values-doubtful", message, warning=True)]


def _losses(name: str, cells: Cells) -> list[Remark]:
    legends = (band.legend for band in cells.bands if band.legend)
    if not any(len(legend.columns) > 2 or not legend.by_code() for legend in legends):
        return []
    message = f"Of the legend's table, {name} has a place only for each code and its name. A .tif keeps it whole."
    return [Remark("legend-dropped", message, warning=True)]


def _check_lerc(cells: Cells, output: Output) -> None:
    key = ("output", "compress")
    if cells.dtype.endswith("int64"):
        raise PipelineError("LERC cannot hold 64-bit integers.", "Use zstd or deflate.", key)
    if output.profile == "cog" and len(cells.bands) > 1 and cells.dtype.startswith("float"):
        raise PipelineError(
            "Older versions of GDAL may be unable to read a COG that has several bands of floats in LERC.",
            "Use zstd or deflate, or remove output.profile.",
            key,
        )


def _compression(output: Output, grid: GeoBox) -> tuple[str, list[Remark]]:
    if output.compress or output.profile != "inspire":
        return output.compress or ("deflate" if output.profile == "cog" else "none"), []
    if inspire.fits(grid, "lzw"):
        return "lzw", []
    message = "The TIFF is not compressed: LZW can make heights larger, and INSPIRE's limit is 4 GB."
    return "none", [Remark("not-compressed", message)]


def stored_cells(cells: Cells, warp: Warp) -> Cells:
    """With only those tags that are still true."""
    source, target = warp.chain.source, warp.chain.target
    regridded, bands = warp.grid != warp.surface.grid, []
    for index, band in enumerate(cells.bands):
        tags, unit = still_true(band.tags, source, target, regridded) | dict(band.position), band.unit
        if warp.heights and (band.variable.meaning == "heights" if band.variable else index == 0):
            tags = true_of_heights(tags, source.vertical, target.vertical)
            if target.vertical and (target.vertical.unit == 1 or warp.chain.moves_height):
                unit = "metre" if abs(target.vertical.unit) == 1 else ""
        bands.append(replace(band, tags=tags, unit=unit))
    tags = still_true(cells.tags, source, target, regridded)
    if cells.classes or (cells.meaning == "continuous" and len(cells.bands) == 1):
        tags[MEANING_TAG] = str(cells.meaning)
    return replace(cells, bands=tuple(bands), tags=tags)


def _stale(before: Cells, after: Cells) -> list[Remark]:
    old, new = ({*cells.tags, *(name for band in cells.bands for name in band.tags)} for cells in (before, after))
    if not (names := sorted(old - new)):
        return []
    return [Remark("tags-dropped", f"These attributes would no longer be true, and were left out: {', '.join(names)}.")]


def _writing(output: Output, path: Path) -> RasterWriting:
    form = format_of(path)
    if (writing := form.writing) is None or writing.tiled != bool(output.tile_size):
        raise PipelineError(
            f"A raster cannot be written as {path.name}.",
            "Use .tif, .nc or .zarr or, with output.tile_size, .vrt.",
            ("output", "path"),
        )
    refuse_options(output, TABLE_OUTPUT, path, "a raster")
    if output.densify:
        raise PipelineError("Only vectors can be densified.", "Remove the key.", ("output", "densify"))
    offered = writing.compressions
    if (writing.plain_only and output.profile) or (offered and output.compress not in (None, *offered)):
        raise PipelineError(
            f"{form.name} takes no profile, and no compression but {' or '.join((offered or ())[1:])}.",
            "Write a .tif.",
            ("output", "path"),
        )
    if form.name == "Zarr":
        from .cf.stores import require_zarr

        require_zarr(path)
    folder = tile_folder(path)
    if output.tile_size and folder.exists():
        ours = re.compile(rf"{re.escape(path.stem)}_r\d+_c\d+\.tif(\.aux\.xml|\.ovr)?")
        if strangers := [file.name for file in folder.iterdir() if not ours.fullmatch(file.name)]:
            raise InputError(
                f"The tiles would replace {folder}, which also holds {strangers[0]}.", "Move it, or rename the output."
            )
    return writing
