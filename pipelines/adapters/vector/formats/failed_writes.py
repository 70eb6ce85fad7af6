"""Why a write failed. GDAL and SQLite seldom pass on the system's own error."""

from __future__ import annotations

import errno
import os
import tempfile
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 1 << 20


def failed_write(path: Path, reason: str) -> OSError:
    """Call it before the partial file is removed, while the disk is still as full as it was."""
    for code in _NO_ROOM:
        if os.strerror(code) in reason:
            return no_room(path, code)
    try:
        with tempfile.TemporaryFile(dir=path.parent) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        return OSError(error.errno, error.strerror, path.name)
    reason = reason.rstrip(".")
    return OSError(errno.EIO, f"The write failed, perhaps on a disk that was full for a moment ({reason})", path.name)


def no_room(path: Path, code: int = errno.ENOSPC) -> OSError:
    return OSError(code, os.strerror(code), path.name)
