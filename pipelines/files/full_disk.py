"""Recognising a full disk behind whatever error a library makes of it."""

from __future__ import annotations

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from melrica.transforms.errors import MelricaError

FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 2**20


@contextmanager
def naming_a_full_disk(folder: Path, output: Path) -> Iterator[None]:
    """After a failure that names no cause, see whether `folder` can still take a small file."""
    try:
        yield
    except Exception as error:
        number = getattr(error, "errno", None)
        if not (number or isinstance(error, MelricaError)):
            number = _probe(folder)
        if number in FULL:
            raise OSError(number, os.strerror(number), str(output)) from error
        raise


def _probe(folder: Path) -> int | None:
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(_PROBE_BYTES))  # Zeros take no room on a disk that compresses.
            file.flush()
    except OSError as error:
        return error.errno
    return None
