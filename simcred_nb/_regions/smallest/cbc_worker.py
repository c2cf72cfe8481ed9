"""Run as a script by `ilp.py`. It imports nothing from the package, to start quickly.

Equal samples share one variable F, weighted by how many they are.
"""

import json
import math
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil


def _exit_with_parent(parent: int) -> None:
    """End this process when its parent ends.

    On Windows, os.getppid() goes on naming a parent that has ended.
    """
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def main(folder: Path, required: int, formulation: str, deadline: float) -> None:
    import mip

    problem = np.load(folder / "problem.npz")
    members = problem["members"]
    weights = problem["weights"].tolist()
    holders: list[list[int]] = [[] for _ in range(members.max() + 1)]
    for sample, points in enumerate(np.split(members, problem["offsets"][1:-1])):
        for point in points:
            holders[point].append(sample)

    model = mip.Model(sense=mip.MINIMIZE, solver_name=mip.CBC)
    model.verbose = 0
    model.max_mip_gap = 0.0
    used = [model.add_var(var_type=mip.BINARY) for _ in holders]
    covered = [model.add_var(var_type=mip.BINARY) for _ in weights]
    model.objective = mip.xsum(used)
    model += mip.xsum(weight * f for weight, f in zip(weights, covered, strict=True)) >= required
    for u, samples in zip(used, holders, strict=True):
        if formulation == "printed":  # the paper's (II), with the constants cancelled
            model += (
                mip.xsum(weights[j] * covered[j] for j in samples) <= sum(weights[j] for j in samples) * u
            )
        else:
            for j in samples:
                model += covered[j] <= u

    status = model.optimize(max_seconds=max(deadline - time.time(), 0.05))
    solved = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE)
    bound = model.objective_value if status == mip.OptimizationStatus.OPTIMAL else model.objective_bound
    answer = {
        "region": [i for i, u in enumerate(used) if u.x > 0.5] if solved else None,
        "bound": bound if solved and math.isfinite(bound) else 0,
    }
    (folder / "answer.json").write_text(json.dumps(answer))


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, args=(int(sys.argv[5]),), daemon=True).start()
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3], float(sys.argv[4]))
