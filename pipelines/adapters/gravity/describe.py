"""The input of a `grid` step."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset

from .stations import Stations


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    path = paths[0]
    stations = Stations.read(source.model_copy(update={"path": path}))
    table = stations.table
    return Dataset(
        path=path, kind="table", format="gravity stations", files=table.files, parts=(stations,), remarks=table.remarks
    )
