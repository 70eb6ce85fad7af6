"""Running a plan: this thread reads and writes batches, while workers move the ones in between."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa

from melrica.pipelines.model.outcome import Outcome, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.chain import Chain
from melrica.transforms.errors import PipelineError
from melrica.transforms.operation import Remark
from melrica.transforms.points import Limit
from melrica.transforms.squares import Squares

from ..nodata import Survey
from .geometry.densify import MOST_ADDED, pieces
from .geometry.shapes import Ints, offsets_of
from .geometry.wkb import Wkb
from .lay_out import VectorLayout, output_format
from .model.layer import BATCH_BYTES, FeatureBatch, shapes_of
from .model.output_layer import OutputLayer
from .model.read_ahead import read_ahead
from .model.scan import Extent
from .preview import Sample, Sampler, preview_of
from .transform import Moved, Mover, Work

_MISFIT_WORTH_A_WARNING = 0.005
_MOST_IDS_LISTED = 10_000
_MOST_READER_REMARKS = 20
_BYTES_OF_A_VERTEX = 24


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    assert isinstance(plan.layout, VectorLayout)
    conversions = [
        LayerConversion(plan, workspace, target, route.chain)
        for target, route in zip(plan.layout.targets, plan.routes, strict=True)
    ]
    streams = [(conversion.target, conversion.batches()) for conversion in conversions]
    try:
        remarks = output_format(workspace.path)[0].writer.write(workspace.path, streams, workspace.tags)
    finally:
        for _, batches in streams:
            batches.close()
    dropped = {p.target.layer.name: {"count": p.dropped, "ids": p.dropped_ids} for p in conversions if p.dropped}
    spoilt = {p.target.layer.name: {"count": p.spoilt, "ids": p.spoilt_ids} for p in conversions if p.spoilt}
    return Outcome(
        parts=tuple(conversion.written() for conversion in conversions),
        remarks=tuple(dict.fromkeys([*(remark for p in conversions for remark in p.remarks()), *remarks])),
        statistics={key: ids for key, ids in (("dropped_features", dropped), ("invalid_features", spoilt)) if ids},
        preview=preview_of([sample for conversion in conversions for sample in conversion.samples]),
    )


@dataclass
class LayerConversion:
    """One layer on its way, and what is learnt of it there."""

    plan: Plan
    workspace: Workspace
    target: OutputLayer
    chain: Chain | None
    extent: Extent = field(default_factory=Extent)
    tally: Counter[Limit] = field(default_factory=Counter)
    errors: Squares = field(default_factory=Squares)
    vertices: int = 0
    has_arcs: bool = False
    dropped: int = 0
    dropped_ids: list[int] = field(default_factory=list)
    spoilt: int = 0
    spoilt_ids: list[int] = field(default_factory=list)
    torn: int = 0
    torn_ids: list[int] = field(default_factory=list)
    surveys: dict[str, Survey] = field(default_factory=dict)
    worst_misfits: dict[str, float] = field(default_factory=dict)
    misfit_counts: Counter[str] = field(default_factory=Counter)
    heard: dict[Remark, None] = field(default_factory=dict)
    samples: list[Sample] = field(default_factory=list)

    def batches(self) -> Generator[FeatureBatch, None, None]:
        """The layer's batches as they are to be written."""
        if self.chain is None:
            yield from self._read()
            return
        pipeline, routes = self.plan.pipeline, self.plan.routes
        # One picture can show only the layers that share the first one's CRS.
        shown = [r for r in routes if r.chain and r.chain.target.horizontal == self.plan.chains[0].target.horizontal]
        in_picture = any(route.chain is self.chain for route in shown)
        mover = Mover(
            chain=self.chain,
            label=self.target.layer.label,
            outside=pipeline.outside,
            densify=pipeline.output.densify,
            curved_edges=self.target.layer.curved_edges,
            nodata=pipeline.input.nodata,
            sampler=Sampler(sum(route.part.count or 0 for route in shown)) if in_picture else None,
            plain_kinds=self.target.plain_kinds,
        )
        total = max(sum(route.part.count or 0 for route in routes if route.chain), 1)
        waiting = deque[FeatureBatch]()
        with read_ahead(self._read()) as read:
            for moved in self.workspace.executor.map(mover, self._work(read, waiting)):
                batch = waiting.popleft()
                self._record(batch, moved)
                if moved.kept.any():
                    yield _joined(batch, moved)
                self.workspace.advance(batch.ids.size / total)

    def written(self) -> Written:
        return Written(
            name=self.target.layer.name,
            count=(self.target.layer.count or 0) - self.dropped,
            bounds=self.extent.bounds,
            z_range=self.extent.z_range,
            unit="vertices",
            examined=self.vertices,
            tally=self.tally,
            errors=self.errors,
        )

    def remarks(self) -> Iterator[Remark]:
        name = self.target.layer.name
        yield from self.heard
        if self.dropped:
            ids = _first_few(self.dropped_ids)
            message = f"In {name}, {self.dropped} features that could not be converted are left out (ids {ids})."
            yield Remark("features-dropped", message, warning=True, count=self.dropped)
        if self.spoilt:
            message = (
                f"In {name}, {self.spoilt} valid polygons became invalid (ids {_first_few(self.spoilt_ids)}), "
                "as happens where a ring touches or nearly touches an edge. They are not repaired."
            )
            yield Remark("polygons-invalidated", message, warning=True, count=self.spoilt)
        if self.torn:
            message = (
                f"In {name}, {self.torn} features now span more than 180° of longitude "
                f"(ids {_first_few(self.torn_ids)}). An edge that crossed the antimeridian now runs the long way "
                "round the world. Split such features there first, or use a projected CRS."
            )
            yield Remark("antimeridian-crossed", message, warning=True, count=self.torn)
        for place, survey in self.surveys.items():
            yield from survey.remarks(f"In {name}, {place}")
        for height, count in self.misfit_counts.items():
            message = (
                f"In {name}, the height shift varies along {count} features: their {height} holds its middle "
                f"value, which is up to {self.worst_misfits[height]:.3f} m off at some vertex."
            )
            yield Remark("height-field-varies", message, warning=True, count=count)
        if self.has_arcs and self.chain and self.chain.moves_position:
            yield Remark("arcs-kept", f"In {name}, arcs stay arcs, through their three converted points.")

    def _read(self) -> Generator[FeatureBatch]:
        target = self.target
        for batch in target.layer.batches(target.heights if target.verbatim else None, self.workspace.chunk_size):
            for remark in batch.remarks:
                if len(self.heard) < _MOST_READER_REMARKS:
                    self.heard[remark] = None
            yield batch

    def _work(self, read: Iterator[FeatureBatch], waiting: deque[FeatureBatch]) -> Iterator[Work]:
        first = 0
        for whole in read:
            for batch in self._portions(whole):
                waiting.append(batch)
                heights = {
                    name: batch.attributes[name].cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
                    for name in self.target.heights
                }
                yield Work(first, batch.ids, batch.geometry, heights, self._others(batch))
                first += batch.ids.size

    def _portions(self, batch: FeatureBatch) -> list[FeatureBatch]:
        """The batch cut so that no portion is much larger than usual, even once it is densified."""
        ends = np.sum([self._ends(batch, wkb) for wkb in (batch.geometry, *self._others(batch).values())], axis=0)
        cuts = np.flatnonzero(np.diff(ends[:-1] // (2 * BATCH_BYTES))) + 1
        return [batch.slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), batch.ids.size])]

    def _others(self, batch: FeatureBatch) -> dict[str, Wkb]:
        return {name: Wkb.from_arrow(batch.attributes[name]) for name in self.target.layer.other_geometries}

    def _ends(self, batch: FeatureBatch, geometry: Wkb) -> Ints:
        """Roughly the byte at which each geometry will start in the output."""
        ends, longest = geometry.offsets, self.plan.pipeline.output.densify
        if longest and self.chain:
            label = self.target.layer.label
            shapes = shapes_of(geometry, batch.ids, label)
            totals = offsets_of(pieces(shapes, self.chain.source.horizontal, longest))[shapes.starts]
            if (excessive := np.diff(totals) - shapes.lengths > MOST_ADDED).any():
                raise PipelineError(
                    f"output.densify would add over {MOST_ADDED:,} vertices to feature "
                    f"{batch.ids[np.argmax(excessive)]} of {label}.",
                    "Give a greater length; it is in metres, whatever the CRS.",
                    ("output", "densify"),
                )
            ends = totals * _BYTES_OF_A_VERTEX
        return ends

    def _record(self, batch: FeatureBatch, moved: Moved) -> None:
        lost = batch.ids[~moved.kept]
        self.dropped += lost.size
        self.dropped_ids += lost[: _MOST_IDS_LISTED - len(self.dropped_ids)].tolist()
        self.spoilt += moved.spoilt.size
        self.spoilt_ids += moved.spoilt[: _MOST_IDS_LISTED - len(self.spoilt_ids)].tolist()
        self.torn += moved.torn.size
        self.torn_ids += moved.torn[: _MOST_IDS_LISTED - len(self.torn_ids)].tolist()
        for place, survey in moved.surveys.items():
            self.surveys[place] = self.surveys.get(place, Survey()) + survey
        self.extent.include(moved.extent)
        self.tally += moved.tally
        self.errors.add(moved.errors)
        self.vertices += moved.vertices
        self.has_arcs |= moved.has_arcs
        if moved.sample:
            self.samples.append(moved.sample)
        vertical = self.target.reference and self.target.reference.vertical
        for name, misfits in moved.misfits.items():
            metres = misfits * abs(vertical.unit if vertical else 1)
            if (large := metres[metres > _MISFIT_WORTH_A_WARNING]).size:
                self.misfit_counts[name] += large.size
                self.worst_misfits[name] = max(self.worst_misfits.get(name, 0), float(large.max()))


def _first_few(ids: list[int]) -> str:
    return ", ".join(map(str, ids[:5])) + (", …" if len(ids) > 5 else "")


def _joined(batch: FeatureBatch, moved: Moved) -> FeatureBatch:
    attributes = dict(batch.attributes)
    if not moved.kept.all():
        attributes = {name: values.filter(pa.array(moved.kept)) for name, values in attributes.items()}
    for name, values in moved.heights.items():
        attributes[name] = pa.array(values, mask=attributes[name].is_null().to_numpy(zero_copy_only=False))
    attributes.update({name: geometry.to_arrow() for name, geometry in moved.others.items()})
    return FeatureBatch(batch.ids[moved.kept], moved.geometry, attributes, boxes=moved.boxes, types=moved.types)
