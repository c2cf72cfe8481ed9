"""Running a notebook under every combination of some parameters' values, several at a time."""

import hashlib
import re
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ..._support.files import csv_text, replacing
from ..console import say
from . import results
from .catalogue import Notebook
from .collecting import LEADING_COLUMNS, row_of, table_of
from .execute import run_one
from .index import write_index
from .results import Outcome

_LONGEST_NAME = 100


class Run(NamedTuple):
    notebook: Notebook
    varied: dict[str, Any]

    @property
    def name(self) -> str:
        """The run's folder is named after its values, with a checksum where those had to be altered."""
        plain = self.notebook.name + "".join(f"-{key}={value}" for key, value in self.varied.items())
        short = self.notebook.name + "".join(f"-{key}={_short(value)}" for key, value in self.varied.items())
        if short == plain and len(short) <= _LONGEST_NAME:
            return short
        return f"{short[:_LONGEST_NAME]}-{hashlib.sha256(plain.encode()).hexdigest()[:6]}"


def _short(value: Any) -> str:
    """Write the value so that it is safe on any file system, also one that ignores case."""
    if isinstance(value, bool) or value is None:
        return str(value)
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return re.sub(r"[^a-z0-9_.+-]+", "_", text.lower()).strip("._")


def _runs(notebooks: list[Notebook], grid: dict[str, list[Any]]) -> Iterator[Run]:
    for notebook in notebooks:
        own = {key: values for key, values in grid.items() if key in notebook.defaults}
        for values in product(*own.values()):
            yield Run(notebook, dict(zip(own, values, strict=True)))


def _is_finished(run: Run, parameters: dict[str, Any], out: Path) -> bool:
    found = results.read_results(out / run.name) or {}
    is_as_asked = found.get("request") == results.request(run.notebook, parameters | run.varied)
    return is_as_asked and found["status"] == "ok"


def run_sweep(
    notebooks: list[Notebook],
    parameters: dict[str, Any],
    grid: dict[str, list[Any]],
    out: Path,
    timeout: float,
    jobs: int,
) -> tuple[list[Outcome], Path | None]:
    """Return how each run ended, and the index page if it could be written.

    Finished runs are not repeated.
    """
    runs = list(_runs(notebooks, grid))
    for run in runs:
        results.check_replaceable(out / run.name)
    out.mkdir(parents=True, exist_ok=True)
    waiting = [run for run in runs if not _is_finished(run, parameters, out)]
    outcomes = [Outcome("ok", "")] * (len(runs) - len(waiting))
    if outcomes:
        say(f"{len(outcomes)} of the {len(runs)} runs are finished already.")
    if min(jobs, len(waiting)) > 1:  # the runs keep the cores busy, so their repetitions need not
        parameters = parameters | {"jobs": 1}
    stop = threading.Event()
    pool = ThreadPoolExecutor(jobs)

    def start(run: Run) -> Outcome:
        return run_one(run.notebook, parameters | run.varied, out / run.name, timeout, list(run.varied), stop)

    try:
        started = {pool.submit(start, run): run for run in waiting}
        for done in as_completed(started):
            outcome = done.result()
            outcomes.append(outcome)
            cause = f": {outcome.cause}" if outcome.cause else ""
            say(f"[{len(outcomes)}/{len(runs)}] {started[done].name} {outcome.status}{cause}")
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        _write_table(out)
        index = write_index(out, [run.name for run in runs])
    return outcomes, index


def _write_table(out: Path) -> None:
    """Write the table of all sweeps in the folder. A file of the user's own keeps its name."""
    found = {folder.name: results.read_results(folder) for folder in sorted(out.glob("[!.]*"))}
    table = table_of([row_of(name, each) for name, each in found.items() if each and each.get("grid")])
    path = out / "sweep.csv"
    if path.exists() and not path.read_bytes().startswith(",".join(LEADING_COLUMNS).encode()):
        path = out / "simcred-sweep.csv"
    with replacing(path) as scratch:
        scratch.write_text(csv_text(table), encoding="utf-8")
    say(f"The parameters and numbers of all runs are in {path}.")
