import os
import signal

import matplotlib
import pytest
from hypothesis import settings

import reference
from simcred_nb._batch.runner import execute

matplotlib.use("Agg")
# A shell's background jobs inherit an ignored Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SIMCRED_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may skip here: {report.longrepr}"
    return report


@pytest.fixture
def data(monkeypatch):
    """The folder of reference data, which also supplies the authors' series."""
    if not reference.DATA.is_dir():
        pytest.skip(f"the reference data are not at {reference.DATA}")
    monkeypatch.setenv("SIMCRED_DATA_DIR", str(reference.DATA / "published"))
    return reference.DATA


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """Downloads and repetitions start empty. Compiled loops stay where they are."""
    from simcred_nb._support.folders import cache_folder

    monkeypatch.setenv(
        "NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or str(cache_folder() / "compiled")
    )
    monkeypatch.setenv("SIMCRED_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def no_kernel_unless_slow(request, monkeypatch):
    """Keep `make check` quick, by failing a test that runs a notebook and lacks the mark."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(
            execute, "_execute", lambda *job: pytest.fail("It starts a kernel. Mark it slow.")
        )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
