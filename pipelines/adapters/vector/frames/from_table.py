"""A table's converted rows as GeoDataFrames: the layer of points that a run would write, read back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.outcome import Inline, Outcome, Workspace
from melrica.pipelines.model.plan import Plan

from ..formats.geoparquet.read import open_layers
from ..lay_out import target_of
from ..model.layer import FeatureBatch
from ..model.output_layer import OutputLayer
from .from_layer import Rereadable, frame_of, spans_of


@dataclass
class _Conversion:
    """`plan` is laid out for GeoParquet."""

    plan: Plan
    convert: Callable[[Plan, Workspace], Outcome]
    found: list[tuple[OutputLayer, Outcome]] = field(default_factory=list)

    def __call__(self) -> Iterator[FeatureBatch]:
        with TemporaryDirectory() as folder:
            path = Path(folder, "rows.parquet")
            outcome = self.convert(self.plan, Workspace(path, Inline()))
            [layer] = open_layers(Input(path=path), path).layers
            self.found[:] = [(target_of(layer, path, self.plan.chains[0].target), outcome)]
            yield from layer.batches()


@dataclass(frozen=True)
class TableFrames:
    """A picklable function from a span of the converted rows to its frame, and to what was learnt of the table."""

    target: OutputLayer
    outcome: Outcome
    source: Rereadable

    @classmethod
    def of(cls, plan: Plan, convert: Callable[[Plan, Workspace], Outcome]) -> TableFrames:
        """The rows are converted at once, and parked on disk: only all of a column's cells show its type."""
        conversion = _Conversion(plan, convert)
        (source := Rereadable(conversion)).park()
        [(target, outcome)] = conversion.found
        return cls(target, Outcome(parts=outcome.parts, remarks=outcome.remarks), source)

    def spans(self, rows: int | None) -> list[range]:
        return spans_of(self.target.layer.count or 0, self.target.layer.size, rows)

    def empty(self) -> geopandas.GeoDataFrame:
        return frame_of(self.target, [])

    def __call__(self, span: range) -> tuple[geopandas.GeoDataFrame, Outcome]:
        frame = frame_of(self.target, list(self.source.within(span)))
        return frame, Outcome(parts=()) if span.start else self.outcome
