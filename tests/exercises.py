"""The notebooks' folded solutions, and checks of the answers that stand under them.

Each function `answer_NN_K` takes the names that exercise K of notebook NN leaves.
"""

import re
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest

SOLUTION = re.compile(r"\*\*(\d)\.\*\* .*<summary>Solution</summary>\s+```python\n(.*?)```", re.DOTALL)


def solutions(path):
    """Return the code of each solution, under the name of its check."""
    texts = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]
    return {f"answer_{path.name[:2]}_{found[1]}": found[2] for found in map(SOLUTION.match, texts) if found}


def with_solutions_run(path, folder):
    """Return a copy of the notebook with one more cell, which solves its exercises and checks the answers."""
    notebook = nbformat.read(path, 4)
    lines = [
        "import sys",
        f"sys.path.append({str(Path(__file__).parent)!r})",
        "import exercises",
        f"report.record(solved=exercises.solve({solutions(path)!r}, globals()))",
    ]
    notebook.cells.append(nbformat.v4.new_code_cell("\n".join(lines)))
    nbformat.write(notebook, folder / path.name)
    return folder / path.name


def solve(solutions, before):
    for check, solution in solutions.items():
        after = dict(before)
        exec(solution, after)
        globals()[check](SimpleNamespace(**after))
        changed = [name for name in before if after[name] is not before[name]]
        assert not changed, f"A solution must leave the notebook's own names alone, but changed {changed}."
    return list(solutions)


def answer_00_1(it):
    assert len(it.every_set) == 128
    assert it.by_trying_all == pytest.approx(it.by_forward, abs=1e-10)


def answer_00_2(it):
    assert it.exactly == pytest.approx(it.post.sensitivity(range(86, 115)))
    assert it.sampled == pytest.approx(it.exactly, abs=0.02)


def answer_00_3(it):
    assert it.likeliest == it.post.map().tolist()
    assert np.abs(np.subtract.outer(it.likeliest, [100, 280])).min() > 14
    assert round(it.probability, 1) == 0.1


def answer_01_1(it):
    assert (it.heights.loc[[200, 250, 300, 320, 335, 350]] > 0.995).all(axis=None)
    assert sum(it.heights.loc[100] < 0.95) == 2
    assert it.heights.loc[280, 3] < 0.3


def answer_01_2(it):
    assert it.false_changes[0.7] > 3 * it.false_changes[1]


def answer_01_3(it):
    near_450 = it.lost[it.lost.index > 400]
    assert it.lost[200] > 0.9995
    assert len(near_450) > 1
    assert near_450.between(0.01, 0.5).all()


def answer_02_1(it):
    least = it.heights.min(axis=1).rename(lambda date: f"{date:%Y-%m}")
    assert list(least.index[least > 0.95]) == ["1973-02", "1973-11", "1974-11"]
    assert list(least.index[least < 0.9]) == ["1974-01", "1974-08"]
    assert (it.heights[[5, 9]] > 0.95).all(axis=None)


def answer_02_2(it):
    peaks = it.fixed[5].regions().table(0.9)
    met = [any((it.turns["first"] <= at.last) & (it.turns["last"] >= at.first)) for at in peaks.itertuples()]
    assert met == [True, True, False, True, True]
    assert len(it.turns) == it.fits["any model"].summary().count("gradually") == 4


def answer_02_3(it):
    assert it.wider_evidence.idxmax() < it.evidence.idxmax()
    assert (it.wider_evidence < it.evidence).all()


def answer_03_1(it):
    assert it.points == {0.1: 5, 0.19: 5, 0.21: 0, 0.5: 0}


def answer_03_2(it):
    assert (it.by_samples.diff().dropna() > 0).all(axis=None)
    assert it.by_samples.coverage[100] < 0.7 < it.by_samples.coverage[100_000]


def answer_03_3(it):
    order = ["marginal sets", "credible regions", "joined HDR", "Bonferroni sets"]
    assert sorted(it.mean_sizes, key=it.mean_sizes.get) == order


def answer_04_1(it):
    assert it.shortfall.loc[1000, 0.7] < 0
    assert it.shortfall.loc[100_000, 0.1] < 0.01 < it.shortfall.loc[10_000, 0.1]


def answer_04_2(it):
    assert it.covered.max() < 1 - it.alpha - 0.1
    assert np.ptp(it.covered.to_numpy()) < 0.01


def answer_05_1(it):
    wrong = it.sizes.loc[:, it.sizes.loc["Greedy"] != it.sizes.loc["smallest"]]
    assert wrong.to_dict("list") == {2: [3, 2], 3: [3, 2]}


def answer_05_2(it):
    proven = it.answers["branch and bound"]
    assert proven.optimal
    assert min(len(each.region) for each in it.answers.values()) == len(proven.region)


def answer_05_3(it):
    assert 0 < it.gains.median() < 0.05


def answer_06_1(it):
    brief = it.by_r["near 1200"]
    assert brief[1] > 0.9
    assert 0.1 < brief[2] < 0.9
    assert (brief.loc[3:] < 0.05).all()
    assert (it.by_r["near 3950"] > 0.5).all()


def answer_06_2(it):
    assert (it.after_cleaning.loc["values removed"] > 0).all()
    assert it.after_cleaning.loc["sensitivity", "near 1200"] < 0.05
    assert it.after_cleaning.loc["sensitivity", "near 3950"] > 0.5


def answer_07_1(it):
    assert it.by_years[2] < 0.25
    assert it.by_years[5] > 0.75


def answer_07_2(it):
    assert it.new_ranking.log_evidence.idxmax() != "1 changes"
    assert np.ptp(it.new_ranking.log_evidence.drop("0 changes").to_numpy()) < 1
    changes = it.counts[2].changes()
    assert [date.year for date in changes.most_probable_label] == [1890, 1947]
    assert (changes["size"] > 0).all()


def answer_08_1(it):
    assert it.tall[0.5] == pytest.approx(0.5, abs=0.15)
    assert it.tall[0.75] >= 0.9


def answer_08_2(it):
    assert it.shares[0.05] >= 0.9
    assert it.shares[0.7] < 0.3


def answer_09_1(it):
    survives = it.table.min(axis=1) > 0.5
    months = [f"{date:%Y-%m}" for date in it.table.index[survives]]
    assert (len(months), months[0], months[-1]) == (5, "1973-02", "1974-11")
    assert (it.table[~survives].iloc[:, :3] < 0.5).all(axis=None)


def answer_09_2(it):
    assert it.evidence.idxmax() == pytest.approx(9 / 550, rel=0.15)
    assert round(it.close.max() / it.close.min()) == 3
    assert 3 / 550 < it.close.min() < 6 / 550


def answer_10_1(it):
    assert len({"temperature", "sunshine"} & {it.names[k] for k in it.lists["above a half"]}) == 1
    assert {"temperature", "sunshine"} <= {it.names[k] for k in it.lists["region"]}
    assert it.covered["above a half"] < 0.5 < 1 - it.alpha <= it.covered["region"]


def answer_10_2(it):
    assert it.shortlisted == ["rainfall", "nitrogen", "temperature"]
