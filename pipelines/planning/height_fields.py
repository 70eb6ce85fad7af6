"""In a batch, a name in `input.height_fields` need only be in some of the files."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from melrica.transforms.errors import MelricaError

from ..adapters.registry import describe_input, kind_for
from ..config.input_output import Input


@dataclass(frozen=True)
class Siblings:
    """The inputs of one batch. They are opened only when one of them lacks a field, and only until it is found."""

    paths: tuple[Path, ...] = ()
    answers: dict[str, bool] = field(default_factory=dict, compare=False)

    def have(self, source: Input, name: str) -> bool:
        if name not in self.answers:
            asking = source.model_copy(update={"height_fields": (name,)})
            self.answers[name] = any(_accepts(asking, path) for path in self.paths)
        return self.answers[name]


def has_fields(source: Input, path: Path) -> bool:
    return kind_for(source, path).has_attributes


def _accepts(source: Input, path: Path) -> bool:
    with suppress(MelricaError):  # That file's own job will say what is wrong with it.
        return has_fields(source, path) and bool(describe_input(source, [path]))
    return False
