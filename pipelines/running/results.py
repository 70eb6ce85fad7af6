"""What a run reports."""

from __future__ import annotations

import errno
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from melrica.transforms.errors import InputError, MelricaError, PipelineError

log = logging.getLogger("melrica")
Status = Literal["written", "skipped", "failed"]


@dataclass(frozen=True)
class Result:
    """What became of one input. `error` is None unless it failed."""

    input: str
    output: Path
    status: Status
    warnings: tuple[str, ...] = ()
    error: MelricaError | None = None


@dataclass(frozen=True)
class Summary:
    results: tuple[Result, ...]
    seconds: float

    @property
    def written(self) -> tuple[Result, ...]:
        return self._with("written")

    @property
    def skipped(self) -> tuple[Result, ...]:
        return self._with("skipped")

    @property
    def failed(self) -> tuple[Result, ...]:
        return self._with("failed")

    @property
    def exit_status(self) -> int:
        """2 when the pipeline is wrong for every input, 1 when any input failed, and otherwise 0."""
        if self.results and all(isinstance(result.error, PipelineError) for result in self.results):
            return 2
        return 1 if self.failed else 0

    def _with(self, status: Status) -> tuple[Result, ...]:
        return tuple(result for result in self.results if result.status == status)


def summary_json(summary: Summary) -> dict[str, Any]:
    return {
        "version": 1,
        "exit_status": summary.exit_status,
        "written": len(summary.written),
        "skipped": len(summary.skipped),
        "failed": len(summary.failed),
        "seconds": round(summary.seconds, 3),
        "results": [
            {
                "input": result.input,
                "output": str(result.output),
                "status": result.status,
                "warnings": list(result.warnings),
                "error": None if result.error is None else str(result.error),
            }
            for result in summary.results
        ],
    }


def as_refusal(error: Exception) -> MelricaError:
    """Any failure as one that can be shown: a bad file must fail alone, whatever it sets off."""
    if isinstance(error, MelricaError):
        return error
    if isinstance(error, OSError) and error.strerror:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        place = f"{error.filename}: " if error.filename else ""
        return InputError(
            f"{place}{error.strerror}.", "Free some disk space." if full else "Check the path and its permissions."
        )
    if isinstance(error, UnicodeEncodeError) and error.reason == "surrogates not allowed":
        return InputError(
            "A file's name is not UTF-8 text, so GDAL cannot open it, nor a lineage list it.", "Rename it."
        )
    if isinstance(error, MemoryError):
        return InputError("The machine ran out of memory.", "Lower --workers or --chunk-size.")
    log.debug("unexpected error", exc_info=error)
    return InputError(
        f"An unexpected {type(error).__name__} stopped the work: {error}",
        "Set MELRICA_DEBUG=1 for the traceback, and please report it.",
    )
