"""What goes round each task of a lazy result, so that it is computed as a run would compute it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from melrica.transforms.errors import InputError, MelricaError
from melrica.transforms.operation import Remark, Resource

from ..adapters.lazy_warnings import warn_caller
from ..files.environment import own_settings
from ..files.reading import state_of
from ..grids.reading import verify
from ..running.results import as_refusal
from ..running.sources import SourceFile
from .origin import Provenance


@dataclass(frozen=True)
class Watch:
    """It also puts the provenance into the dask graph, where no operation on the data can lose it."""

    provenance: Provenance
    resources: tuple[Resource, ...] = ()
    files: tuple[SourceFile, ...] = ()

    @contextmanager
    def computing(self) -> Iterator[None]:
        with own_settings():
            self._check_files()
            try:
                for resource in self.resources:
                    verify(resource)
                yield
            except (MelricaError, Warning):
                raise
            except Exception as error:
                raise as_refusal(error) from error
            finally:
                self._check_files()  # A file that is being rewritten looks like a damaged one.

    def rendering(self, render: Callable[[Any], tuple[Any, list[Remark]]], window: Any) -> Any:
        with self.computing():
            cells, remarks = render(window)
        self.warn(remarks)
        return cells

    def warn(self, remarks: Iterable[Remark]) -> None:
        for remark in (remark for remark in remarks if remark.warning):
            if origin := self.provenance.origin:
                origin.heard[remark] = None
            warn_caller(remark.message)

    def _check_files(self) -> None:
        for file in self.files:
            with suppress(FileNotFoundError):
                if (now := state_of(file.path)).size == file.state.size and now.modified_ns == file.state.modified_ns:
                    continue
            raise InputError(f"{file.path} was changed or removed after `load`.", "Load the pipeline again.")
