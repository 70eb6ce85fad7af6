"""Writing a raster output, chunk by chunk on the executor."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from melrica.pipelines.model.outcome import Contents, Image, Outcome, Preview, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Outside

from .read_back import crs_in
from .warp.cell_errors import ErrorGauge
from .warp.layered import renderer_for
from .warp.statistics import BlockStatistics, Thumbnails
from .write.file import chunks_of, write_file
from .write.layout import RasterLayout
from .write.tiles import write_tiles
from .write.uncertainty import write_uncertainty


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    assert isinstance(plan.layout, RasterLayout)
    return write_raster(plan.routes[0].part.name, plan.layout, workspace, plan.pipeline.outside)


def write_raster(
    name: str,
    layout: RasterLayout,
    workspace: Workspace,
    outside: Outside,
    carried: tuple[str, ...] = (),
    surveyed: str = "",
) -> Outcome:
    """The preview has `relief` or `photo`, `height_change`, `uncertainty`, `band 2` and `band 3`, where they exist.

    `surveyed` names what the heights come from, where that is not the input.
    """
    vertical = layout.warp.chain.source.vertical
    gauge = ErrorGauge(layout.warp, abs(vertical.unit) if vertical else 1.0, bool(carried), carried)
    renderer = renderer_for(
        layout.warp, layout.cells, outside, gauge if layout.warp.heights and gauge.has_work else None
    )
    whole, advance = layout.grid.window, workspace.advance
    if layout.common_error is not None:
        workspace = replace(workspace, advance=lambda share: advance(share / 2))
    if layout.tile_size:
        written_parts = write_tiles(renderer, layout, workspace, layout.tile_size)
    else:
        chunks = workspace.executor.map(renderer, chunks_of(whole, layout, workspace.chunk_size))
        written_parts = write_file(workspace.path, whole, chunks, layout, workspace)
    statistics, thumbnails = BlockStatistics(), Thumbnails(layout.grid)
    with closing(written_parts):
        for found in written_parts:
            statistics.add(found)
            thumbnails.paste(found.patches)
    remarks = list(statistics.survey.remarks(surveyed or name))
    if not statistics.examined:
        if not thumbnails.planes:
            raise InputError(f"The output grid does not touch {name}.", "Check output.bounds or output.like.")
        message = f"The output is all nodata: none of its cells has its centre in a valid cell of {name}."
        remarks.append(Remark("all-nodata", message, warning=True))
    if layout.common_error is not None:
        statistics.samples = write_uncertainty(renderer, layout, workspace, thumbnails).samples
    written = Written(
        name=name,
        count=statistics.valid,
        bounds=layout.grid.bounds,
        z_range=(statistics.least, statistics.greatest) if statistics.least <= statistics.greatest else None,
        examined=statistics.examined,
        tally=statistics.tally,
        errors=statistics.errors,
    )
    # The cells of each file were read back, and counted, as soon as it was written.
    contents = Contents(crs_in(workspace.path), statistics.valid)
    preview = _preview(thumbnails.images(), layout)
    return Outcome(parts=(written,), remarks=tuple(remarks), preview=preview, contents=(contents,))


def _preview(images: dict[str, Image], layout: RasterLayout) -> Preview:
    if "band 1" not in images:
        return Preview()
    first = images.pop("band 1")
    if layout.warp.heights:
        return Preview({"relief": first, **images})
    colours = [first.values, *(images.get(f"band {number}", first).values for number in (2, 3))]
    return Preview({"photo": replace(first, values=np.stack(colours))})
