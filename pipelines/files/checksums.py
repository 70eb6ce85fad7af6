"""SHA-256 of files, worked out once for as long as a file stays as it is."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from pathlib import Path


def sha256(path: Path) -> str:
    status = path.stat()
    return _sha256(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=4096)
def _sha256(path: Path, *state: int) -> str:
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        # Large reads, because each one has to win back the GIL from the threads doing the real work.
        while chunk := file.read(8 * 2**20):
            digest.update(chunk)
    return digest.hexdigest()
