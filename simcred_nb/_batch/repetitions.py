"""Independent repetitions, in parallel, kept on disk as they finish."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

from .._support import checks
from .._support.files import replacing
from .._support.folders import cache_folder
from .._support.session import notices, warn
from .fingerprint import fingerprint

Rows = list[dict[str, Any]]
Experiment = Callable[[np.random.Generator], Any]
_FORMAT_VERSION = 1


def repeat(
    experiment: Experiment, repetitions: int, *, seed: int = 0, jobs: int = -1, scheduler: str | None = None
) -> pd.DataFrame:
    """Return a table of what `experiment(generator)` returns each time.

    That is a dict of numbers and text, or several such.

    Repetition k always gets stream k of the seed, so results depend on neither workers nor interruptions.
    They are kept on disk, and reused until the function, or anything that it refers to, is changed. A file
    that it reads is not watched.

    jobs: processes, or -1 for all cores.
    scheduler: the address of a Dask scheduler, to run there instead.
    """
    if not callable(experiment):
        raise ValueError(f"experiment must be a function of a random generator, got {experiment!r:.60}.")
    count = checks.whole("repetitions", repetitions, 1)
    seed = checks.whole("seed", seed)
    jobs = checks.jobs(jobs)
    identity = fingerprint(experiment)
    folder = cache_folder() / "repetitions" / f"{identity}-{seed}-{_FORMAT_VERSION}"
    stored = {k: _stored(folder / f"{k}.json") for k in range(count)} if identity else {}
    finished = {k: rows for k, rows in stored.items() if rows is not None}
    waiting = [k for k in range(count) if k not in finished]
    with tqdm(
        total=count, initial=len(finished), desc="Repetitions", mininterval=2, delay=1, file=notices()
    ) as bar:
        for k, rows in _results(experiment, seed, waiting, jobs, scheduler):
            finished[k] = rows
            if identity:
                _store(folder / f"{k}.json", rows)
            bar.update()
    return pd.DataFrame([{"repetition": k, **row} for k in range(count) for row in finished[k]])


def _results(
    experiment: Experiment, seed: int, waiting: list[int], jobs: int, scheduler: str | None
) -> Iterator[tuple[int, Rows]]:
    if not waiting:
        return
    with _backend(scheduler):
        yield _one(experiment, seed, waiting[0])  # here, so that workers find the loops compiled
        parallel = joblib.Parallel(
            n_jobs=-1 if scheduler else jobs, return_as="generator_unordered", batch_size=1
        )
        yield from parallel(joblib.delayed(_one)(experiment, seed, k) for k in waiting[1:])


def _one(experiment: Experiment, seed: int, k: int) -> tuple[int, Rows]:
    """Run repetition k, and return its rows as they would come back from disk."""
    result = experiment(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k,))))
    rows = [result] if isinstance(result, dict) or not np.iterable(result) else list(result)
    if not all(isinstance(row, dict) for row in rows):
        raise ValueError(f"experiment must return a dict, or several, got {result!r:.60}.")
    return k, json.loads(json.dumps(rows, default=_plain))


def _plain(value: Any) -> Any:
    if not isinstance(value, np.generic | np.ndarray):
        raise ValueError(f"experiment must return numbers and text, got {value!r:.60}.")
    return value.tolist()


@contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    if not scheduler:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            f"scheduler={scheduler!r} needs Dask. Install this package's extra 'dask'."
        ) from None
    with Client(scheduler, timeout=15), joblib.parallel_config(backend="dask"):
        yield


def _stored(path: Path) -> Rows | None:
    with suppress(OSError, ValueError, KeyError):
        return list(json.loads(path.read_text())["rows"])
    return None


def _store(path: Path, rows: Rows) -> None:
    try:
        with replacing(path) as scratch:
            scratch.write_text(json.dumps({"version": _FORMAT_VERSION, "rows": rows}))
    except OSError:
        warn("Repetitions cannot be kept for a restart. Set SIMCRED_CACHE_DIR to a writable folder.")
