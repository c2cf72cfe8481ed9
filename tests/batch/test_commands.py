import ast
import json
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import psutil
import pytest

import exercises
import reference
import simcred_nb as sc
from commands import notebook, results, run, run_small
from simcred_nb._batch.cli import main
from simcred_nb._batch.runner.catalogue import select, shipped
from simcred_nb._batch.runner.results import FINDINGS_FILE, OUTPUT_VARIABLE
from simcred_nb.workbook import Report, read_results


@pytest.mark.parametrize("path", shipped(), ids=lambda path: path.stem)
@pytest.mark.slow
def test_every_notebook(path, tmp_path, tmp_path_factory, own_cache, request, monkeypatch):
    name = path.stem
    checks = [each for each in vars(exercises) if each.startswith(f"answer_{name[:2]}")]
    if name == "06_well_log" or reference.DATA.is_dir():
        request.getfixturevalue("data")
    else:
        monkeypatch.setenv("SIMCRED_DATA_DIR", str(tmp_path))  # no download
    if exercises.solutions(path):
        path = exercises.with_solutions_run(path, tmp_path_factory.mktemp("exercises"))
    assert run_small(path, tmp_path) == 0
    found = results(tmp_path / name)
    assert found["numbers"].pop("solved", []) == checks
    assert (found["format_version"], found["seed"], found["versions"]["numpy"]) == (1, 0, np.__version__)
    assert found["numbers"]
    assert bool(found["claims"]) == (1 <= int(name[:2]) <= 10)  # the paper's experiments
    if name in ("02_dow_jones", "07_coal_mining"):  # their data ship with the package
        assert [claim["verdict"] for claim in found["claims"][:2]] == ["agrees"] * 2
    figures = [file for file in found["files"] if file.endswith(".png")]
    assert figures
    assert {f"{name}.ipynb", f"{name}.html", *(file.replace(".png", ".pdf") for file in figures)} <= set(
        found["files"]
    )
    executed = (tmp_path / name / f"{name}.ipynb").read_text()
    assert "widget-view" not in executed
    assert "Warning:" not in executed
    page = (tmp_path / name / f"{name}.html").read_text()
    assert not re.search(r'<(script|link)[^>]*(src|href)="?http|import\("http', page)
    assert ('class="simcred-figure' in page) == ("sc.explore(" in executed)
    assert ("<math" in page) == any(
        "$" in cell.source for cell in nbformat.reads(executed, 4).cells if cell.cell_type == "markdown"
    )
    index = (tmp_path / "index.html").read_text()
    assert all((tmp_path / unquote(link)).is_file() for link in re.findall(r'(?:href|src)="([^"]+)"', index))
    assert len(re.findall(r'<td class="(?:agrees|differs|not checked)">', index)) == len(found["claims"])
    agreeing = sum(claim["verdict"] == "agrees" for claim in found["claims"])
    assert index.index(f"agrees with {agreeing} of" if found["claims"] else "finished: 1") < index.index(
        "<img"
    )


@pytest.mark.slow
def test_a_seed_fixes_the_numbers_and_the_verdicts_follow_the_data(tmp_path, data, capsys):
    assert run_small("intro", tmp_path / "a", "--published", "--grid", "p", "3/550,1/10", "--jobs", 2) == 0
    assert run_small("intro", tmp_path / "b", "--reproduce") == 0  # which takes the authors' data too
    assert "Without the authors' data" not in capsys.readouterr().out
    a, c = (results(folder) for folder in sorted((tmp_path / "a").glob("01_intro-p=*")))
    b = results(tmp_path / "b" / "01_intro")
    assert a["numbers"] == b["numbers"] != c["numbers"]
    assert {claim["verdict"] for claim in a["claims"] + b["claims"]} == {"agrees"}
    assert {claim["verdict"] for claim in c["claims"]} == {"not checked"}
    assert "changed the paper&#x27;s setting of p." in (tmp_path / "a" / "index.html").read_text()
    assert c["parameters"]["p"] == 0.1


