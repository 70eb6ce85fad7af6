"""Measured accuracy: an output against independent points. Residuals are output minus known, in metres."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from melrica.transforms.area import Floats
from melrica.transforms.chain import Chain
from melrica.transforms.crs.projection import to_geographic
from melrica.transforms.crs.recognition import recognise
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Points

from ..adapters.registry import kind_named
from ..adapters.table.read_points import TableNumbers, read_numbers
from ..config.input_output import Input
from ..config.metadata import Checkpoints
from ..model.lineage import Measured
from ..model.plan import Plan
from .ground_offsets import Offsets, ground_offsets
from .publisher import in_batch

_COMMON = ("id", "x1", "y1", "z1", "x2", "y2", "z2")
_SURFACE = ("id", "x", "y", "z")
_KEY = ("checkpoints",)
_NAMED_POINTS = 10
_FORMS = (
    "Head the columns id,x1,y1,z1,x2,y2,z2 (in the input's CRS, then as known in the output's) or, for "
    "known heights on a raster or a point cloud, x,y,z; or name them in checkpoints.columns."
)


@dataclass(frozen=True)
class Checked:
    horizontal: Measured | None = None
    vertical: Measured | None = None
    remarks: tuple[Remark, ...] = ()


def measure(plan: Plan, written: Path) -> Checked:
    """Compare the check points with the chain or, if they are spot heights, with the surface at `written`."""
    if (block := plan.pipeline.checkpoints) is None:
        return Checked()
    table, chain = read_checkpoints(plan), _chain(plan)
    known = table.values
    height: Floats | None
    if "x" in known:
        plane, height = None, kind_named(plan.layout.kind).heights_at(written, known["x"], known["y"]) - known["z"]
        why = "lie off the output or beside a gap in it, or have a blank value"
    else:
        plane, height = _through(chain, table)
        why = "lie where the operations give no result, or have a blank value"
    if height is not None and chain.target.vertical:
        height = height * abs(chain.target.vertical.unit)
    used = np.logical_or.reduce([np.isfinite(axis) for axis in (plane, height) if axis is not None])
    if not used.any() and not in_batch(plan):
        raise InputError(
            f"None of the {used.size} check points in {block.path} can be used: they {why}.",
            "Check that x is east or longitude, and that the points are in the right CRS.",
            _KEY,
        )
    remarks = list(table.remarks)
    if unused := [name for name, use in zip(table.ids, used, strict=True) if not use]:
        names = ", ".join(unused[:_NAMED_POINTS]) + (", …" if len(unused) > _NAMED_POINTS else "")
        message = f"{len(unused)} of the {used.size} check points were not used, as they {why}: {names}."
        remarks.append(Remark("checkpoints-unused", message, warning=True, count=len(unused)))
    return Checked(_summary(plane), _summary(height), tuple(remarks))


def read_checkpoints(plan: Plan) -> TableNumbers:
    """The table of check points, refused if it cannot check this plan. Needs no output yet."""
    block = plan.pipeline.checkpoints
    assert block is not None
    named, chain = block.columns.model_dump(exclude_none=True), _chain(plan)
    needed = _columns_needed(plan, chain)
    table = None if named.keys() & _SURFACE[1:] else _read(block, chain, (*_COMMON, *needed))
    if table is None or not table.values:
        table = _read(block, chain, _SURFACE)
        if len(table.values) < 3:
            raise InputError(f"{block.path} has no columns of check points.", _FORMS, _KEY)
        if not kind_named(plan.layout.kind).is_surface or chain.target.horizontal.kind == "geocentric":
            cause = f"{block.path} holds spot heights, which can check only a raster or a point cloud on a map."
            raise PipelineError(cause, _FORMS, _KEY)
        if table.crs:
            _refuse_other_crs(block.path, recognise(table.crs).reference, chain.target)
        return table
    if not named and table.columns.get("x1") == "column 2" and "z2" not in table.values:
        raise InputError(f"{block.path} has no header, and fewer than seven columns.", _FORMS, _KEY)
    roles = {"x1", "y1", *needed}
    roles |= {"x2", "y2"} if "z2" not in table.values or table.values.keys() & {"x2", "y2"} else set()
    roles |= {"z1"} if "z2" in table.values or chain.source.horizontal.kind == "geocentric" else set()
    roles |= {"x2", "y2", "z1", "z2"} if chain.target.horizontal.kind == "geocentric" else set()
    if lacking := sorted(roles - table.values.keys()):
        raise InputError(f"The check points in {block.path} have no {', '.join(lacking)}.", _FORMS, _KEY)
    return table


def _refuse_other_crs(path: Path, own: Reference, output: Reference) -> None:
    """Converting the points by the steps under test would make them no independent check."""
    heights_differ = own.vertical and output.vertical and not own.vertical.same_as(output.vertical)
    if heights_differ or not own.horizontal.same_as(output.horizontal):
        raise InputError(
            f"The check points in {path} are in {own.label}, and the output is in {output.label}.",
            "Give points whose coordinates are known in the output's CRS.",
            _KEY,
        )


def _chain(plan: Plan) -> Chain:
    """A layer without heights skips the steps that change them, so the longest chain is the whole one."""
    ends = {(chain.source.horizontal, chain.target.horizontal) for chain in plan.chains}
    if len(ends) != 1:
        raise PipelineError(
            f"Check points need one CRS, and the layers of {plan.dataset.path} have {len(ends)}.",
            "Choose layers of one CRS with input.layers.",
            _KEY,
        )
    return max(plan.chains, key=lambda chain: len(chain.links))


def _columns_needed(plan: Plan, chain: Chain) -> tuple[str, ...]:
    """What the operations take from each row of the input, and so from each check point."""
    held = {column for route in plan.routes for column in route.part.columns}
    read = {column for operation in chain.operations for column in operation.reads}
    return tuple(column for column in ("epoch", "gravity") if column in held & read)


def _read(block: Checkpoints, chain: Chain, roles: tuple[str, ...]) -> TableNumbers:
    wanted = {role: getattr(block.columns, role) for role in roles}
    if any(isinstance(column, int) for column in wanted.values()):
        # Once columns go by number, no other is taken for granted.
        wanted = {role: column for role, column in wanted.items() if column is not None}
    ends = {"1": chain.source, "2": chain.target, "": chain.target}
    angles = [axis + end for end, at in ends.items() if at.horizontal.kind == "geographic" for axis in "xy"]
    source = Input.model_validate(block.model_dump(exclude={"columns"}))
    return read_numbers(source, wanted, optional=roles, angles=angles)


def _through(chain: Chain, table: TableNumbers) -> tuple[Offsets | None, Floats | None]:
    """The horizontal and the vertical residuals of common points."""
    known, target = table.values, chain.target.horizontal
    columns = {name: values for name, values in known.items() if name not in _COMMON}
    source = Points(known["x1"], known["y1"], known.get("z1"), columns)
    moved = chain.apply(source)
    void = np.where(moved.screen(source, "drop") & np.isfinite(source.x + source.y), 0, np.nan)
    expected = Points(known.get("x2", moved.x), known.get("y2", moved.y), known.get("z2"))
    if target.kind == "projected":
        plane = np.asarray(moved.x - expected.x + 1j * (moved.y - expected.y), complex) * target.unit
    else:
        moved, expected = to_geographic(target, moved), to_geographic(target, expected)
        plane = ground_offsets(target.datum, expected, moved)
    height = None if moved.z is None or expected.z is None else moved.z - expected.z + void
    return plane + void if "x2" in known else None, height


def _summary(residuals: Offsets | Floats | None) -> Measured | None:
    if residuals is None or not (found := residuals[np.isfinite(residuals)]).size:
        return None
    sizes, mean = np.abs(found), found.mean()
    return Measured(
        points=found.size,
        rmse=float(np.sqrt(np.mean(sizes**2))),
        bias=float(abs(mean) if np.iscomplexobj(found) else mean),
        maximum=float(sizes.max()),
    )
