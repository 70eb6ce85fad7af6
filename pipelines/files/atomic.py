"""Writing one file so that it appears whole or not at all."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from melrica.transforms.errors import InputError

from .moves import flush, flush_folders


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which takes its place if the block ends well."""
    partial = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        flush([partial])
        partial.replace(path)
        flush_folders([path.parent])
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}.",
            "Check the folder's permissions and free space, or choose another.",
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()
