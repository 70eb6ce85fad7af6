"""Values parked on disk, so that a stream can be read again, and in any order, in bounded memory."""

from __future__ import annotations

import pickle
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask


@dataclass(frozen=True)
class Spooling:
    """Where lazy data is computed, on a `client`'s cluster or else on threads, and where it is then parked."""

    folder: Path
    client: Any = None
    workers: int | None = None

    def compute(self, pieces: Mapping[Any, Any], take: Callable[[Any, Any], None]) -> None:
        """Hand over each delayed piece with its key, as soon as it is ready, and keep none of them."""
        if self.client is None:
            taking = dask.delayed(take, name=f"take-{uuid.uuid4().hex}", traverse=False)
            dask.compute(*(taking(*piece) for piece in pieces.items()), scheduler="threads", num_workers=self.workers)
            return
        from distributed import as_completed

        waiting: dict[Any, list[Any]] = {}
        for key, future in zip(pieces, self.client.compute(list(pieces.values())), strict=True):
            waiting.setdefault(future, []).append(key)
        for future in as_completed(list(waiting), loop=self.client.loop):
            for key in waiting.pop(future):
                take(key, future.result())


class Spool:
    """Its file has no name, so nothing is left behind however the process ends."""

    def __init__(self, folder: Path | None = None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115  It lives as long as this object.
        self._places: dict[Any, tuple[int, int]] = {}
        self._lock = threading.Lock()
        self.size = 0
        weakref.finalize(self, self._file.close)

    def put(self, key: Any, value: Any) -> None:
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        with self._lock:
            self._file.seek(self.size)
            self._file.write(content)
            self._places[key] = (self.size, len(content))
            self.size += len(content)

    def get(self, key: Any) -> Any:
        start, length = self._places[key]
        with self._lock:
            self._file.seek(start)
            content = self._file.read(length)
        return pickle.loads(content)

    def in_order(self) -> list[Any]:
        """The keys."""
        return sorted(self._places)
