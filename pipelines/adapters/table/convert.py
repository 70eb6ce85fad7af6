"""Putting a table's rows through a chain, a chunk at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melrica.pipelines.model.outcome import Contents, Outcome, Preview, Spots, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.area import Floats, bounds_of
from melrica.transforms.chain import Chain
from melrica.transforms.errors import InputError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Limit, Mask, Outside, Points, uncovered_error
from melrica.transforms.squares import Squares

from .columns.roles import FURTHER_HEIGHT
from .describe import range_of
from .lay_out import TableLayout
from .parsed import ParsedTable, parse_table
from .write.text import TextWriter, rows_in

CHUNK_ROWS = 25_000
PREVIEW_SPOTS = 4000


@dataclass(frozen=True)
class _Moved:
    """A chunk's results by role, for its `kept` rows. `lost` is what the first other row lies beyond."""

    values: Mapping[str, Floats]
    kept: Mask
    tally: Counter[Limit]
    errors: Squares
    lost: Limit | None


@dataclass(frozen=True)
class _Mover:
    chain: Chain

    def __call__(self, points: Points) -> _Moved:
        moved = self.chain.apply(points)
        kept = moved.screen(points, "drop")
        values = {**moved.columns, "x": moved.x, "y": moved.y}
        if moved.z is not None:
            values["z"] = moved.z
        for role, heights in points.columns.items():
            if FURTHER_HEIGHT in role and self.chain.moves_height:
                further = self.chain.apply(replace(points, z=np.nan_to_num(heights))).z
                assert further is not None
                values[role] = np.where(np.isnan(heights), np.nan, further)
        first = int(np.argmin(kept)) if kept.size else None
        beyond = (limit for limit, margin in moved.margins.items() if limit.voids and (margin[first] < 0).any())
        return _Moved(
            {role: found[kept] for role, found in values.items()},
            kept,
            moved.tally(kept),
            moved.squares(kept),
            next(beyond, None),
        )


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    layout, (route,) = plan.layout, plan.routes
    assert isinstance(layout, TableLayout) and route.chain is not None
    chain = route.chain
    table = parse_table(plan.pipeline.input, plan.dataset.path)
    points, screened = table.select(layout.needs)
    rows = np.flatnonzero(screened.good)
    chunks = list(_move(table, rows, points, chain, plan.pipeline.outside, workspace))
    kept = np.concatenate([chunk.kept for chunk in chunks])
    values = {role: np.concatenate([chunk.values[role] for chunk in chunks]) for role in chunks[0].values}
    moved = Points(values["x"], values["y"], values.get("z"))
    results = {place: values[role] for role, place in layout.targets.items()}
    if layout.dialect is None:
        from .write.layer import write_layer

        remarks = write_layer(
            workspace.path, table, rows[kept], layout.names, results, moved, chain.target, workspace.tags, route.epoch
        )
    else:
        remarks = _write_text(workspace, table, rows[kept], layout, results, chain)
    workspace.advance(0.5)
    statistics: dict[str, Any] = {
        "columns": {role: layout.names[at] for role, at in {**table.roles.places, **layout.targets}.items()},
        "skipped_rows": list(screened.skipped),
        "dropped_lines": table.sheet.lines[rows[~kept]].tolist(),
    }
    written = Written(
        name=route.part.name,
        count=moved.x.size,
        bounds=bounds_of(moved.x, moved.y),
        z_range=range_of(moved.z),
        unit="rows",
        examined=rows.size,
        tally=sum((chunk.tally for chunk in chunks), Counter[Limit]()),
        errors=Squares.merged(chunk.errors for chunk in chunks),
    )
    return Outcome(
        parts=(written,),
        remarks=tuple(remark for remark in remarks if remark not in layout.remarks),
        statistics={key: value for key, value in statistics.items() if value},
        preview=_preview(chain, None if points.z is None else points.z[kept], values),
        contents=(Contents(None, rows_in(workspace.path, layout.dialect)),) if layout.dialect else (),
    )


def _move(
    table: ParsedTable, rows: NDArray[np.intp], points: Points, chain: Chain, outside: Outside, workspace: Workspace
) -> Iterator[_Moved]:
    size = workspace.chunk_size or CHUNK_ROWS
    # A table without rows still makes one chunk, from which the output learns its columns.
    starts = range(0, max(rows.size, 1), size)
    pieces = (_piece(points, slice(start, start + size)) for start in starts)
    for start, chunk in zip(starts, workspace.executor.map(_Mover(chain), pieces), strict=True):
        if chunk.lost and outside == "error":
            first = start + int(np.argmin(chunk.kept))
            error = uncovered_error(chunk.lost, float(points.x[first]), float(points.y[first]))
            raise InputError(f"{table.sheet.place(rows[first])} cannot be converted. {error.cause}", error.remedy)
        workspace.advance(0.5 / len(starts))
        yield chunk


def _piece(points: Points, span: slice) -> Points:
    columns = {role: values[span] for role, values in points.columns.items()}
    return Points(points.x[span], points.y[span], None if points.z is None else points.z[span], columns)


def _write_text(
    workspace: Workspace,
    table: ParsedTable,
    rows: NDArray[np.intp],
    layout: TableLayout,
    results: Mapping[int, Floats],
    chain: Chain,
) -> tuple[Remark, ...]:
    assert layout.dialect is not None
    geographic = chain.target.horizontal.kind == "geographic"
    angles = [table.roles.places[axis] for axis in "xy" if geographic]
    with workspace.path.open("w", encoding="utf-8", newline="") as file:
        writer = TextWriter(file, table, layout.dialect, angles)
        writer.write_header(layout.names)
        for start in range(0, rows.size, CHUNK_ROWS):
            span = slice(start, start + CHUNK_ROWS)
            writer.write(rows[span], {place: values[span] for place, values in results.items()})
    return writer.remarks()


def _preview(chain: Chain, old_z: Floats | None, values: Mapping[str, Floats]) -> Preview:
    count = values["x"].size
    if not count:
        return Preview()
    chosen = np.linspace(0, count - 1, min(count, PREVIEW_SPOTS)).astype(np.intp)
    x, y = values["x"][chosen], values["y"][chosen]
    spots = {"points": Spots(x, y)}
    source, target = chain.source, chain.target
    if (
        old_z is not None
        and chain.moves_height
        and "geocentric" not in (source.horizontal.kind, target.horizontal.kind)
    ):
        before, after = (side.vertical.unit if side.vertical else 1.0 for side in (source, target))
        spots["height_change"] = Spots(x, y, values["z"][chosen] * after - old_z[chosen] * before)
    if "bouguer_anomaly" in values:
        spots["anomaly"] = Spots(x, y, values["bouguer_anomaly"][chosen])
    return Preview(spots=spots)
