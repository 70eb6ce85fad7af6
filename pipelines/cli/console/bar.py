"""The progress bar on a terminal: the stage, the count of files and the time left."""

from __future__ import annotations

import sys

from rich import progress
from rich.console import Console
from rich.table import Column
from rich.text import Text


class _Clock(progress.ProgressColumn):
    def render(self, task: progress.Task) -> Text:
        seconds = task.elapsed or 0
        if not task.total or not 0 < task.completed < task.total:
            return Text(_clock(seconds), style="dim")
        left = seconds * (task.total - task.completed) / task.completed
        return Text(f"{task.percentage:.0f}%, {_clock(left + 0.5)} left")


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}" if minutes >= 60 else f"{minutes}:{second:02}"


class Bar:
    """It pulses until a share of the work is known to be done, so it never stands at 0%."""

    def __init__(self) -> None:
        self._progress = progress.Progress(
            progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True)),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[files]}"),
            _Clock(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        self._task: progress.TaskID | None = None
        self._files = self._finished = 0
        self._progress.start()

    def begin(self, stage: str, files: int) -> None:
        """Start the count and the clock anew."""
        if self._task is not None:
            self._progress.remove_task(self._task)
        self._files, self._finished, self._share = files, 0, 0.0
        self._task = self._progress.add_task(stage, total=None, files="")
        self._update()

    def rename(self, stage: str) -> None:
        if self._task is not None:
            self._progress.update(self._task, description=stage, refresh=self._files == 1)

    def advance(self, share: float) -> None:
        self._share = min(self._share + share, 1)
        self._update()

    def finish_file(self) -> None:
        self._finished, self._share = min(self._finished + 1, self._files), 0
        self._update()
        if self._finished == 1:
            self._progress.refresh()  # The first estimate of the time left.

    def stop(self) -> None:
        self._progress.stop()

    def _update(self) -> None:
        if self._task is not None:
            done = self._finished + self._share
            files = f"{self._finished:,} of {self._files:,} files" if self._files > 1 else ""
            self._progress.update(self._task, completed=done, total=self._files if done else None, files=files)
