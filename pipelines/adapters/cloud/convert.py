"""Writing a point cloud, piece by piece on the executor."""

from __future__ import annotations

import shutil
from dataclasses import replace

import numpy as np

from melrica.pipelines.model.outcome import Outcome, Workspace, Written, ignore_progress
from melrica.pipelines.model.plan import Plan
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..nodata import spelt
from .carried import external_waveforms
from .describe import Cloud
from .las.points import Extent, pieces
from .las.write import Copy, Writer
from .lay_out import CloudLayout
from .move import Findings, Mover
from .preview import preview_of
from .read_back import decode
from .storage import KEY, Storage

_WRITING = 0.65
"""Its share of the work. The rest is reading back."""


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    layout, (route,), nodata = plan.layout, plan.routes, plan.pipeline.input.nodata
    cloud, chain = route.part, route.chain
    assert isinstance(layout, CloudLayout) and isinstance(cloud, Cloud) and chain is not None
    copy, storage = layout.copy, layout.storage
    mover = Mover(cloud.header, chain, storage, layout.z_factor, nodata, plan.pipeline.outside, copy.compressed)
    found = _write(mover, copy, workspace)
    if found.overflows:
        # The header's bounds were wrong. Now the true ones are known.
        storage = storage.around(found.extent, cloud.name)
        found = _write(replace(mover, storage=storage), copy, replace(workspace, advance=ignore_progress))
    if waveforms := external_waveforms(cloud.header):
        shutil.copyfile(waveforms, workspace.path.with_suffix(".wdp"))
    remarks = [*found.survey.remarks(cloud.name), *_on_missing(found, storage, nodata, cloud.name)]
    if storage.scales != layout.storage.scales:
        message = f"32 bits cannot hold all of {cloud.name} in the planned steps. The scales are {storage.scales}."
        remarks.append(Remark("scale-coarsened", message, warning=True))
    stored = _as_stored(found.heights, storage)
    written = Written(
        name=cloud.name,
        count=found.count,
        bounds=stored.bounds,
        z_range=stored.z_range,
        unit="points",
        examined=cloud.header.count,
        tally=found.tally,
        errors=found.errors,
    )
    share = (1 - _WRITING) / max(found.count, 1)
    contents = decode(workspace.path, workspace.executor, found.checksum, lambda done: workspace.advance(done * share))
    return Outcome(
        parts=(written,),
        remarks=tuple(remarks),
        statistics={
            "point_format": cloud.header.point_format,
            "scales": list(storage.scales),
            "offsets": list(storage.offsets),
        },
        preview=preview_of(
            found.samples, chain, cloud.heights.unit.metres if cloud.heights.unit and not chain.target.vertical else 1.0
        ),
        contents=(contents,),
    )


def _write(mover: Mover, copy: Copy, workspace: Workspace) -> Findings:
    whole, header, storage = Findings(), copy.source, mover.storage
    with workspace.path.open("wb") as file:
        writer = Writer(file, copy)
        for data, chunks, found in workspace.executor.map(mover, pieces(header, workspace.chunk_size)):
            writer.write(data, chunks)
            whole.add(found)
            workspace.advance(_WRITING * found.count / header.count)
        extent = _as_stored(whole.extent, storage)
        writer.finish(whole.count, whole.returns.tolist(), storage.scales, storage.offsets, extent)
    return whole


def _as_stored(extent: Extent, storage: Storage) -> Extent:
    """Rounding keeps the order of values, so the rounded ends are the ends of the rounded values."""
    ends = np.rint((np.array(extent) - storage.offsets) / storage.scales) * storage.scales + storage.offsets
    return Extent(*map(tuple, ends.tolist()))


def _on_missing(found: Findings, storage: Storage, nodata: float | None, name: str) -> list[Remark]:
    if nodata is None or not found.missing:
        return []
    steps = (nodata - storage.offsets[2]) / storage.scales[2]
    if abs(steps - round(steps)) > 1e-3 and storage.rounded[2]:
        cause = f"Steps of {storage.scales[2]:g} cannot hold {spelt(nodata)}, the code for a missing height in {name}."
        raise PipelineError(cause, "Give output.scale a step for Z that divides it.", KEY)
    message = f"{found.missing:,} points of {name} have no height, and keep the Z of {spelt(nodata)}."
    return [Remark("heights-missing", message, count=found.missing)]
