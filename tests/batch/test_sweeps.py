"""Sweeps, and what a run does with the runs before it."""

import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from commands import notebook, results, run
from simcred_nb._batch.runner.catalogue import parse_parameters, select, split_values
from simcred_nb._batch.runner.index import write_index
from simcred_nb._batch.runner.publish import publish
from simcred_nb._batch.runner.results import Outcome, write_results
from simcred_nb._batch.runner.sweep import Run
from simcred_nb.workbook import read_results

PRODUCT = """import json, os, pathlib, time
pathlib.Path({marks!r}, f"{{a}}-{{b}}").touch()
assert (a, b) != (1, 3), "one bad combination"
while a == 2 and not os.path.exists({go!r}):
    time.sleep(0.1)
out = pathlib.Path(os.environ["SIMCRED_OUTPUT_DIR"])
(out / "figure.png").touch()
found = dict(numbers=dict(product=a * b, a=-a, table=[1]), timings={{}}, claims=[], notes=[], settings={{}})
(out / ".findings.json").write_text(json.dumps(found))
"""


@pytest.mark.slow
def test_a_sweep_spares_the_rest_after_a_failure_and_goes_on_after_an_interrupt(tmp_path, capsys):
    marks, go, out = tmp_path / "marks", tmp_path / "go", tmp_path / "out"
    marks.mkdir()
    path = notebook(tmp_path / "mine.ipynb", PRODUCT.format(marks=str(marks), go=str(go)), "a = b = 0")
    arguments = [path, "--grid", "a", "1,2", "--grid", "b", "1/2,3", "--jobs", "2", "--out", out]
    runner = subprocess.Popen([sys.executable, "-m", "simcred_nb", "run", *arguments])
    while runner.poll() is None and len(os.listdir(marks)) < 4:  # so the last two are running at once
        time.sleep(0.05)
    runner.send_signal(signal.SIGINT)
    assert runner.wait(60) == 130
    assert sorted(read_results(out).status) == ["failed", "interrupted", "interrupted", "ok"]

    (marks / "1-0.5").unlink()
    go.touch()
    assert run(*arguments) == 1
    assert "1 of the 4 runs are finished already" in capsys.readouterr().out
    assert not (marks / "1-0.5").exists()
    table = read_results(out)
    finished = table[table.status == "ok"][["a", "b", "product", "a_result"]]
    assert finished.values.tolist() == [[1, 0.5, 0.5, -1], [2, 0.5, 1, -2], [2, 3, 6, -2]]
    assert "table" not in table
    pd.testing.assert_frame_equal(pd.read_csv(out / "sweep.csv"), table, check_dtype=False)
    page = (out / "index.html").read_text()
    assert (page.count("<h2>"), page.count("<figure"), page.count("earlier run")) == (1, 3, 0)
    assert "one bad combination" in page


def published(tmp_path, folder, name="mine", **parameters):
    """As a run would, without a kernel."""
    staged = tmp_path / "staged"
    staged.mkdir(exist_ok=True)
    (staged / "mine.ipynb").write_text(str(parameters))
    (own,) = select([str(notebook(tmp_path / f"{name}.ipynb", "1", "alpha = 0.7\njobs = 1"))])
    write_results(staged, own, parameters, Outcome("ok", ""), {"seconds": 1})
    publish(staged, folder)


def test_a_run_keeps_the_last_one_if_that_had_other_parameters_or_was_edited(tmp_path, capsys):
    folder = tmp_path / "out" / "mine"
    published(tmp_path, folder)
    published(tmp_path, folder, jobs=2)
    assert not (folder / "earlier").exists()

    published(tmp_path, folder, alpha=0.3)
    assert f"had another alpha, and is kept in {folder / 'earlier' / 'run'}" in capsys.readouterr().out
    assert results(folder / "earlier" / "run")["parameters"]["alpha"] == 0.7

    (folder / "mine.ipynb").write_text("with my notes")
    published(tmp_path, folder, alpha=0.3)
    assert "was edited (mine.ipynb)" in capsys.readouterr().out
    assert (folder / "earlier" / "run-2" / "mine.ipynb").read_text() == "with my notes"
    assert read_results(tmp_path / "out").alpha.tolist() == [0.3]
    assert read_results(folder / "earlier").alpha.tolist() == [0.7, 0.3]


def test_an_edit_is_noticed_in_results_that_have_no_checksums(tmp_path):
    published(tmp_path, folder := tmp_path / "out")
    released = {key: value for key, value in results(folder).items() if key != "checksums"}
    (folder / "results.json").write_text(json.dumps(released))
    os.utime(folder / "mine.ipynb", (time.time() + 9,) * 2)
    published(tmp_path, folder)
    assert (folder / "earlier" / "run" / "mine.ipynb").exists()


def test_the_page_marks_earlier_runs_and_rounds_the_parameters(tmp_path):
    for name in ("first", "second"):
        published(tmp_path, tmp_path / "out" / name, name, alpha=3 / 550)
    _, first, second = write_index(tmp_path / "out", ["second"]).read_text().split("<h2>")
    assert ("earlier run" in first, "earlier run" in second) == (True, False)
    assert "with alpha = 0.005455." in second


def test_values_follow_their_parameters_types():
    given = {"published": "no", "samples": "1e3", "alpha": "1", "p": "1/4"}
    parsed = parse_parameters(select(["intro"]), given)
    assert repr(parsed) == "{'published': False, 'samples': 1000, 'alpha': 1, 'p': 0.25}"
    assert split_values("[10,30], [100],1/2") == ["[10,30]", "[100]", "1/2"]


def test_each_combination_has_a_safe_folder_of_its_own():
    values = ["a", "A", "../a", "a b", "a_b", 0.123451, 0.123452, [1, 2], "x" * 300]
    names = [Run(select(["intro"])[0], {"key": value}).name for value in values]
    assert len({name.lower() for name in names}) == len(values)
    assert all("/" not in name and len(name) < 120 for name in names)


def test_a_folder_without_runs_is_refused(tmp_path):
    notebook(tmp_path / "never run.ipynb", "1")
    with pytest.raises(ValueError, match="holds no results"):
        read_results(tmp_path)
    with pytest.raises(ValueError, match="is no folder"):
        read_results(tmp_path / "absent")
