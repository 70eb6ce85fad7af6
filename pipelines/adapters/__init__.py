"""Adapters put rasters, vectors and tables through a chain. Each is a package with three functions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from ..config.input_output import Input
    from ..model.outcome import Outcome, Workspace
    from ..model.plan import Dataset, Draft, Layout, Plan


class Adapter(Protocol):
    def describe(self, source: Input, paths: Sequence[Path]) -> Dataset:
        """Say what the input holds, as cheaply as its format allows. Only a mosaic has several paths."""

    def lay_out(self, draft: Draft) -> Layout:
        """Settle the output's form, refusing what it cannot hold. Writes nothing."""

    def convert(self, plan: Plan, workspace: Workspace) -> Outcome:
        """Write the output at `workspace.path`."""


def adapter_named(name: str) -> Adapter:
    """Import an adapter only when it is needed: each brings its own heavy libraries."""
    entries = {entry: partial(_call, name, entry) for entry in ("describe", "lay_out", "convert")}
    return cast(Adapter, SimpleNamespace(**entries))


def _call(name: str, entry: str, *arguments: object) -> object:
    return getattr(import_module(f".{name}.{entry}", __name__), entry)(*arguments)
