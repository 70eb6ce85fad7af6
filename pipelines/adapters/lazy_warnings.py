"""Warning from inside a task of a lazy result."""

from __future__ import annotations

import sys
import warnings
from contextlib import suppress

from melrica.transforms.errors import MelricaWarning


def warn_caller(message: str) -> None:
    """A worker of a cluster passes it on to the client."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # This is no worker.
            distributed.get_worker()
            distributed.warn(message, MelricaWarning)
            return
    warnings.warn(message, MelricaWarning, stacklevel=1)
