"""A table's rows through a plan's chain, a batch at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from melrica.pipelines.model.outcome import Executor, Inline, Result
from melrica.pipelines.model.plan import Plan
from melrica.transforms.area import Floats
from melrica.transforms.errors import InputError
from melrica.transforms.patches import Patched
from melrica.transforms.points import Limit, Mask, Outside, Points, uncovered_error
from melrica.transforms.squares import Squares

from .columns.roles import FURTHER_HEIGHT
from .form import TableLayout
from .parsed import parse_table
from .rows import Rows

BATCH_ROWS = 90_000


@dataclass(frozen=True, kw_only=True)
class Converted:
    """`rows` are those that have a result, as they were read, and `points` is where they have moved to."""

    rows: Rows
    points: Points
    """Its z is NaN where a row has no height. Its columns are the other results, by role."""
    results: Mapping[int, Floats]
    """The columns that change or are added, by their place in the layout's names, with input.nodata put back."""
    dropped: list[int]
    """The lines that `outside: drop` left out."""
    tally: Counter[Limit]
    errors: Squares


@dataclass(frozen=True)
class Mover:
    """Converts one batch, on any worker."""

    patched: Patched
    layout: TableLayout
    places: Mapping[str, int]
    outside: Outside

    @classmethod
    def of(cls, plan: Plan) -> Mover:
        assert isinstance(plan.layout, TableLayout)
        places = parse_table(plan.pipeline.input, plan.dataset.path).roles.places
        return cls(Patched(plan.chains[0]), plan.layout, places, plan.pipeline.outside)

    def __call__(self, rows: Rows) -> Converted:
        moved = self.patched.apply(rows.points)
        kept = moved.screen(rows.points, "drop")
        values = self._values(rows.points, moved)
        dropped = rows.sheet.lines[~kept].tolist()
        if dropped:
            self._check_outside(rows, moved, kept)
            rows, values = rows[kept], {role: found[kept] for role, found in values.items()}
        results = {at: rows.with_codes(self.places.get(role), values[role]) for role, at in self.layout.targets.items()}
        return Converted(
            rows=rows,
            points=Points(values.pop("x"), values.pop("y"), values.pop("z", None), values),
            results=results,
            dropped=dropped,
            tally=moved.tally(kept),
            errors=moved.squares(kept),
        )

    def _values(self, points: Points, moved: Points) -> dict[str, Floats]:
        values = {**moved.columns, "x": moved.x, "y": moved.y}
        if moved.z is not None:
            values["z"] = moved.z
        for role, heights in points.columns.items():
            if FURTHER_HEIGHT in role and self.patched.chain.moves_height:
                further = self.patched.apply(replace(points, z=np.nan_to_num(heights))).z
                assert further is not None
                values[role] = np.where(np.isnan(heights), np.nan, further)
        for role in self.layout.rounded:
            values[role] = np.round(values[role], self.layout.decimals[self.layout.targets[role]])
        return values

    def _check_outside(self, rows: Rows, moved: Points, kept: Mask) -> None:
        if self.outside == "error":
            first = int(np.argmin(kept))
            limit = next(limit for limit, margin in moved.margins.items() if limit.voids and margin[first] < 0)
            error = uncovered_error(limit, float(rows.points.x[first]), float(rows.points.y[first]))
            raise InputError(f"{rows.sheet.place(first)} cannot be converted. {error.cause}", error.remedy)


def converted_batches(
    plan: Plan, executor: Executor | None = None, chunk_size: int | None = None
) -> Iterator[Converted]:
    """The result of a table's plan, in the order of its rows. There is always at least one batch."""
    return each_batch(Mover.of(plan), plan, executor or Inline(), chunk_size)


def each_batch(
    work: Callable[[Rows], Result], plan: Plan, executor: Executor, chunk_size: int | None
) -> Iterator[Result]:
    """A refusal is that of the first batch at fault, and not of the one that a worker came to first."""
    for result in executor.map(partial(_attempt, work), _batches(plan, chunk_size)):
        if isinstance(result, InputError):
            raise result
        yield result


def _attempt(work: Callable[[Rows], Result], rows: Rows) -> Result | InputError:
    try:
        return work(rows)
    except InputError as error:
        return error


def _batches(plan: Plan, chunk_size: int | None) -> Iterator[Rows]:
    assert isinstance(plan.layout, TableLayout)
    size = chunk_size or BATCH_ROWS
    for rows in parse_table(plan.pipeline.input, plan.dataset.path).select(plan.layout.needs):
        count = rows.sheet.lines.size
        if count <= size and rows.sheet.layer is None:
            yield rows
        else:
            yield from (rows[np.arange(start, min(start + size, count))] for start in range(0, max(count, 1), size))
