"""Running a plan: workers move each partition and then encode it, while this thread reads and writes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import pyarrow as pa

from melrica.pipelines.model.mapping import MAPPING, MappedType
from melrica.pipelines.model.outcome import Contents, Outcome, Workspace, Written
from melrica.pipelines.model.plan import Plan
from melrica.transforms.operation import Remark

from ..nodata import NoData
from ..vector.convert import LayerConversion
from ..vector.model.layer import FeatureBatch
from ..vector.preview import preview_of
from .lay_out import FeatureLayout, Target
from .whole_file import Ledger
from .write.collection import write_collection
from .write.partition import Encoder

_PARTITION_ROWS = 5000
"""A feature's GML can be a hundred times the size of its row."""


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    layout, ledger = plan.layout, Ledger()
    assert isinstance(layout, FeatureLayout)
    items = [
        _Item(target, LayerConversion(plan, workspace, target.output, route.chain), told)
        for target, route, told in zip(layout.targets, plan.routes, layout.mapping, strict=True)
    ]

    def members() -> Generator[tuple[pa.Buffer, int]]:
        for number, item in enumerate(items, 1):
            yield from item.members(number, ledger)

    # The state of the data, and not the time of the run, so that a rerun writes the same bytes.
    moment = datetime.fromtimestamp(max(file.stat().st_mtime for file in plan.dataset.files), UTC)
    with closing(members()) as stream:
        write_collection(workspace.path, stream, layout.namespaces, moment, workspace.tags)
    remarks = [*ledger.check(), *(remark for item in items for remark in item.remarks())]
    parts, totals = [item.written() for item in items], Counter[str]()
    for item in items:
        totals[item.told.type] += item.count
    conversions = [item.conversion for item in items]
    dropped = {
        own.target.layer.name: {"count": own.dropped, "ids": own.dropped_ids} for own in conversions if own.dropped
    }
    mapping = [item.mapping().model_dump(mode="json") for item in items]
    return Outcome(
        parts=tuple(parts),
        remarks=tuple(dict.fromkeys(remarks)),
        statistics={MAPPING: mapping} | ({"dropped_features": dropped} if dropped else {}),
        preview=preview_of([sample for conversion in conversions for sample in conversion.samples]),
        contents=tuple(
            Contents(part.reference(chain.target).wkt, totals[part.name])
            for part, chain in zip(parts, plan.chains, strict=True)
        ),
    )


@dataclass
class _Item:
    """One item of the mapping on its way."""

    target: Target
    conversion: LayerConversion
    told: MappedType
    count: int = 0
    filled: Counter[str] = field(default_factory=Counter)
    has_m: bool = False
    flattened: int = 0

    def members(self, number: int, ledger: Ledger) -> Iterator[tuple[pa.Buffer, int]]:
        target, conversion = self.target, self.conversion
        encoder = Encoder(
            rules=target.rules,
            number=number,
            label=target.layer.label,
            system=target.system,
            heights=target.layer.heights,
            nodata=NoData(conversion.plan.pipeline.input.nodata),
        )
        with closing(conversion.batches()) as batches:
            for members in conversion.workspace.executor.map(encoder, _partitions(batches)):
                ledger.add(target, members)
                self.count += members.ids.size
                self.filled += members.filled
                self.has_m |= members.has_m
                self.flattened += members.flattened
                yield members.xml, members.ids.size

    def written(self) -> Written:
        part, flat = self.conversion.written(), not self.target.has_heights
        return replace(part, name=self.told.type, z_range=None if flat else part.z_range, is_flat=flat)

    def mapping(self) -> MappedType:
        properties = [item.model_copy(update={"filled": self.filled[item.name]}) for item in self.told.properties]
        return self.told.model_copy(update={"count": self.count, "properties": tuple(properties)})

    def remarks(self) -> Iterator[Remark]:
        yield from self.conversion.remarks()
        start = f"In {self.target.layer.name},"
        if self.has_m:
            yield Remark("m-left-out", f"{start} the M values are left out, as GML has none.", warning=True)
        if self.flattened:
            message = f"{start} {self.flattened:,} features lack Z at some of their vertices, and are written in 2D."
            yield Remark("z-left-out", message, warning=True, count=self.flattened)


def _partitions(batches: Iterator[FeatureBatch]) -> Iterator[tuple[int, FeatureBatch]]:
    first = 0
    for batch in batches:
        for start in range(0, batch.ids.size, _PARTITION_ROWS):
            yield first + start, batch.slice(start, min(start + _PARTITION_ROWS, batch.ids.size))
        first += batch.ids.size
