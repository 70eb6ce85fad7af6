"""The adapters, and the questions that are put to all of them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from melrica.transforms.errors import InputError, PipelineError

from ..config.input_output import Input, Output
from ..files.reading import check_readable
from ..files.sidecars import COMMON_SUFFIXES, UNCERTAINTY_SUFFIX, Sidecars
from ..model.plan import Dataset
from .adapter import Adapter, Kind
from .cloud import CLOUD
from .features import FEATURES
from .gravity import GRAVITY
from .raster import RASTER
from .raster.formats import ANY_RASTER
from .table import TABLE
from .vector import VECTOR

# In the order in which they are asked to claim a file. Rasters take whatever is left.
ADAPTERS: list[Adapter] = [FEATURES, GRAVITY, CLOUD, TABLE, VECTOR, RASTER]


def register(adapter: Adapter) -> None:
    ADAPTERS.insert(0, adapter)


def kinds() -> list[Kind]:
    return [adapter for adapter in ADAPTERS if isinstance(adapter, Kind)]


def adapter_named(name: str) -> Adapter:
    return {adapter.name: adapter for adapter in ADAPTERS}[name]


def kind_named(name: str) -> Kind:
    for kind in kinds():
        if kind.name == name:
            return kind
    raise InputError(f"This Melrica does not know {name} as a kind of data.", "Upgrade Melrica.")


def kind_for(source: Input, path: Path, output: Path | None = None) -> Kind:
    return next(kind for kind in kinds() if kind.claims(source, path, output))


def refuse_keys_of_others(adapter: Adapter, output: Output, path: Path) -> None:
    for other in ADAPTERS:
        for key in other.own_keys if other is not adapter else ():
            if getattr(output, key) is not None:
                cause = f"output.{key} applies only to a {other.name}, which {path} is not."
                raise PipelineError(cause, "Remove it.", ("output", key))


def kinds_writing(output: Path) -> list[Kind]:
    """All of them if none does, so that each input can say what it could be written as."""
    return [kind for kind in kinds() if kind.writing_of(output)] or kinds()


def is_data(path: Path) -> bool:
    return any(kind.format_of(path) for kind in kinds())


def is_sidecar(path: Path) -> bool:
    if path.suffix.lower() == ".xml" and VECTOR.lists(path):
        return False
    if path.name.endswith(UNCERTAINTY_SUFFIX):
        return is_data(Path(path.name.removesuffix(UNCERTAINTY_SUFFIX)))
    name, own = path.name.lower(), (form.sidecars.suffixes for kind in kinds() for form in kind.formats.values())
    return name.endswith(COMMON_SUFFIXES) or any(map(name.endswith, own))


def sidecars_of(path: Path) -> list[Path]:
    """The existing files that bear on how a data file is read."""
    return list(dict.fromkeys(file for sidecars in _sidecars(path) for file in sidecars.read_with(path)))


def outdated_by(path: Path) -> list[Path]:
    """The existing files that would misdescribe a new file at this path."""
    return list(dict.fromkeys(file for sidecars in _sidecars(path) for file in sidecars.outdated_by(path)))


def _sidecars(path: Path) -> list[Sidecars]:
    """A suffix may be that of formats of several kinds."""
    return [form.sidecars for kind in kinds() if (form := kind.format_of(path))] or [ANY_RASTER.sidecars]


def describe_input(source: Input, paths: Sequence[Path] = (), adapter: Adapter | None = None) -> Dataset:
    paths = paths or [source.path]
    for path in paths:
        check_readable(path)
    adapter = adapter or kind_for(source, paths[0])
    if source.mosaic and not (isinstance(adapter, Kind) and adapter.gridded):
        raise PipelineError(
            f"{paths[0]} is not a raster, so it cannot be a mosaic.", "Remove the key.", ("input", "mosaic")
        )
    return adapter.describe(source, paths)
