"""Lazy frames that carry their provenance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.dataframe
import dask_geopandas  # noqa: F401  It makes dask wrap GeoDataFrames in its own class.

from ..metadata.record_lineage import limit_remarks
from ..model.outcome import Outcome
from .origin import ATTRIBUTE
from .watch import Watch


@dataclass(frozen=True)
class Partitions:
    """`make` gives one partition and what was learnt of it. `whole` is whether there is no other."""

    make: Callable[[Any], tuple[Any, Outcome]]
    watch: Watch
    whole: bool = False

    def __call__(self, given: Any) -> Any:
        with self.watch.computing():
            frame, outcome = self.make(given)
            limits = [remark for written in outcome.parts for remark in limit_remarks(written, self.whole)]
        self.watch.warn([*outcome.remarks, *limits])
        return self.labelled(frame)

    def __dask_tokenize__(self) -> str:
        return str(self.watch.provenance)

    def labelled(self, frame: Any) -> Any:
        frame.attrs[ATTRIBUTE] = self.watch.provenance
        return frame


def lazy_frame(make: Callable[[range], tuple[Any, Outcome]], spans: Sequence[range], empty: Any, watch: Watch) -> Any:
    partitions = Partitions(make, watch, whole=len(spans) == 1)
    # Left to itself, dask turns every column of Python objects into text.
    with dask.config.set({"dataframe.convert-string": False}):
        meta = partitions.labelled(empty)
        return dask.dataframe.from_map(partitions, spans, meta=meta, label="melrica", enforce_metadata=False)
