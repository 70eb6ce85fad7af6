"""What the input holds, as layers."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.plan import Dataset

from ..table import TABLE
from ..vector import VECTOR


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    if TABLE.claims(source, paths[0], Path("features.gml")):
        from .select.tables import as_layer

        return as_layer(source, TABLE.describe(source, paths))
    return VECTOR.describe(source, paths)
