"""The paper's integer program, solved by CBC in a process of its own.

CBC overruns its time limit, ignores Ctrl-C and can crash. In another process it can simply be ended.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ..._support.checks import Ints
from ..._support.session import warn
from .hypergraph import Hypergraph

FORMULATIONS = ("per_changepoint", "printed")
_GRACE_SECONDS = 1.0
_LONGEST_SECONDS = 1e6  # stands for no limit
_SOLVER_TOLERANCE = 1e-4


def solve(graph: Hypergraph, required: int, formulation: str, deadline: float) -> tuple[Ints | None, int]:
    """Return CBC's best region, if it reported one in time, and its lower bound."""
    with tempfile.TemporaryDirectory(prefix="simcred-ilp-") as name:
        folder = Path(name)
        np.savez(folder / "problem.npz", members=graph.members, offsets=graph.offsets, weights=graph.weights)
        seconds = min(deadline - time.monotonic(), _LONGEST_SECONDS)
        worker = Path(__file__).with_name("cbc_worker.py")
        command = [
            sys.executable,
            "-P",
            str(worker),
            name,
            str(required),
            formulation,
            str(time.time() + seconds),
            str(os.getpid()),
        ]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as solver:
            try:
                _, errors = solver.communicate(timeout=max(seconds, 0) + _GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                return None, 0
            finally:
                solver.kill()
                solver.wait()
        if solver.returncode:
            cause = errors.strip().splitlines()[-1:] or [f"exit status {solver.returncode}"]
            warn(f"CBC failed ({cause[0]}), so the region is Greedy's. Try method='auto'.")
            return None, 0
        answer = json.loads((folder / "answer.json").read_text())
    region = None if answer["region"] is None else graph.points[answer["region"]]
    return region, math.ceil(answer["bound"] - _SOLVER_TOLERANCE)
