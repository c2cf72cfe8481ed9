"""Compiled work in other threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """NUMBA_NUM_THREADS is the limit that joblib sets for its workers."""
    return max(1, int(os.environ.get("NUMBA_NUM_THREADS") or min(os.cpu_count() or 1, 8)))


def in_threads(job: Callable[[Item], Result], items: Iterable[Item], worthwhile: bool) -> Iterator[Result]:
    """Like `map`. Jobs that have not begun are dropped if the caller stops."""
    if not worthwhile:
        yield from map(job, items)
        return
    pool = ThreadPoolExecutor(thread_count())
    try:
        yield from pool.map(job, items)
    finally:
        pool.shutdown(cancel_futures=True)
