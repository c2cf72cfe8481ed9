"""Running notebooks, so that no failure reaches the others or earlier results."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..._support.folders import NOTICES_VARIABLE
from ..console import say
from . import results
from .catalogue import Notebook
from .index import write_index
from .processes import end_descendants
from .publish import publish, remove_results, staging
from .results import Outcome

_SECOND_INTERRUPT_SECONDS = 2
_POLL_SECONDS = 0.2


class Terminated(BaseException):
    """The whole run was told to stop."""


def run_all(
    notebooks: list[Notebook], parameters: dict[str, Any], out: Path, timeout: float
) -> tuple[list[Outcome], Path | None]:
    """Return how each notebook ended, and the index page unless it could not be written."""
    for notebook in notebooks:
        results.check_replaceable(out / notebook.name)
    out.mkdir(parents=True, exist_ok=True)
    outcomes = []
    index = None
    for number, notebook in enumerate(notebooks, 1):
        say(f"[{number}/{len(notebooks)}] {notebook.name}")
        started = time.monotonic()
        try:
            outcome = run_one(notebook, parameters, out / notebook.name, timeout)
        finally:
            index = write_index(out, [each.name for each in notebooks[:number]])
        outcomes.append(outcome)
        cause = f": {outcome.cause}" if outcome.cause else ""
        say(f"    {outcome.status} after {time.monotonic() - started:.0f} s{cause}")
        if outcome.status == "ok":
            for note in (results.read_results(out / notebook.name) or {})["notes"]:
                say(f"    {note}")
        elif outcome.status == "interrupted" and number < len(notebooks):
            say("    Going on with the next notebook. Press Ctrl-C again now to stop them all.")
            time.sleep(_SECOND_INTERRUPT_SECONDS)
    return outcomes, index


@contextmanager
def shared_notices() -> Iterator[None]:
    """Yield a folder through which all the processes of a run say or try something only once."""
    with ExitStack() as stack:
        with suppress(OSError):  # on a full disk, notices may repeat
            os.environ[NOTICES_VARIABLE] = stack.enter_context(tempfile.TemporaryDirectory())
            stack.callback(os.environ.pop, NOTICES_VARIABLE)
        yield


def run_one(
    notebook: Notebook,
    parameters: dict[str, Any],
    folder: Path,
    timeout: float,
    grid: Sequence[str] = (),
    stop: threading.Event | None = None,
) -> Outcome:
    """Run one notebook. Success replaces `folder`, and anything else goes to a folder beside it.

    In a sweep, `grid` names the parameters that vary, and another thread may `stop` the run.
    """
    facts = {"request": results.request(notebook, parameters), "grid": list(grid)}
    parameters = {name: value for name, value in parameters.items() if name in notebook.defaults}
    folder = folder.resolve()
    started = time.monotonic()
    unfinished = results.unfinished_folder(folder)
    outcome = Outcome("interrupted", "the run was stopped")

    def keep(staged: Path) -> None:
        seconds = round(time.monotonic() - started, 1)
        results.write_results(staged, notebook, parameters, outcome, {"seconds": seconds, **facts})
        publish(staged, folder if outcome.status == "ok" else unfinished)

    try:
        with staging(folder) as staged:
            try:
                outcome = _execute(notebook, parameters, staged, timeout, stop)
            except Terminated:
                with suppress(OSError):
                    keep(staged)
                raise
            keep(staged)
    except OSError as error:
        earlier = f"{outcome.cause}; also, " if outcome.status == "failed" else ""
        outcome = Outcome("failed", f"{earlier}its results could not be written ({error})")
        with suppress(OSError), staging(folder) as staged:  # the cause alone may still fit
            keep(staged)
    if outcome.status == "ok":
        remove_results(unfinished)
    return outcome


def _wait(worker: subprocess.Popen[bytes], timeout: float, stop: threading.Event | None) -> int:
    """Return the worker's exit status. Only the main thread hears Ctrl-C; others are told by `stop`."""
    deadline = time.monotonic() + timeout
    while stop is not None and worker.poll() is None and time.monotonic() < deadline:
        if stop.wait(_POLL_SECONDS):
            raise KeyboardInterrupt
    return worker.wait(max(deadline - time.monotonic(), 0))


def _execute(
    notebook: Notebook, parameters: dict[str, Any], staged: Path, timeout: float, stop: threading.Event | None
) -> Outcome:
    job = {
        "source": str(notebook.path),
        "executed": str(staged / notebook.path.name),
        "parameters": parameters,
        "runner": os.getpid(),
        "is_alone": stop is None,
    }
    environment = os.environ | {results.OUTPUT_VARIABLE: str(staged)}
    environment.pop("MPLBACKEND", None)  # figures must land in the notebook
    command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, env=environment, start_new_session=True
    ) as worker:
        assert worker.stdin is not None and worker.stdout is not None
        try:
            worker.stdin.write(json.dumps(job).encode() + b"\n")
            worker.stdin.flush()
            status = _wait(worker, timeout, stop)
            outcome = Outcome("failed", f"the process that ran it ended with status {status}")
        except subprocess.TimeoutExpired:
            outcome = Outcome("timed out", f"still running after {timeout:g} s; --timeout allows longer")
        except KeyboardInterrupt:
            return Outcome("interrupted", "by Ctrl-C; finished repetitions are kept for the next run")
        finally:
            if worker.poll() is None:
                end_descendants(worker.pid)
                worker.kill()
        told = [line for line in worker.stdout.read().splitlines() if line.startswith(b'["')]
    return Outcome(*json.loads(told[-1])) if told else outcome
