"""Where a command's lines go, and how many of them: --quiet, --verbose and --log."""

from __future__ import annotations

import logging
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from pathlib import Path
from typing import TextIO

import typer

from melrica.transforms.errors import MelricaError, PipelineError

_STAMP = re.compile(rb"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d\S* ")


class Level(IntEnum):
    DETAIL = 0
    USUAL = 1
    TROUBLE = 2
    RESULT = 3
    """Printed on standard output even with --quiet."""


@dataclass
class Voice:
    least: Level
    keeps_stdout: bool
    """Whether standard output is kept free for JSON or coordinates."""
    log: TextIO | None = None

    def say(self, line: str, level: Level = Level.USUAL) -> None:
        self.record(line)
        if level >= self.least:
            # By name each time: while a bar shows, rich has put its own streams in their place.
            typer.echo(printable(line), file=sys.stderr if level == Level.TROUBLE or self.keeps_stdout else sys.stdout)

    def record(self, line: str) -> None:
        """The log file gets every line, whatever the level."""
        if not self.log:
            return
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        try:
            self.log.write("".join(f"{now} {part}\n" for part in printable(line).splitlines()))
            self.log.flush()
        except OSError as error:
            name, self.log = self.log.name, None
            self.say(f"warning: The log {name} ends here, as it cannot be written: {error.strerror}.", Level.TROUBLE)


class _Recorder(logging.Handler):
    def __init__(self, voice: Voice) -> None:
        super().__init__(logging.WARNING)
        self._voice = voice

    def emit(self, record: logging.LogRecord) -> None:
        self._voice.record(f"warning: {record.getMessage()}")


@contextmanager
def speaking(
    quiet: bool = False, verbose: bool = False, log: Path | None = None, keeps_stdout: bool = False
) -> Iterator[Voice]:
    if quiet and verbose:
        raise PipelineError("--quiet and --verbose contradict each other.", "Give one of them.")
    voice = Voice(Level.TROUBLE if quiet else Level.DETAIL if verbose else Level.USUAL, keeps_stdout)
    with ExitStack() as stack:
        if log:
            voice.log = _open_log(log)
            stack.callback(_close, voice.log)
            voice.record(shlex.join(["melrica", *sys.argv[1:]]))
            logging.getLogger("melrica").addHandler(recorder := _Recorder(voice))
            stack.callback(logging.getLogger("melrica").removeHandler, recorder)
        try:
            yield voice
        except (MelricaError, OSError) as error:
            voice.record(f"error: {error}")
            raise
        except (KeyboardInterrupt, SystemExit):
            voice.record("error: The run was stopped by a signal.")
            raise


def _open_log(path: Path) -> TextIO:
    try:
        # In `--log a.yaml b.yaml`, the log's name was forgotten.
        if path.is_file() and path.suffix.lower() != ".log":
            with path.open("rb") as file:
                start = file.read(64)
            if start and not _STAMP.match(start):
                raise PipelineError(f"--log: {path} exists, and is not a log.", "Give another name, such as run.log.")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("a", encoding="utf-8", errors="backslashreplace")
    except OSError as error:
        raise PipelineError(f"--log: {path} cannot be written: {error.strerror}.", "Give another path.") from error


def _close(log: TextIO) -> None:
    with suppress(OSError):  # `record` has reported it.
        log.close()


def printable(text: str) -> str:
    """A file's own text must not be able to steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def shown(path: Path | str) -> str:
    """Relative to the working folder, where that is shorter."""
    path = Path(path)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def step_title(step: str, name: str) -> str:
    """A projection is named after its result and a gravity grid's DEM after its heights, and neither is an action."""
    if step == "project" and " to " not in name:
        return f"{step}: to {name}"
    return f"{step}: {re.sub('^Orthometric heights of ', 'Read the orthometric heights of ', name)}"


def error_line(source: str, message: str) -> str:
    """It names the input once, with its folder."""
    if source in message:
        return f"error: {message}"
    if message.startswith((f"{(name := Path(source).name)} ", f"{name}: ")):
        return f"error: {shown(source)}{message.removeprefix(name)}"
    return f"error: {shown(source)}: {message}"


def passed_over(paths: list[Path], why: str) -> str:
    names = ", ".join(map(shown, paths[:10])) + f" and {len(paths) - 10:,} more" * (len(paths) > 10)
    return printable(f"note: These files are {why}, and were passed over: {names}")
