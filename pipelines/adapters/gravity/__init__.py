"""Gravity stations in, a raster of normal heights out: the adapter of any pipeline with a `grid` step."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...outcome import Outcome, Workspace
    from ...plan import Dataset, Draft, Layout, Plan
    from ...spec.data import Input


def describe(source: Input, paths: Sequence[Path]) -> Dataset:
    from .stations import describe_stations

    return describe_stations(source, paths[0])


def lay_out(draft: Draft) -> Layout:
    from .conversion import lay_out_grid

    return lay_out_grid(draft)


def convert(plan: Plan, workspace: Workspace) -> Outcome:
    from .conversion import write_grid

    return write_grid(plan, workspace)
