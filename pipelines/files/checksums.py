"""SHA-256 of files, worked out once for as long as a file stays as it is."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from pathlib import Path

from .reading import FileState, state_of


def sha256(path: Path) -> str:
    return _sha256(path, state_of(path))


@lru_cache(maxsize=2**17)
def _sha256(path: Path, state: FileState) -> str:
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        # Large reads, because each one has to win back the GIL from the threads doing the real work.
        while chunk := file.read(8 * 2**20):
            digest.update(chunk)
    return digest.hexdigest()
