"""Where work runs: on dask's threads, or on a dask cluster.

Each yields results in order and works only a little ahead of its reader, which keeps memory bounded.
"""

from __future__ import annotations

import pickle
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any

from melrica.transforms.errors import InputError, MelricaError, PipelineError

from ..files.environment import own_settings
from ..metadata.software import software_versions
from ..model.outcome import Executor, Item, Result

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120
_POLL_SECONDS = 2


@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    if scheduler:
        with _connect(scheduler) as client:
            yield Cluster(client)
    else:
        with Threads(workers) as threads:
            yield threads


def current_client() -> Any:
    """The `dask.distributed` client that the host program computes with, or None."""
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler

    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None


class Finishing(ExitStack):
    """An executor whose work is stopped on leaving the block, so that none of it outlives a failure."""

    def __init__(self, executor: Executor) -> None:
        super().__init__()
        self._executor = executor

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        results = self._executor.map(function, items)
        return self.enter_context(closing(results)) if isinstance(results, Generator) else results


class Threads(ExitStack):
    """dask's threaded scheduler, fed in rounds. Two rounds overlap, so no thread waits at a round's end."""

    def __init__(self, workers: int | None) -> None:
        super().__init__()
        self._asked = workers

    @cached_property
    def _workers(self) -> int:
        from dask.system import CPU_COUNT  # It heeds a container's quota.

        return self._asked or CPU_COUNT

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        return self.enter_context(ThreadPoolExecutor(self._workers, "melrica"))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        remaining = iter(items)
        first = deque(islice(remaining, 2))
        if len(first) < 2:  # A small job is done sooner than dask is imported.
            yield from map(function, first)
            return
        remaining = chain((first.popleft() for _ in range(2)), remaining)
        rounds = iter(lambda: list(islice(remaining, self._workers)), [])
        with ThreadPoolExecutor(2, "melrica-round") as feeder:
            started = (feeder.submit(self._compute, function, batch, self._pool) for batch in rounds)
            with closing(_in_order(started, 2, Future.result)) as results:
                yield from chain.from_iterable(results)

    def _compute(self, function: Callable[[Item], Result], items: list[Item], pool: ThreadPoolExecutor) -> list[Result]:
        import dask.threaded

        graph = {f"chunk-{index}": (partial(function, item),) for index, item in enumerate(items)}
        return list(dask.threaded.get(graph, list(graph), pool=pool))


class Cluster:
    """dask.distributed, on storage that every worker sees at the same paths."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._lost = False

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        if not self._lost:
            try:
                # Sent as a task and not scattered, so that it outlives the worker that holds it.
                work = self._client.submit(pickle.loads, pickle.dumps(function), pure=False)
                call = partial(self._client.submit, _call, software_versions(), work, pure=False)
                started = (call(pickle.dumps(item)) for item in items)
                yield from _in_order(started, 2 * max(1, sum(self._client.nthreads().values())), self._result)
                return
            except KilledWorker as error:
                raise InputError(
                    "One piece of work killed several workers in turn.", "Give them more memory, or lower --chunk-size."
                ) from error
            except Exception as error:
                gone = isinstance(error, CancelledError | CommClosedError | _Deserted)
                if not gone and self._client.status == "running":
                    if not isinstance(error, MelricaError):
                        _check_workers(self._client)  # One that has just joined may lack Melrica altogether.
                    raise
                self._lost = True
        raise InputError(
            "The cluster lost its scheduler, or all its workers.",
            "Start it again and rerun: finished outputs are kept.",
        )

    def _result(self, future: Any) -> Any:
        """Left to itself, dask waits for ever for a worker to come back."""
        staffed = time.monotonic()
        while time.monotonic() - staffed < _WORKER_SECONDS:
            with suppress(TimeoutError):
                future.exception(timeout=_POLL_SECONDS)
            if future.done():
                return future.result()
            if self._client.nthreads():
                staffed = time.monotonic()
        raise _Deserted


class _Deserted(Exception):
    """The cluster has had no worker for too long."""


def _in_order(futures: Iterator[Any], ahead: int, result_of: Callable[[Any], Any]) -> Generator[Any]:
    pending = deque(islice(futures, ahead))
    try:
        while pending:
            result = result_of(pending.popleft())
            pending.extend(islice(futures, 1))
            yield result
    finally:
        for future in pending:
            future.cancel()


def _call(versions: dict[str, str], function: Callable[[Any], Result], item: bytes) -> Result:
    """On a worker, which may have joined since the others were checked."""
    if software_versions() != versions:
        from distributed import get_worker

        _compare(get_worker().address, software_versions(), versions)
    with own_settings():
        return function(pickle.loads(item))


def _check_workers(client: Any) -> None:
    from distributed.comm import CommClosedError

    for worker, theirs in client.run(software_versions, on_error="return").items():
        if isinstance(theirs, dict):
            _compare(worker, theirs, software_versions())
        elif not isinstance(theirs, CommClosedError | OSError):
            raise PipelineError(
                f"The worker {worker} cannot run Melrica: {theirs}.",
                "Start `dask worker` from an environment that has Melrica installed.",
            )


def _compare(worker: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    differing = [name for name in ours if name != "python" and theirs.get(name) != ours[name]]
    if differing:
        found = ", ".join(f"{name} {theirs.get(name, 'unknown')} (here {ours[name]})" for name in differing)
        raise PipelineError(
            f"The worker {worker} has other versions, so its results could differ: {found}.",
            "Install the same versions on every machine.",
        )


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        raise PipelineError(
            "--scheduler needs dask.distributed.", "Install Melrica with its extra `cluster`."
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PipelineError(
            f"No dask scheduler answers at {address}.", "Start one with `dask scheduler`, or check the address."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise PipelineError(f"The cluster at {address} has no worker.", "Start one with `dask worker`.") from error
        _check_workers(client)
        yield client
