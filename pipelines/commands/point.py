"""Converting coordinates that were typed, through the same chain as a file's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from melrica.transforms.area import Floats, bounds_of
from melrica.transforms.catalogue.height_hints import how_to_declare
from melrica.transforms.chain import Chain
from melrica.transforms.crs.reference import Reference
from melrica.transforms.errors import InputError, MelricaError, PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Points

from ..adapters.input_crs import declared_reference
from ..config.base import AnyCrsCode, Block
from ..config.document import Document
from ..model.plan import Part
from ..planning.pipeline import Recipe
from ..planning.routes import resolve_route
from .typed_coordinates import read_position

_MOST_NAMED = 10


class _Source(Block):
    crs: AnyCrsCode
    override_crs: bool = False


class _Request(Recipe):
    input: _Source


@dataclass(frozen=True)
class Converted:
    """`rows` has x, y and perhaps z for each point, or NaN where `outside: drop` left it out."""

    rows: Floats
    chain: Chain
    remarks: tuple[Remark, ...]


class PointConverter:
    def __init__(self, document: Document) -> None:
        self._document, self._request = document, document.validate(_Request)
        if self._request.makes_grid:
            raise PipelineError("`grid` makes a raster file from a table.", "Use it in a pipeline file.")
        try:
            self._declared = declared_reference(self._request.input, Part(name="The point", kind="vector"))
        except InputError as error:
            cause = f"--from {self._request.input.crs} names the heights alone."
            raise PipelineError(cause, "Give the horizontal CRS too, in the form HORIZONTAL+VERTICAL.") from error

    def convert(self, lines: Sequence[tuple[str, str]]) -> Converted:
        """Each line comes with the words that introduce a complaint about it, such as `Line 3: `."""
        given, doubts = _read(lines, self._declared.reference)
        try:
            return self._move(given, doubts)
        except MelricaError as error:
            raise type(error)(self._document.explain(error)) from error

    def _move(self, given: Floats, doubts: list[Remark]) -> Converted:
        steps, alone = self._request.steps, len(given) == 1
        points = Points(*np.ascontiguousarray(given.T))
        if points.z is None and any(step.needs_heights for step in steps):
            raise PipelineError("--to has a vertical CRS, and no height was given.", "Give a height after X and Y.")
        part = Part(
            name="the point" if alone else "the list of points",
            kind="vector",
            bounds=bounds_of(points.x, points.y),
            z_range=None if points.z is None else (points.z.min(), points.z.max()),
            has_heights=points.z is not None,
        )
        route = resolve_route(part, self._declared, steps, insist=self._request.input.override_crs)
        assert route.chain is not None
        moved = route.chain.apply(points)
        kept = moved.screen(points, self._request.outside)
        remarks = [*doubts, *route.remarks, *(r for step in route.chain.operations for r in step.about.remarks)]
        source, target = route.chain.source, route.chain.target
        if points.z is not None and source.vertical is None:
            message = f"The heights have no vertical CRS, and were not changed. {how_to_declare(source, route.area)}"
            remarks.append(
                Remark("height-unchanged", message, warning=source.horizontal.datum != target.horizontal.datum)
            )
        for limit, count in moved.tally(kept).items():
            subject = "The point lies" if alone else f"{count:,} of {len(given):,} points lie"
            remarks.append(Remark(f"beyond-{limit.kind}-limit", f"{subject} {limit.text}.", warning=True))
        rows = np.column_stack([axis for axis in (moved.x, moved.y, moved.z) if axis is not None])
        return Converted(np.where(kept[:, None], rows, np.nan), route.chain, tuple(dict.fromkeys(remarks)))


def _read(lines: Sequence[tuple[str, str]], reference: Reference) -> tuple[Floats, list[Remark]]:
    rows: list[tuple[float, ...]] = []
    faults: list[str] = []
    doubts: list[Remark] = []
    for place, line in lines:
        try:
            position, doubt = read_position(line, _in_degrees(reference))
        except ValueError as error:
            faults.append(f"{place}{error}")
            continue
        if rows and len(position) != len(rows[0]):
            faults.append(f"{place}It has {len(position)} values, and the first line has {len(rows[0])}.")
        rows.append(position)
        doubts += [Remark("decimal-assumed", f"{place}{doubt}", warning=True)] if doubt and not doubts else []
    if len(faults) > _MOST_NAMED:
        faults[_MOST_NAMED:] = [f"There are {len(faults) - _MOST_NAMED:,} more such lines."]
    if faults:
        # Arguments are part of the call, and standard input is data.
        raise (InputError if lines[0][0] else PipelineError)("\n".join(faults))
    return np.array(rows), doubts


def _in_degrees(reference: Reference) -> bool:
    return reference.horizontal.crs.axis_info[0].unit_name.lower().startswith("degree")
