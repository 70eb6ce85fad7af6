import errno
import os
import threading

import pytest

from melrica.pipelines.files import moves


@pytest.mark.skipif(os.name != "posix", reason="only POSIX flushes early")
def test_a_write_error_that_an_early_flush_meets_is_raised(tmp_path, monkeypatch):
    tried = threading.Event()

    def failing(descriptor):
        tried.set()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(moves, "_SECONDS_BETWEEN_FLUSHES", 0.001)
    monkeypatch.setattr(os, "fsync", failing)
    with pytest.raises(OSError, match="No space"), moves.flushing_meanwhile(tmp_path / "large"):
        with (tmp_path / "large").open("wb") as file:
            file.truncate(2**25)
        tried.wait()
