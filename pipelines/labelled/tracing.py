"""What labelled data was made from, as its attributes and its dask graph show it."""

from __future__ import annotations

import os
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from ..planning.matches import is_one_input
from .origin import ATTRIBUTE, Origin, Provenance, origin_of
from .seals import is_dataset

_BULK = (np.ndarray, bytes, pd.DataFrame, pd.Series, pd.Index, type(threading.Lock()), type(threading.RLock()))
_LONGEST_PATH = 4096


@dataclass(frozen=True)
class Trace:
    origins: tuple[Origin, ...]
    """The latest ones only, each once."""
    untouched: bool
    """Whether the data is provably just what its one origin made."""
    files: tuple[Path, ...]
    """Those that it was read from, or will be."""

    @property
    def may_be_changed(self) -> bool:
        return bool(self.origins) and not self.untouched


def trace(data: Any) -> Trace:
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        walker = _Walker(nowhere)
        for holder in (data, *(data[name] for name in data.data_vars)) if is_dataset(data) else (data,):
            walker.read_attributes(holder)
        # Attributes get lost, as in `a - b`, but a lazy result's tasks still name all that it is made from.
        with suppress(Exception):  # A user's own task need not pickle.
            walker.dump(data)
    found = {origin.lineage.identifier: origin for origin in filter(None, map(origin_of, walker.texts))}
    earlier = [ancestor for origin in found.values() for ancestor in origin.ancestry() if ancestor is not origin]
    latest = tuple(origin for origin in found.values() if origin not in earlier)
    loaded = (origin.loaded for origin in (*latest, *earlier) if origin.loaded)
    files = [file.path for each in loaded for file in each.sources.files]
    untouched = len(latest) == 1 and latest[0].vouches_for(data)
    return Trace(latest, untouched, (*files, *filter(_is_stored, map(Path, walker.names))))


def _is_stored(path: Path) -> bool:
    with suppress(OSError, ValueError):  # Most text is no path at all.
        return path.is_file() or is_one_input(path)
    return False


class _Walker(cloudpickle.Pickler):
    """Pickling visits every object that a graph holds, whichever library built it. The values are passed over."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.texts: dict[str, None] = {}
        self.names: set[str] = set()

    def read_attributes(self, holder: Any) -> None:
        attributes = getattr(holder, "attrs", None)
        if isinstance(attributes, dict) and isinstance(text := attributes.get(ATTRIBUTE), str):
            self.texts[text] = None

    def persistent_id(self, value: Any) -> int | None:
        if isinstance(value, Provenance):
            self.texts[value] = None
        elif isinstance(value, str | Path):
            if len(name := str(value)) < _LONGEST_PATH and ("." in name or os.sep in name):
                # As in NETCDF:"dem.nc":height.
                self.names.update([name.removeprefix("file://"), *name.split('"')[1:2]])
        elif isinstance(value, _BULK):
            self.read_attributes(value)
        elif not type(value).__module__.startswith("distributed"):
            return None
        return 0