@pytest.mark.slow
def test_reproducing_says_when_it_could_not_take_the_authors_data(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SIMCRED_DATA_DIR", str(tmp_path))
    assert run_small("01_intro", tmp_path, "--reproduce") == 0
    assert {claim["verdict"] for claim in results(tmp_path / "01_intro")["claims"]} == {"not checked"}
    assert "Without the authors' data" in capsys.readouterr().out


@pytest.mark.slow
def test_shutting_down_a_busy_kernel_is_not_told_as_an_interrupt(tmp_path, capfd):
    lingering = """
import time
kernel = get_ipython().kernel
send = kernel.session.send
def slowly(stream, kind, *rest, **options):
    sent = send(stream, kind, *rest, **options)
    time.sleep(3 * (kind == "kernel_info_reply"))  # the last thing that is asked of it
    return sent
kernel.session.send = slowly
"""
    assert run(notebook(tmp_path / "mine.ipynb", lingering), "--out", tmp_path / "out") == 0
    assert "KeyboardInterrupt" not in capfd.readouterr().err


def test_a_verdict_needs_the_right_data_and_a_rule_that_could_fail(tmp_path, monkeypatch):
    monkeypatch.setenv(OUTPUT_VARIABLE, str(tmp_path))
    with mpl.rc_context():
        report = Report()
    check = report.claims_on("ours")
    for value in (1, 3, None, np.nan):
        check(f"value {value}", value, "small", below=2)
    report.claims_on("ours", authors=False)("theirs", 1, "small", below=2)
    verdicts = [claim["verdict"] for claim in json.loads((tmp_path / FINDINGS_FILE).read_text())["claims"]]
    assert verdicts == ["agrees", "differs", *["not checked"] * 3]
    with pytest.raises(ValueError, match="nothing could refute"):
        check("anything", 1, "small")


@pytest.mark.parametrize("path", shipped(), ids=lambda path: path.stem)
def test_bookkeeping_takes_at_most_a_quarter_and_claims_come_last(path):
    cells = [
        cell.source
        for cell in nbformat.read(path, 4).cells
        if cell.cell_type == "code" and not cell.metadata.get("tags")
    ]
    statements = [ast.get_source_segment(cell, each) for cell in cells for each in ast.parse(cell).body]
    keeping = [
        each for each in statements if re.search(r"report\.(say|claim|record)|(?<![.\w])check\(", each)
    ]
    assert len("\n".join(keeping).splitlines()) <= len("\n".join(statements).splitlines()) / 4
    assert not any(re.search(r"(?<![.\w])check\(|\.claim", cell) for cell in cells[:-1])


@pytest.mark.slow
def test_plain_papermill(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "papermill", select(["intro"])[0].path, "out.ipynb", "-p", "alpha", "0.3"],
        cwd=tmp_path,
        check=True,
    )
    executed = (tmp_path / "out.ipynb").read_text()
    assert "must cover 0.7000" in executed
    assert "widget-view" not in executed
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]
    (row,) = read_results(tmp_path).itertuples()
    assert (row.run, row.notebook, row.status, row.alpha, row.seed) == ("out.ipynb", "01_intro", "ok", 0.3, 0)
    assert row.points == len(reference.gaussian_posterior(sc.datasets.gaussian_example()).regions().at(0.3))


@pytest.mark.parametrize(
    ("arguments", "valid"),
    [
        (["intor"], "01_intro"),
        (["o"], "02_dow_jones"),
        (["intro", "-p", "alhpa", "1"], "alpha, p"),
        (["intro", "-p", "published", "maybe"], "published takes true or false"),
        (["intro", "-p", "alpha", "0,3"], "alpha takes a number"),
        (["convergence", "-p", "sample_counts", "10"], "sample_counts takes a list"),
        (["intro", "-p", "seed", "1", "-p", "seed", "2"], "seed is given twice"),
        (["intro", "-p", "seed", "1", "--grid", "seed", "2,3"], "seed is given twice"),
        (["intro", "--grid", "p", "0.5,1/2"], "the value 0.5 twice"),
        (["intro", "--grid", "seed", "1,"], "an empty value"),
        (["intro", "--grid", "seed", "1,two"], "seed takes a number"),
    ],
)
def test_a_misspelling_is_refused_with_the_valid_names(arguments, valid, tmp_path, capsys):
    assert run(*arguments, "--out", tmp_path / "out") == 2
    assert valid in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


