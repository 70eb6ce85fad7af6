"""The form of a raster output: its grid, how cells get there, and how they are stored."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from melrica.pipelines.config.input_output import Gridding, Output
from melrica.pipelines.model.plan import Draft
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from .formats import RasterWriting, format_of, tile_folder
from .surface import NODATA, Cells, RasterPart, Surface
from .warp.target_grid import check_size, choose_grid, metres_per_unit, moved_bounds
from .warp.warp import POSITION_TOLERANCE, Warp
from .write import inspire
from .write.layout import RasterLayout


def lay_out(draft: Draft) -> RasterLayout:
    [route] = draft.routes
    assert isinstance(route.part, RasterPart) and route.chain is not None
    return lay_out_surface(route.part.surface, route.chain, draft.pipeline.output, draft.output, route.part.has_heights)


def lay_out_surface(surface: Surface, chain: Chain, output: Output, path: Path, heights: bool = True) -> RasterLayout:
    name, writing = format_of(path).name, _writing(output, path)
    north_up = writing.plain_only or output.profile == "inspire"
    warp = plan_warp(surface, chain, output, heights, north_up)
    grid, cells, target = warp.grid, _stored_cells(surface.cells, warp, output), chain.target
    if output.profile == "inspire":
        inspire.check_inspire(target, grid, cells, output)
    if writing.plain_only and (not grid.north_up or cells.needs_mask or cells.palette):
        raise PipelineError(
            f"{name} cannot hold a rotated grid, a mask or a colour table.", "Write a .tif.", ("output", "path")
        )
    remarks = inspire.listing_remarks(target) if heights else []
    if cells.dtype != surface.cells.dtype:
        remarks.append(Remark("type-changed", "Heights were rounded to 32-bit floats, as INSPIRE's TIFF profile asks."))
    unit = "°" if target.horizontal.kind == "geographic" else " m" if target.horizontal.unit == 1 else ""
    sizes = " × ".join(dict.fromkeys(f"{size:.6g}" for size in grid.cell))
    return RasterLayout(
        kind="raster",
        format=name,
        format_version=writing.version,
        sink=writing.sink,
        cell_size=round(grid.cell[1] * metres_per_unit(target.horizontal), 6),
        resampling=warp.resampling,
        # Nearest moves a value by up to half a cell each way, evenly.
        position_error=warp.source_cell / math.sqrt(6) if warp.resampling == "nearest" else POSITION_TOLERANCE,
        shifts=chain.shifts if heights else (),
        summary=f"{grid.width:,} × {grid.height:,} cells of {sizes}{unit}",
        files=(output.like,) if output.like else (),
        remarks=tuple(remarks),
        warp=warp,
        cells=cells,
        compress=output.compress or {"cog": "deflate", "inspire": "lzw"}.get(output.profile or "", "none"),
        profile=output.profile,
        tile_size=output.tile_size,
    )


def plan_warp(surface: Surface, chain: Chain, asked: Gridding, heights: bool, north_up: bool = False) -> Warp:
    if asked.level is not None:
        grid = inspire.zoned_grid(asked.bounds or moved_bounds(surface.grid, chain), asked.level, chain.target)
        check_size(grid, surface.grid.window.size, chain.target.horizontal)
    else:
        grid = choose_grid(surface.grid, chain, asked, north_up)
    return Warp.onto(grid, surface, chain, heights=heights, resampling=asked.resampling)


def _stored_cells(cells: Cells, warp: Warp, output: Output) -> Cells:
    vertical = warp.chain.target.vertical
    if warp.heights and vertical and (vertical.unit == 1 or warp.chain.moves_height):
        unit = "metre" if abs(vertical.unit) == 1 else ""
        cells = replace(cells, bands=(replace(cells.bands[0], unit=unit), *cells.bands[1:]))
    return replace(cells, dtype="float32", nodata=NODATA) if output.profile == "inspire" else cells


def _writing(output: Output, path: Path) -> RasterWriting:
    form = format_of(path)
    if (writing := form.writing) is None or writing.tiled != bool(output.tile_size):
        raise PipelineError(
            f"A raster cannot be written as {path.name}.",
            "Use .tif or .nc or, with output.tile_size, .vrt.",
            ("output", "path"),
        )
    if output.densify:
        raise PipelineError("Only vectors can be densified.", "Remove the key.", ("output", "densify"))
    offered = writing.compressions
    if (writing.plain_only and output.profile) or (offered and output.compress not in (None, *offered)):
        raise PipelineError(
            f"{form.name} takes no profile, and no compression but deflate.", "Write a .tif.", ("output", "path")
        )
    folder = tile_folder(path)
    if output.tile_size and folder.exists():
        ours = re.compile(rf"{re.escape(path.stem)}_r\d+_c\d+\.tif(\.aux\.xml|\.ovr)?")
        if strangers := [file.name for file in folder.iterdir() if not ours.fullmatch(file.name)]:
            raise InputError(
                f"The tiles would replace {folder}, which also holds {strangers[0]}.", "Move it, or rename the output."
            )
    return writing
