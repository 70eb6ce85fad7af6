"""Where rendered windows go. Each format's writer has an `open_sink`."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from melrica.transforms.errors import InputError

from ..geobox import Window
from ..warp.render import Rendered


class Sink(Protocol):
    def __call__(self, window: Window, rendered: Rendered) -> None:
        """Store rendered cells at this window of the file's own grid. Windows come in reading order."""


def unwritten_error(path: Path, reason: str) -> InputError:
    return InputError(f"{path.name} could not be written in full{reason.rstrip('.')}.", "Is the disk full?")
