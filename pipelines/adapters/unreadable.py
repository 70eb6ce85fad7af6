"""The way out when the system will not let a file be read. Such a file is not damaged."""

from __future__ import annotations

import errno
from pathlib import Path

from melrica.transforms.errors import InputError

BUSY = "Close it in the other program, or wait until that has finished, and run again."
_DISK = "Check the disk or the network drive, and run again."
REMEDIES = {
    errno.ENOENT: "Put the missing file back, or correct its path.",
    errno.EACCES: "Get the right to read it. If another program has it open, close it there.",
    errno.EMFILE: "Use fewer workers, or raise the limit of open files.",
    errno.EIO: _DISK,
    errno.ESTALE: _DISK,
    errno.EBUSY: BUSY,
    errno.EAGAIN: BUSY,
}


def unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be read: {error.strerror}.", REMEDIES.get(error.errno or 0, "Check the path."))
