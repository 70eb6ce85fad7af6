"""What a run reports."""

from __future__ import annotations

import errno
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from melrica.transforms.errors import InputError, MelricaError, PipelineError

from ..files.full_disk import FULL

log = logging.getLogger("melrica")
# Renaming over an open file gives "access denied" or "sharing violation".
_IN_USE_ON_WINDOWS = (5, 32, 33)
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
    passed_over: tuple[Path, ...] = ()
    """The files and folders that the search for inputs did not take."""
    orphans: tuple[Path, ...] = ()
    """Earlier outputs whose input has gone. They are not deleted."""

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


def joined(summaries: Sequence[Summary]) -> Summary:
    return Summary(
        tuple(result for summary in summaries for result in summary.results),
        sum(summary.seconds for summary in summaries),
        tuple(path for summary in summaries for path in summary.passed_over),
        tuple(path for summary in summaries for path in summary.orphans),
    )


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
        "passed_over": [str(path) for path in summary.passed_over],
        "orphans": [str(path) for path in summary.orphans],
    }


def as_refusal(error: Exception) -> MelricaError:
    """Any failure as one that can be shown: a bad file must fail alone, whatever it sets off."""
    if isinstance(error, MelricaError):
        return error
    if isinstance(error, OSError) and error.strerror:
        # Of a rename, the user knows the name that is not in the staging folder.
        names = [str(name) for name in (error.filename, error.filename2) if name]
        place = f"{min(names, key=lambda name: '.staging' in name)}: " if names else ""
        return InputError(f"{place}{error.strerror}.", _remedy(error))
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


def _remedy(error: OSError) -> str:
    if error.errno in FULL:
        return "Free some disk space."
    if error.errno in (errno.EBUSY, errno.ETXTBSY) or getattr(error, "winerror", None) in _IN_USE_ON_WINDOWS:
        return "Another program may be using the file. Close it there, and run again."
    if error.errno in (errno.EMFILE, errno.ENFILE):
        return "Lower --workers, or raise the limit on open files."
    if error.errno in (errno.EIO, errno.ESTALE):
        return "Check the disk or the network share, and run again."
    return "Check the path and its permissions."
