"""Independent repetitions, in parallel, kept on disk as they finish."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from tqdm import tqdm

from .._support import checks
from .._support.files import replacing
from .._support.folders import cache_folder
from .._support.session import notices, warn
from .._version import __version__

Rows = list[dict[str, Any]]
_FORMAT_VERSION = 1


def repeat(
    experiment: Callable[..., Rows],
    arguments: dict[str, Any],
    count: int,
    seed: int,
    jobs: int,
    scheduler: str | None,
) -> Rows:
    """The rows of `experiment(generator, **arguments)` for each repetition, numbered.

    Repetition k always gets stream k of the seed, so results depend on neither workers nor interruptions.
    """
    count, seed = checks.whole("repetitions", count, 1), checks.whole("seed", seed)
    jobs = jobs if jobs == -1 else checks.whole("jobs (-1 for all cores)", jobs, 1)
    identity = joblib.hash((_FORMAT_VERSION, _code_version(), experiment.__name__, arguments, seed))
    folder = cache_folder() / "repetitions" / f"{experiment.__name__.strip('_')}-{identity}"
    finished = {k: rows for k in range(count) if (rows := _stored(folder / f"{k}.json")) is not None}
    waiting = [k for k in range(count) if k not in finished]
    with tqdm(
        total=count, initial=len(finished), desc="Repetitions", mininterval=2, delay=1, file=notices()
    ) as bar:
        for k, rows in _results(experiment, arguments, seed, waiting, jobs, scheduler):
            finished[k] = rows
            _store(folder / f"{k}.json", rows)
            bar.update()
    return [{"repetition": k, **row} for k in range(count) for row in finished[k]]


def _results(
    experiment: Callable[..., Rows],
    arguments: dict[str, Any],
    seed: int,
    waiting: list[int],
    jobs: int,
    scheduler: str | None,
) -> Iterator[tuple[int, Rows]]:
    if not waiting:
        return
    with _backend(scheduler):
        yield _one(experiment, arguments, seed, waiting[0])  # here, so that workers find the loops compiled
        parallel = joblib.Parallel(
            n_jobs=-1 if scheduler else jobs, return_as="generator_unordered", batch_size=1
        )
        yield from parallel(joblib.delayed(_one)(experiment, arguments, seed, k) for k in waiting[1:])


def _one(experiment: Callable[..., Rows], arguments: dict[str, Any], seed: int, k: int) -> tuple[int, Rows]:
    return k, experiment(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k,))), **arguments)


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


@cache
def _code_version() -> str:
    """An edited checkout counts as another version."""
    digest = hashlib.sha256(f"{__version__} {np.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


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
