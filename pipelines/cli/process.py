"""Settings for a process that is Melrica's alone. The Python API leaves its host's as they are."""

from __future__ import annotations

import ctypes
import gc
import io
import logging
import os
import signal
import sys
import threading
import traceback

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)  # A progress bar puts its own stream in that place.


class _PyogrioWithoutFrames:
    """pyogrio loads these if it can, for data frames that Melrica never asks it for. That takes half a second."""

    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name in ("pandas", "geopandas", "shapely") and any(
            frame.f_globals.get("__name__") == "pyogrio._compat" for frame, _ in traceback.walk_stack(sys._getframe())
        ):
            raise ModuleNotFoundError(name=name)


def set_up_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A console's code page may lack × or ″.
    handler = _ToStandardError()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logging.getLogger("melrica").addHandler(handler)
    logging.getLogger("melrica").setLevel(logging.DEBUG if os.environ.get("MELRICA_DEBUG") else logging.WARNING)
    # dask logs a lost worker with tracebacks. The run recovers, or says so in its own words.
    for name in ("distributed.client", "distributed.batched", "distributed.core"):
        logging.getLogger(name).disabled = not os.environ.get("MELRICA_DEBUG")
    # Unwinding removes the staging folder and the lock, which the default action would leave.
    for name in ("SIGTERM", "SIGHUP"):
        if (stop := getattr(signal, name, None)) and signal.getsignal(stop) == signal.SIG_DFL:  # nohup ignores one.
            signal.signal(stop, lambda number, frame: sys.exit(128 + number))
    sys.unraisablehook = _stop_again
    # The work is already spread over the cores, so BLAS's own threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes millions of objects and no garbage.
    gc.set_threshold(100_000, 20, 20)
    sys.meta_path.insert(0, _PyogrioWithoutFrames())
    _reuse_freed_memory()


def _stop_again(ignored: sys.UnraisableHookArgs) -> None:
    """Python discards an exit that a signal raises inside a finaliser, so that signal is sent once more."""
    if isinstance(ignored.exc_value, SystemExit) and isinstance(status := ignored.exc_value.code, int) and status > 128:
        threading.Timer(0.05, os.kill, (os.getpid(), status - 128)).start()
    else:
        sys.__unraisablehook__(ignored)


def _reuse_freed_memory() -> None:
    """Left alone, glibc hands each chunk's arrays back to the kernel and faults them in again for the next."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)
        mallopt(_M_TRIM_THRESHOLD, 64 * 2**20)
