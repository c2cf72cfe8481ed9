"""Compiled work in other threads."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.dummy import DummyProcess
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 8
_OWN = "simcred-worker"


def thread_count() -> int:
    """Return the cores that this process may use.

    A worker of joblib's or Dask's has its share, or just one.
    """
    if threading.current_thread().name.startswith(_OWN):
        return 1
    if limit := os.environ.get("NUMBA_NUM_THREADS"):  # which joblib sets for its processes
        return max(1, int(limit))
    if "Dask" in threading.current_thread().name or _in_a_pool():
        return 1
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, _MOST_THREADS)


def _in_a_pool() -> bool:
    """Tell whether this runs in a pool of processes, or of joblib's threads."""
    is_a_child_process = multiprocessing.parent_process() is not None
    return is_a_child_process or isinstance(threading.current_thread(), DummyProcess)


def in_threads(job: Callable[[Item], Result], items: Iterable[Item], worthwhile: bool) -> Iterator[Result]:
    """Yield each item's result in order, from threads. Jobs not yet begun are dropped if the caller stops."""
    if not worthwhile or thread_count() == 1:
        yield from map(job, items)
        return
    pool = ThreadPoolExecutor(thread_count(), _OWN)
    try:
        yield from pool.map(job, items)
    finally:
        pool.shutdown(cancel_futures=True)