MOODY = """import os, time
if mode == 'raise': raise ValueError('<b>the cause</b>')
if mode == 'die': os._exit(1)
if mode == 'hang':
    with open({pid!r}, 'w') as file: file.write(str(os.getpid()))
    time.sleep(600)
"""


@pytest.mark.parametrize(
    ("mode", "cause"),
    [("raise", "the cause"), ("die", "Kernel"), ("hang", "after 15 s"), ("interrupt", "Ctrl-C")],
)
@pytest.mark.slow
def test_a_bad_notebook_spares_the_others_and_earlier_results(mode, cause, tmp_path):
    pid, out = tmp_path / "pid", tmp_path / "out {x}"
    moody, fine = (
        notebook(tmp_path / "moody.ipynb", MOODY.format(pid=str(pid))),
        notebook(tmp_path / "fine.ipynb", "1"),
    )
    assert run(moody, "--out", out) == 0
    (out / "moody" / "mine.txt").write_text("my notes")
    earlier = {path.name: path.read_bytes() for path in (out / "moody").iterdir()}

    options = [
        "-p",
        "mode",
        mode.replace("interrupt", "hang"),
        "--timeout",
        "15" if mode == "hang" else "120",
    ]
    process = subprocess.Popen(
        [sys.executable, "-m", "simcred_nb", "run", moody, fine, "--out", out, *options],
        stdout=subprocess.PIPE,
        text=True,
    )
    while mode == "interrupt" and process.poll() is None and not (pid.exists() and pid.read_text()):
        time.sleep(0.05)
    if mode == "interrupt":
        process.send_signal(signal.SIGINT)
    assert cause in process.communicate()[0]
    assert process.returncode == 1
    assert results(out / "fine")["status"] == "ok"
    assert {path.name: path.read_bytes() for path in (out / "moody").iterdir()} == earlier
    assert cause in (index := (out / "index.html").read_text())
    assert "<b>the cause" not in index
    if pid.exists() and psutil.pid_exists(kernel := int(pid.read_text())):
        assert psutil.Process(kernel).status() == psutil.STATUS_ZOMBIE

    assert run(moody, "--out", out) == 0
    assert sorted(path.name for path in out.iterdir()) == ["fine", "index.html", "moody"]
    assert (out / "moody" / "mine.txt").read_text() == "my notes"


