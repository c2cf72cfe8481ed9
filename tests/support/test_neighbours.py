"""Using the package leaves the user's process as it was, and no cache trouble stops it."""

import os
import signal
import subprocess
import sys
import threading

import nbformat
import numpy as np
import pytest

from commands import notebook, run
from simcred_nb._support.compile import kernel

SMALL_JOB = "import simcred_nb as sc; assert len(sc.smuce([0, 9], 1, threshold=1).intervals) == 1"


def python(program, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-Bc", program], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.slow
def test_plots_after_ours_still_appear(tmp_path):
    path = notebook(tmp_path / "fresh.ipynb", "import simcred_nb as sc; sc.plot_series([1, 2, 3]);")
    book = nbformat.read(path, 4)
    later = ["import matplotlib.pyplot as plt; plt.plot([1, 2]);", "sc.plot_series([3, 1]);"]
    book.cells += [nbformat.v4.new_code_cell(code) for code in later]
    nbformat.write(book, path)
    assert run(path, "--out", tmp_path / "out") == 0
    cells = nbformat.read(tmp_path / "out" / "fresh" / "fresh.ipynb", 4).cells[-3:]
    assert [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in cells] == [
        1
    ] * 3


def test_no_global_state_changes_and_the_users_numba_code_compiles():
    program = """
import warnings, ipywidgets, numba, pandas, scipy.linalg, scipy.ndimage, scipy.special, scipy.stats
import matplotlib as mpl, matplotlib.pyplot as plt
from numba.core import event
from numba.experimental import jitclass
plt.figure(); numba.njit(lambda: 1)()

def state():
    listeners = {kind: list(found) for kind, found in event._registered.items() if found}
    return dict(mpl.rcParams), plt.isinteractive(), list(warnings.filters), numba.config.CACHE_DIR, listeners

before = state()
import simcred_nb as sc
post = sc.fit(sc.datasets.gaussian_example())
post.plot(); post.summary(); sc.explore(post)
assert state() == before

@jitclass([("x", numba.float64)])
class Mine:
    def __init__(self, x):
        self.x = x
assert Mine(2.0).x == 2
"""
    python(program, MPLBACKEND="Agg")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_cache_disk(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000));"
    assert "cannot keep its compiled loops" in python(limit + SMALL_JOB, SIMCRED_CACHE_DIR=str(tmp_path))


def test_a_damaged_cache_is_rebuilt(tmp_path):
    python(SMALL_JOB, SIMCRED_CACHE_DIR=str(tmp_path))
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:50])
    assert "compiling" in python(SMALL_JOB, SIMCRED_CACHE_DIR=str(tmp_path))
    assert python(SMALL_JOB, SIMCRED_CACHE_DIR=str(tmp_path)) == ""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_in_a_compiled_loop_is_a_keyboard_interrupt():
    @kernel
    def two_arrays(steps):
        total = np.zeros(1)
        for _ in range(steps):
            total[0] = np.cos(total[0])
        return total, total.copy()

    def for_ever():
        while True:
            two_arrays(10**7)

    two_arrays(1)
    threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        for_ever()


def test_everything_runs_without_the_compiler():
    program = """
import numpy as np, simcred_nb as sc
y = np.random.default_rng(0).normal(size=24) + 9 * (np.arange(24) >= 12)
post = sc.fit(y, sc.StateSpace(1, 0, 9, drift_sd=0.1), sc.Geometric(0.01))
assert sc.smallest(post.sample(20, 0), 0.3).region.tolist() == post.regions().at(0.3).tolist() == [12]
assert "At position 12" in sc.fit(y, "GaussianMean").summary()
assert sc.fit(np.round(y) + 5, sc.Counts(1, 1, swell_sd=0.1), sc.Geometric(0.01)).map().tolist() == [12]
"""
    assert python(program, NUMBA_DISABLE_JIT="1") == ""


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_threads_keep_to_the_cores_allowed_and_do_not_multiply_in_workers():
    program = """
import os, joblib
from distributed import Client
from simcred_nb._support.threads import thread_count
os.environ.pop("NUMBA_NUM_THREADS", None)
assert thread_count() == min(len(os.sched_getaffinity(0)), 8)
for backend in ("threading", "loky"):
    assert joblib.Parallel(joblib.cpu_count() + 1, backend)([joblib.delayed(thread_count)()]) == [1]
with Client(processes=False, dashboard_address=None) as client:
    assert client.submit(thread_count).result() == 1
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
assert thread_count() == 1
"""
    python(program)
