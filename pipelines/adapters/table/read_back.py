"""A finished table, opened afresh."""

from __future__ import annotations

from pathlib import Path

from melrica.pipelines.config.input_output import Input
from melrica.pipelines.model.outcome import Contents

from .parsed import load_sheet


def read_back(path: Path, layer: str | None) -> Contents:
    return Contents(None, load_sheet(Input(path=path), path).lines.size)
