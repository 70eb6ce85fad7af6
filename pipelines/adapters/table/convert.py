"""Writing a converted table, and summing up what was written."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from melrica.pipelines.model.outcome import Contents, Outcome, Preview, Spots, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.area import Floats
from melrica.transforms.operation import Remark
from melrica.transforms.points import Limit
from melrica.transforms.squares import Squares

from .batches import Converted, Mover, converted_batches, each_batch
from .columns.census import Extent
from .form import TableLayout
from .parsed import ParsedTable, parse_table
from .read_back import rows_in
from .rows import Rows
from .write.text import Spelt, TextWriter, encoder_for, guard_remarks

PREVIEW_SPOTS = 4000


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    layout = plan.layout
    assert isinstance(layout, TableLayout)
    table = parse_table(plan.pipeline.input, plan.dataset.path)
    account = _Account(plan, layout, workspace)
    statistics: dict[str, Any] = {
        "columns": {role: layout.names[at] for role, at in {**table.roles.places, **layout.targets}.items()}
    }
    contents: tuple[Contents, ...] = ()
    if (dialect := layout.dialect) is None:
        from .write.layer import write_layer

        batches = list(map(account.add, converted_batches(plan, workspace.executor, workspace.chunk_size)))
        remarks = write_layer(plan, batches, workspace)
    else:
        remarks = _write_text(plan, layout, table, workspace, account)
        contents = (Contents(None, rows_in(workspace.path, dialect.delimiter) - dialect.header),)
        if dialect.delimiter == " ":
            statistics["header"] = dialect.header
    left_out = {"skipped_rows": list(layout.skipped), "dropped_lines": account.dropped}
    return Outcome(
        parts=(account.written(),),
        remarks=tuple(remark for remark in remarks if remark not in layout.remarks),
        statistics=statistics | {key: rows for key, rows in left_out.items() if rows},
        preview=account.preview(),
        contents=contents,
    )


@dataclass(frozen=True)
class _MoveAndSpell:
    mover: Mover
    writer: TextWriter

    def __call__(self, rows: Rows) -> tuple[Converted, Spelt]:
        batch = self.mover(rows)
        return batch, self.writer.rows(batch.rows.sheet, batch.results)


def _write_text(
    plan: Plan, layout: TableLayout, table: ParsedTable, workspace: Workspace, account: _Account
) -> tuple[Remark, ...]:
    assert layout.dialect is not None
    positions = frozenset(table.roles.places[axis] for axis in "xy")
    writer = TextWriter(layout.dialect, layout.decimals, positions, table.rule.declared)
    work = _MoveAndSpell(Mover.of(plan), writer)
    encode = encoder_for(plan.pipeline.output.encoding)
    with workspace.path.open("wb") as file:
        header, guarded = writer.header(layout.names)
        file.write(encode(header))
        for batch, spelt in each_batch(work, plan, workspace.executor, workspace.chunk_size):
            file.write(encode(spelt.text))
            guarded += spelt.guarded
            account.add(batch)
    return guard_remarks(guarded)


class _Account:
    """What the lineage and the report need to know of the batches, gathered as they pass."""

    def __init__(self, plan: Plan, layout: TableLayout, workspace: Workspace) -> None:
        self._plan, self._count, self._advance = plan, layout.count, workspace.advance
        self._extent, self._tally, self._errors = Extent(), Counter[Limit](), Squares()
        self.dropped: list[int] = []
        # The sample takes every so many rows, and is thinned whenever it grows too large.
        self._stride = 1
        self._sample: dict[str, Floats] = {}

    def add(self, batch: Converted) -> Converted:
        self._take_sample(batch)
        self._extent.add(batch.points)
        self._tally += batch.tally
        self._errors.add(batch.errors)
        self.dropped += batch.dropped
        self._advance((batch.points.x.size + len(batch.dropped)) / max(self._count, 1))
        return batch

    def written(self) -> Written:
        return Written(
            name=self._plan.routes[0].part.name,
            count=self._extent.count,
            bounds=self._extent.bounds,
            z_range=self._extent.z_range,
            unit="rows",
            examined=self._extent.count + len(self.dropped),
            tally=self._tally,
            errors=self._errors,
        )

    def preview(self) -> Preview:
        if not self._extent.count:
            return Preview()
        others = dict(self._sample)
        x, y = others.pop("x"), others.pop("y")
        return Preview(spots={"points": Spots(x, y), **{name: Spots(x, y, found) for name, found in others.items()}})

    def _take_sample(self, batch: Converted) -> None:
        chain, old, new = self._plan.chains[0], batch.rows.points, batch.points
        chosen = slice(-self._extent.count % self._stride, None, self._stride)
        found = {"x": new.x[chosen], "y": new.y[chosen]}
        kinds = chain.source.horizontal.kind, chain.target.horizontal.kind
        if old.z is not None and new.z is not None and chain.moves_height and "geocentric" not in kinds:
            before, after = (side.vertical.unit if side.vertical else 1.0 for side in (chain.source, chain.target))
            found["height_change"] = new.z[chosen] * after - old.z[chosen] * before
        if "bouguer_anomaly" in new.columns:
            found["anomaly"] = new.columns["bouguer_anomaly"][chosen]
        self._sample = {name: np.append(self._sample.get(name, ()), values) for name, values in found.items()}
        while self._sample["x"].size > PREVIEW_SPOTS:
            self._stride *= 2
            self._sample = {name: values[::2] for name, values in self._sample.items()}