@pytest.mark.slow
def test_missing_data_is_reported_with_the_remedy(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SIMCRED_DATA_DIR", str(tmp_path))
    monkeypatch.setattr("simcred_nb._batch.runner.catalogue.shipped", lambda: shipped()[6:8])
    assert run("--out", tmp_path) == 0
    assert re.search(r"not run.*SIMCRED_DATA_DIR.*coal_mining\s+ok", capsys.readouterr().out, re.DOTALL)
    assert run("coal", "--published", "--out", tmp_path) == 1


@pytest.mark.slow
def test_analyze_keeps_hostile_names_as_text(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    column = '=SUM(1) "$x^$" <script>alert(1)</script> {a}'
    file = Path("it's $(touch x) {0} <b>\\$.csv")
    values = np.repeat([0, 8], 30) + np.random.default_rng(0).normal(size=60)
    pd.DataFrame({column: values, "other": 1}, pd.date_range("2024-01-01", periods=60)).to_csv(file)
    assert main(["analyze", str(file)]) == 2
    assert "column=" in capsys.readouterr().err
    assert main(["analyze", str(file), "--column", column, "--model", "gaussian-mean"]) == 0
    assert f"At 2024-01-31  {column} rose" in capsys.readouterr().out
    (out,) = (path for path in tmp_path.iterdir() if path.name != file.name)
    assert pd.read_csv(out / "features.csv").most_probable.tolist() == [30]
    assert {"11_your_data.ipynb", "regions.png"} <= {path.name for path in out.iterdir()}
    for page in ("report.html", "11_your_data.html"):
        assert "<script>alert" not in (html := (out / page).read_text())
        assert "{0} <b>" not in html


@pytest.mark.slow
def test_analyze_finds_a_change_given_other_columns(tmp_path, capsys):
    t, (heat, noise) = np.arange(120), np.random.default_rng(0).normal(size=(2, 120))
    energy = np.where(t < 70, 4, 1) * heat + 3 * (t % 3 == 0) + 0.3 * noise
    frame = pd.DataFrame({"energy": energy, "heat": heat, "shift": np.where(t % 3, "day", "night")})
    frame.set_axis(pd.date_range("2024", periods=120, name="date")).to_csv(file := tmp_path / "plant.csv")
    command = ["analyze", str(file), "--out", str(out := tmp_path / "out"), "--given"]
    assert main([*command, "heat,wind"]) == 2
    assert "'wind'" in capsys.readouterr().err
    assert main([*command, "heat,shift"]) == 0
    assert "The coefficient of heat for energy fell abruptly by 3.0" in (said := capsys.readouterr().out)
    assert "shift = night, " in said
    assert pd.read_csv(out / "changes.csv").regressor.tolist() == ["heat"]


@pytest.mark.slow
def test_analyze_takes_the_options_that_its_findings_name(tmp_path, capsys):
    t = np.arange(120)
    y = np.random.default_rng(0).normal(size=120) + 4 * (t % 6 == 0) + 40 * (t == 50)
    np.savetxt(file := tmp_path / "y.txt", y)
    command = ["analyze", str(file), "--out", str(tmp_path / "out")]
    assert main([*command, "--season", "500"]) == 2
    assert "a period from 2 to 60" in capsys.readouterr().err
    assert main([*command, "--season", "12", "--outliers", "none", "--min-size", "50%"]) == 0
    assert "period 12" in (said := capsys.readouterr().out)
    assert "Set aside" not in said
    assert "at least 50 %" in said
    assert main([*command, "--min-size", "large"]) == 2
    assert "must be a size" in capsys.readouterr().err


@pytest.mark.slow
def test_analyze_follows_its_own_advice_and_takes_what_the_user_knows(tmp_path, capsys):
    generator, trials = np.random.default_rng(0), np.linspace(100, 2000, 80).astype(int)
    rates = {"New York": 0.05 + 0.04 * (np.arange(80) >= 50), "Oslo": 0.05, "Rome": 0.1}
    frame = pd.concat(
        pd.DataFrame(
            {"city": city, "year": 1900 + np.arange(80), "k": generator.binomial(trials, rate), "n": trials}
        )
        for city, rate in rates.items()
    )
    frame.loc[(frame.city == "Rome") & (frame.year == 1910), "k"] = 10**4
    frame.to_csv(file := tmp_path / "rates.csv", index=False)
    command = [
        "analyze",
        str(file),
        "--out",
        str(out := tmp_path / "out"),
        "--trials",
        "n",
        "--min-length",
        "5",
    ]
    assert main(command) == 2
    flags = shlex.split(re.search("for example: (.*), or --each", capsys.readouterr().err)[1])
    assert main([*command, "--where", "city=Rome"]) == 2
    assert "more successes than trials, but at 1910" in capsys.readouterr().err

    assert main([*command, *flags]) == 0
    assert re.search(r"1950.*the rate of k rose abruptly +\d\.\d+ %", capsys.readouterr().out)
    assert pd.read_csv(out / "changes.csv")["size"].tolist() == pytest.approx([0.04], abs=0.005)
    assert len(pd.read_csv(out / "segments.csv")) == 2

    assert main([*command, "--each"]) == 0
    assert re.search("1 of 3 series change.*New York.*Not fitted, Rome", capsys.readouterr().out, re.DOTALL)
    assert pd.read_csv(out / "changes.csv").column.tolist() == ["New York"]
    assert (out / "overview.png").exists()
