"""Reading in a thread of its own. SQLite and GDAL read without the GIL, so the time is all but free."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_AHEAD = 2


@contextmanager
def read_ahead(items: Generator[Item]) -> Iterator[Iterator[Item]]:
    """The same items, and any error in its turn. `items` is run, and at last closed, by one thread alone."""
    with ThreadPoolExecutor(1, "melrica-read") as reader:

        def in_turn() -> Iterator[Item]:
            coming = deque(reader.submit(next, items, None) for _ in range(_AHEAD))
            while (item := coming.popleft().result()) is not None:
                coming.append(reader.submit(next, items, None))
                yield item

        try:
            yield in_turn()
        finally:
            reader.submit(items.close).result()
