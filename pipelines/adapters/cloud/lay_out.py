"""Settling a point cloud's output: its CRS records, its scales and offsets, and the unit of its heights."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Draft, Layout
from melrica.transforms.chain import Chain
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark

from ..input_crs import stated_vertical
from ..options import refuse_other_options
from .carried import carried_records, remarks_on_the_rest
from .describe import HOLDS, KIND, Cloud
from .formats import FORMATS, LAZ
from .las.crs import crs_records
from .las.vertical_keys import Unit, unit_of
from .las.write import Copy
from .storage import KEY, Storage, choose_storage, extent_after

_COARSEST_PLAUSIBLE = 100.0
"""Metres. One number for degrees and metres alike gives such a step."""


@dataclass(frozen=True, kw_only=True)
class CloudLayout(Layout):
    copy: Copy
    storage: Storage
    z_factor: float
    """Takes a stored height to the unit of the chain's source."""


def lay_out(draft: Draft) -> CloudLayout:
    output, (route,) = draft.pipeline.output, draft.routes
    cloud, chain = route.part, route.chain
    assert isinstance(cloud, Cloud) and chain is not None
    refuse_other_options(output, ("path", "report", "scale"), draft.dataset.path, HOLDS)
    if (form := FORMATS.get(draft.output.suffix.lower())) is None:
        cause = f"A point cloud cannot be written as {draft.output.name}."
        raise PipelineError(cause, "End output.path with .las or .laz.", ("output", "path"))
    header = cloud.header
    z_factor, bare_unit = _z_factor(cloud, chain, draft.pipeline.input)
    if (crs := crs_records(chain.target, bare_unit, header.minor)) is None:
        raise PipelineError(
            f"LAS {header.version} states a CRS as {'WKT1' if header.minor >= 4 else 'GeoKeys'}, which cannot hold"
            f" {chain.target.name}.",
            "End the steps in another CRS, such as one with an EPSG code"
            + (", or first save the file as LAS 1.4." if header.minor < 4 else "."),
        )
    wanted = choose_storage(header, cloud.extent, chain, z_factor, output.scale)
    if bare_unit:
        wanted = replace(wanted, units=(*wanted.units[:2], bare_unit.metres))
    _check_asked(wanted, chain)
    storage = wanted.around(extent_after(chain, cloud.extent, z_factor), cloud.name)
    remarks = [*remarks_on_the_rest(header, chain, z_factor, draft.output), *_on_heights(cloud, chain, z_factor)]
    remarks += storage.coarser_than(wanted)
    if route.epoch is not None:
        message = f"The coordinates hold at the epoch {route.epoch}, which LAS {header.version} has no place for."
        remarks.append(Remark("epoch-lost", message, warning=True))
    return CloudLayout(
        kind=KIND,
        format=form.name,
        format_version=header.version,
        rounding=storage.rounding(chain.target.horizontal.kind == "geocentric"),
        summary=f"{header.count:,} points of format {header.point_format}, in steps of {storage.spelt}",
        remarks=tuple(remarks),
        copy=Copy(header, form is LAZ, carried_records(header), crs),
        storage=storage,
        z_factor=z_factor,
    )


def _z_factor(cloud: Cloud, chain: Chain, source: Input) -> tuple[float, Unit | None]:
    """Also the unit that the output is to state, where its heights have no CRS to say it."""
    unit, vertical = cloud.heights.unit, chain.source.vertical
    if unit is None or (source.override_crs and stated_vertical(source)):
        return 1.0, None
    if vertical is None and chain.target.vertical is None:
        return 1.0, unit
    wanted = abs(vertical.unit) if vertical else 1.0
    return 1.0 if unit.equals(wanted) else unit.metres / wanted, None


def _on_heights(cloud: Cloud, chain: Chain, z_factor: float) -> Iterator[Remark]:
    unit, source, target = cloud.heights.unit, chain.source, chain.target
    if unit and z_factor != 1:
        wanted = unit_of(unit.metres / z_factor)
        message = f"The unit of the heights of {cloud.name} was changed from the {unit.name} to the {wanted.name}."
        yield Remark("heights-unit", message)
    # Where nothing says otherwise, programs take Z to be in the unit of X and Y.
    before, after = (side.horizontal.unit if side.horizontal.kind == "projected" else 1.0 for side in (source, target))
    if unit is None and source.vertical is None and before != (1.0 if target.vertical else after):
        fate = "were taken as metres" if target.vertical else "were left as they are"
        message = (
            f"{cloud.name} does not say the unit of its heights, which {fate}. The unit of its X and Y was"
            f" the {unit_of(before).name}. Give the vertical CRS in input.crs."
        )
        yield Remark("heights-unit-unknown", message, warning=True)


def _check_asked(storage: Storage, chain: Chain) -> None:
    if storage.asked and chain.target.horizontal.kind == "geographic" and storage.steps[1] >= _COARSEST_PLAUSIBLE:
        raise PipelineError(
            f"output.scale is in the units of {chain.target.horizontal.name}, where a step of {storage.scales[1]:g}"
            f" is {storage.steps[1]:,.0f} m on the ground.",
            "Give a step for each axis, such as [1.0e-8, 1.0e-8, 0.001].",
            KEY,
        )
