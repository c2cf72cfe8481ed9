"""Using the package leaves the user's process as it was, and no cache trouble stops it."""

import os
import subprocess
import sys

import nbformat
import pytest

from commands import notebook, run

SMALL_JOB = "import simcred_nb as sc; assert len(sc.smuce([0, 9], 1, threshold=1).intervals) == 1"


def python(program, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-Bc", program], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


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
