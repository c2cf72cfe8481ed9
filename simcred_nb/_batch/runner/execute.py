"""Running notebooks one after another, so that no failure reaches the others or earlier results."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from . import results
from .catalogue import Notebook
from .index import write_index

_SECOND_INTERRUPT_SECONDS = 2


class Outcome(NamedTuple):
    status: str  # "ok", "failed", "timed out", "interrupted" or "not run"
    cause: str


class Terminated(BaseException):
    """The whole run was told to stop."""


def run_all(
    notebooks: list[Notebook], parameters: dict[str, Any], out: Path, timeout: float
) -> list[Outcome]:
    for notebook in notebooks:
        results.check_replaceable(out / notebook.name)
    out.mkdir(parents=True, exist_ok=True)
    outcomes = []
    for number, notebook in enumerate(notebooks, 1):
        print(f"[{number}/{len(notebooks)}] {notebook.name}", flush=True)
        started = time.monotonic()
        try:
            outcome = run_one(notebook, parameters, out / notebook.name, timeout)
        finally:
            write_index(out)
        outcomes.append(outcome)
        print(
            f"    {outcome.status} after {time.monotonic() - started:.0f} "
            f"s{': ' * bool(outcome.cause)}{outcome.cause}",
            flush=True,
        )
        if outcome.status == "ok":
            for note in (results.read_results(out / notebook.name) or {})["notes"]:
                print(f"    {note}")
        elif outcome.status == "interrupted" and number < len(notebooks):
            print("    Going on with the next notebook. Press Ctrl-C again now to stop them all.", flush=True)
            time.sleep(_SECOND_INTERRUPT_SECONDS)
    return outcomes


def run_one(notebook: Notebook, parameters: dict[str, Any], folder: Path, timeout: float) -> Outcome:
    """Success replaces `folder`. Anything else goes to a folder beside it, and leaves it as it was."""
    parameters = {name: value for name, value in parameters.items() if name in notebook.defaults}
    folder, started = folder.resolve(), time.monotonic()
    staged = (folder if folder.is_dir() else folder.parent) / f".running-{uuid.uuid4().hex}"
    staged.mkdir(parents=True)
    outcome = Outcome("interrupted", "the run was stopped")
    try:
        outcome = _execute(notebook, parameters, staged, timeout)
    finally:
        results.write_results(staged, notebook, parameters, *outcome, time.monotonic() - started)
        results.publish(staged, folder if outcome.status == "ok" else results.unfinished_folder(folder))
    if outcome.status == "ok":
        results.remove_results(results.unfinished_folder(folder))
    return outcome


def _execute(notebook: Notebook, parameters: dict[str, Any], staged: Path, timeout: float) -> Outcome:
    scratch = staged / ".scratch"
    scratch.mkdir()
    job = {
        "source": str(notebook.path),
        "executed": str(staged / notebook.path.name),
        "outcome": str(scratch / "outcome.json"),
        "parameters": parameters,
    }
    environment = os.environ | {results.OUTPUT_VARIABLE: str(staged)}
    environment.pop("MPLBACKEND", None)  # figures must land in the notebook
    command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, start_new_session=True)
    try:
        worker.communicate(json.dumps(job).encode(), timeout)
        return Outcome(*json.loads((scratch / "outcome.json").read_text()))
    except FileNotFoundError:
        return Outcome("failed", f"the process that ran it ended with status {worker.returncode}")
    except subprocess.TimeoutExpired:
        return Outcome("timed out", f"still running after {timeout:g} s; --timeout allows longer")
    except KeyboardInterrupt:
        return Outcome("interrupted", "by Ctrl-C; finished repetitions are kept for the next run")
    finally:
        _end_with_descendants(worker)
        shutil.rmtree(scratch, ignore_errors=True)


def _end_with_descendants(worker: subprocess.Popen[bytes]) -> None:
    if worker.poll() is None:
        with suppress(psutil.NoSuchProcess):
            root = psutil.Process(worker.pid)
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
    worker.wait()
