"""A run's files arrive whole or not at all, and the user's own files and processes come to no harm."""

import errno
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from commands import notebook, results, run
from simcred_nb._batch.runner import publish
from simcred_nb._batch.runner.catalogue import parse_parameters, select

COMMAND = [sys.executable, "-m", "simcred_nb"]
DRAWS = """import matplotlib.pyplot as plt
from simcred_nb.workbook import Report
report = Report(); plt.plot([1, 2]); report.figure(f"figs/{mode}")"""


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_dir() or path.read_text() for path in folder.rglob("*")
    }


def write(folder, files, listed=None):
    listing = {"format": "simcred_nb results", "format_version": 1, "files": listed or list(files)}
    for name, content in (files | {"results.json": json.dumps(listing)}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


@pytest.mark.slow
def test_the_users_index_stays_and_figures_in_subfolders_are_replaced(tmp_path, capsys):
    path = notebook(tmp_path / "mine.ipynb", DRAWS)
    out = tmp_path / "site"
    out.mkdir()
    (out / "index.html").write_text("my home page")
    assert run(path, "--out", out) == 0
    (out / "mine" / "figs" / "notes.txt").write_text("mine")
    assert run(path, "--out", out, "-p", "mode", "second") == 0
    assert (out / "index.html").read_text() == "my home page"
    assert f"Open {out / 'simcred-index.html'}" in capsys.readouterr().out
    assert 'src="mine/figs/second.png"' in (out / "simcred-index.html").read_text()
    assert sorted(os.listdir(out / "mine" / "figs")) == ["notes.txt", "second.pdf", "second.png"]
    assert sorted(os.listdir(out)) == ["index.html", "mine", "simcred-index.html"]


def test_a_failure_at_any_step_of_publishing_changes_nothing(tmp_path, monkeypatch):
    folder, staged, rename = tmp_path / "results", tmp_path / "staged", Path.rename
    write(folder, {"a": "old", "gone/b": "old", "c": "mine", "d": "mine"}, ["a", "gone/b", "../staged/a"])
    before = contents(folder)
    for failing in itertools.count():
        write(staged, {"a": "new", "c": "new", "d/e": "new"})
        calls = itertools.count()

        def unreliable(source, target, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return rename(source, target)

        monkeypatch.setattr(Path, "rename", unreliable)
        try:
            publish.publish(staged, folder)
            break
        except OSError:
            assert contents(folder) == before
    assert failing == 9
    files = {name: text for name, text in contents(folder).items() if text in ("new", "old", "mine")}
    assert files == {"a": "new", "c": "new", "d/e": "new", "set-aside/c": "mine", "set-aside/d": "mine"}
    assert not (folder / "gone").exists()


@pytest.mark.slow
def test_a_full_disk_fails_one_notebook_and_spares_the_others(tmp_path, monkeypatch, capsys):
    first, second = (notebook(tmp_path / f"{name}.ipynb", "1") for name in ("first", "second"))
    write_text, out = Path.write_text, tmp_path / "out"

    def full_for_the_first(path, text, **options):
        if '"notebook": "first"' in text:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, text, **options)

    monkeypatch.setattr(Path, "write_text", full_for_the_first)
    assert run(first, second, "--out", out) == 1
    assert "No space left" in capsys.readouterr().out
    assert sorted(os.listdir(out)) == ["index.html", "second"]


@pytest.mark.parametrize("ending", ["SIGHUP", "SIGKILL"])
@pytest.mark.slow
def test_nothing_outlives_the_runner(ending, tmp_path):
    started, out = tmp_path / "started", tmp_path / "out"
    path = notebook(tmp_path / "slow.ipynb", f"import time; open({str(started)!r}, 'w'); time.sleep(600)")
    runner = subprocess.Popen([*COMMAND, "run", path, "--out", out])
    while runner.poll() is None and not started.exists():
        time.sleep(0.05)
    family = psutil.Process(runner.pid).children(recursive=True)
    assert len(family) >= 2
    runner.send_signal(getattr(signal, ending))
    assert runner.wait(120) == (130 if ending == "SIGHUP" else -9)

    def running():
        alive = {each.pid for each in psutil.process_iter(["status"]) if each.info["status"] != "zombie"}
        return [each for each in family if each.pid in alive]

    deadline = time.monotonic() + 30
    while running() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert running() == []
    assert list(out.glob(".running*")) == []


@pytest.mark.slow
def test_a_failed_html_export_leaves_a_finished_notebook_and_the_cause(tmp_path, monkeypatch, capsys):
    (tmp_path / "latex2mathml.py").write_text("raise RuntimeError('a broken converter')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    assert run(notebook(tmp_path / "fine.ipynb", "1"), "--out", tmp_path / "out") == 0
    assert "no HTML copy of the notebook: RuntimeError: a broken converter" in capsys.readouterr().out
    assert results(tmp_path / "out" / "fine")["files"] == ["fine.ipynb"]


@pytest.mark.slow
def test_parameters_may_be_written_in_any_way_that_papermill_allows(tmp_path):
    cell = "%matplotlib inline\n!true\nalpha: float = 0.7\nname: str = '1'\na, b = 1, 2\nc = d = max(1, 2)"
    path = notebook(tmp_path / "typed.ipynb", "assert (alpha, name, b, d) == (0.25, '7', 3, 4)", cell)
    given = {"alpha": "1/4", "name": "7", "b": "3", "d": "4"}
    assert (
        run(path, "--out", tmp_path / "out", *(part for pair in given.items() for part in ("-p", *pair))) == 0
    )
    timed = select([str(notebook(tmp_path / "timed.ipynb", "1", "%%time\nalpha = 0.7"))])
    assert parse_parameters(timed, {"alpha": "0.1"}) == {"alpha": 0.1}
    assert parse_parameters(select(["your_data"]), {"season": "7", "file": "7"}) == {"season": 7, "file": "7"}


@pytest.mark.slow
def test_a_console_that_cannot_encode_a_label(tmp_path):
    rows = [f"{2000 + k}-01-01,{9 * (k >= 10) + k % 3 / 10 + 50 * (k == 4)},{k % 2}" for k in range(20)]
    (tmp_path / "売上.csv").write_text("\n".join(["date,売上,b", *rows]), encoding="utf-8")
    done = subprocess.run(
        [*COMMAND, "analyze", "売上.csv", "--column", "売上"],
        cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0
    assert "\\u58f2\\u4e0a-analysis" in done.stdout


@pytest.mark.slow
def test_a_run_announces_compiling_once(tmp_path, monkeypatch, capfd):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "unwritable"))
    code = "import simcred_nb as sc; sc.smuce([0, 9], 1, threshold=1)"
    assert run(*(notebook(tmp_path / f"{name}.ipynb", code) for name in "ab"), "--out", tmp_path / "out") == 0
    assert capfd.readouterr().err.count("is compiling") == 1
