"""Gathering the mistakes of a mapping, so that one try lists them all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from melrica.transforms.errors import MelricaError


@dataclass
class Mistakes:
    found: list[MelricaError] = field(default_factory=list)

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except MelricaError as error:
            self.found += [error, *error.further]
            error.further = ()

    def refuse(self) -> None:
        if self.found:
            first, *further = self.found
            first.further = tuple(further)
            raise first
