"""The errors that Melrica raises on purpose. Each names its cause and the way out."""

from __future__ import annotations

Key = tuple[str | int, ...]


class MelricaError(Exception):
    """A refusal. `key` is the setting to blame, such as `("input", "crs")`, when there is one."""

    further: tuple[MelricaError, ...] = ()
    """Other mistakes that were found in the same pass."""

    def __init__(self, cause: str, remedy: str = "", key: Key = ()) -> None:
        super().__init__(cause, remedy, key)
        self.cause = cause
        self.remedy = remedy
        self.key = key

    def __str__(self) -> str:
        space = "" if self.cause.endswith("\n") else " "
        return f"{self.cause}{space}{self.remedy}".strip()


class InputError(MelricaError):
    """The data, or a grid that it needs, cannot be used. Exit status 1."""


class PipelineError(MelricaError):
    """What was asked for is wrong or impossible. Exit status 2."""


class MelricaWarning(UserWarning):
    """What a run would have written to the log and the lineage, where the Python API has neither."""
