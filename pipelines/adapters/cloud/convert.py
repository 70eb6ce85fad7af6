"""Writing a point cloud, piece by piece on the executor."""

from __future__ import annotations

import shutil
from dataclasses import replace

import numpy as np

from melrica.pipelines.model.outcome import Contents, Outcome, Workspace, Written, ignore_progress
from melrica.pipelines.model.plan import Plan
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark

from ..nodata import spelt
from .carried import external_waveforms
from .describe import Cloud
from .las.laz import lends_layers
from .las.points import Extent, pieces
from .las.write import Copy, Writer
from .lay_out import CloudLayout
from .move import Findings, Mover
from .preview import preview_of
from .read_back import Expected, decode
from .storage import KEY, Storage

_WRITING = 0.75
"""Its share of the work. The rest is reading back."""


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    layout, (route,) = plan.layout, plan.routes
    cloud, chain, nodata, outside = route.part, route.chain, plan.pipeline.input.nodata, plan.pipeline.outside
    assert isinstance(layout, CloudLayout) and isinstance(cloud, Cloud) and chain is not None
    copy, storage, header = layout.copy, layout.storage, cloud.header
    lends = copy.compressed and outside == "error" and lends_layers(header)
    mover = Mover(header, chain, storage, layout.z_factor, nodata, outside, copy.compressed, lends)
    found = _write(mover, copy, workspace)
    if found.overflows:
        # The header's bounds were wrong. Now the true ones are known.
        storage = storage.around(found.extent, cloud.name)
        found = _write(replace(mover, storage=storage), copy, replace(workspace, advance=ignore_progress))
    if waveforms := external_waveforms(header):
        shutil.copyfile(waveforms, workspace.path.with_suffix(".wdp"))
    remarks = [*found.survey.remarks(cloud.name), *_on_missing(found, storage, nodata, cloud.name)]
    stored, packed = _as_stored(found.heights, storage), lends and not found.packed_otherwise
    written = Written(
        name=cloud.name,
        count=found.count,
        bounds=stored.bounds,
        z_range=stored.z_range,
        unit="points",
        examined=header.count,
        tally=found.tally,
        errors=found.errors,
    )
    return Outcome(
        parts=(written,),
        remarks=(*remarks, *storage.coarser_than(layout.storage)),
        statistics={"point_format": header.point_format, "scales": [*storage.scales], "offsets": [*storage.offsets]},
        preview=preview_of(found.samples, chain, storage.units[2]),
        contents=(_read_back(workspace, Expected(found.packed_checksum if packed else found.checksum, packed)),),
    )


def _read_back(workspace: Workspace, expected: Expected) -> Contents:
    path = workspace.path
    try:
        return decode(path, workspace.executor, expected, lambda share: workspace.advance(share * (1 - _WRITING)))
    except InputError as error:
        raise InputError(
            f"The output was not published, as it failed its check: {error.cause.replace(str(path), path.name)}",
            "The disk may have been full for a moment. Run again, and please report it if it recurs.",
        ) from error


def _write(mover: Mover, copy: Copy, workspace: Workspace) -> Findings:
    whole, header, storage = Findings(), copy.source, mover.storage
    with workspace.path.open("wb") as file:
        writer = Writer(file, copy)
        for packed, found in workspace.executor.map(mover, pieces(header, workspace.chunk_size)):
            writer.write(packed)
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
