"""What the rest of Melrica knows of an adapter and of a file format.

The records are light, and a new one must answer every question: only what it adds of its own has a default.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeVar

from ..config.input_output import Input
from ..files.sidecars import Sidecars
from ..model.outcome import Contents, Outcome, Workspace
from ..model.plan import Dataset, Draft, Layout, Part, Plan


def load(package: str, module: str) -> Any:
    """Import an adapter's or a format's code when it is needed: each brings its own heavy libraries."""
    return import_module(f"{package}.{module}")


@dataclass(frozen=True, kw_only=True)
class Writing:
    """How a format serves as an output."""

    version: str | None
    holds_compound_crs: bool
    """If not, `verify` only notes a part of the CRS that is absent."""
    driver: str | None
    """GDAL's, for reading it back. Naming it keeps GDAL from taking a file for one that points at remote data."""


@dataclass(frozen=True, kw_only=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    sidecars: Sidecars
    writing: Writing | None
    """None for a format that is only read."""


AnyFormat = TypeVar("AnyFormat", bound=Format)


def by_suffix(formats: Iterable[AnyFormat]) -> dict[str, AnyFormat]:
    return {suffix: form for form in formats for suffix in form.suffixes}


@dataclass(frozen=True, kw_only=True)
class Adapter:
    """Each of the three methods is the function of its name, in the file of its name in `package`."""

    name: str
    package: str
    lists: Callable[[Path], bool]
    """Whether a file in an input folder is one to take."""
    small_job: int
    """Up to this count a file is one task of a batch; a larger one is spread over the pool by chunk."""
    own_keys: tuple[str, ...] = ()
    """The keys of `output` that it alone knows, which are refused for all other data."""

    def describe(self, source: Input, paths: Sequence[Path]) -> Dataset:
        """Say what the input holds, as cheaply as its format allows. Only a mosaic has several paths."""
        return load(self.package, "describe").describe(source, paths)

    def lay_out(self, draft: Draft) -> Layout:
        """Settle the output's form, refusing what it cannot hold. Writes nothing."""
        return load(self.package, "lay_out").lay_out(draft)

    def convert(self, plan: Plan, workspace: Workspace) -> Outcome:
        """Write the output at `workspace.path`."""
        return load(self.package, "convert").convert(plan, workspace)


@dataclass(frozen=True, kw_only=True)
class Kind(Adapter):
    """The adapter of a kind of data, which has formats of its own and two more files. The lineage stores `name`."""

    formats: Mapping[str, Format]
    claims: Callable[[Input, Path, Path | None], bool]
    """Whether it reads this file, given the output's path where there is one."""
    unit: str
    """What an input's count is of."""
    written_unit: str
    """What an output's count is of."""
    representation: Literal["grid", "vector", "textTable"]
    """ISO 19115's spatial representation type."""
    has_attributes: bool
    """Whether the data can hold text, or gravity of its own."""
    no_heights: tuple[str, str]
    """Why such data would have no heights, and the way out."""

    @property
    def gridded(self) -> bool:
        return self.representation == "grid"

    def format_of(self, path: Path) -> Format | None:
        return self.formats.get(path.suffix.lower())

    def writing_of(self, path: Path) -> Writing | None:
        form = self.format_of(path)
        return form.writing if form else None

    def inspect(self, source: Input) -> tuple[Dataset, Callable[[Part], dict[str, Any]]]:
        """As `describe`, but never refusing a file that only needs more settings; and each part's details, as JSON."""
        return load(self.package, "inspect").inspect(source)

    def read_back(self, path: Path, layer: str | None) -> Contents:
        """Decode all of an output, if possible with another reader. `layer` is None where there is only one."""
        return load(self.package, "read_back").read_back(path, layer)

    @property
    def is_surface(self) -> bool:
        """Whether it has `heights_at`, so that spot heights can check it."""
        return hasattr(load(self.package, "read_back"), "heights_at")

    def heights_at(self, path: Path, x: Any, y: Any) -> Any:
        """For a surface: an output's heights at these positions, NaN where it has none."""
        return load(self.package, "read_back").heights_at(path, x, y)
