import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import reference
import simcred_nb as sc
from simcred_nb._batch import fingerprint, repetitions
from simcred_nb.workbook import convergence, repeat, repeated_simulations


def run(cache, monkeypatch, **options):
    monkeypatch.setenv("SIMCRED_CACHE_DIR", str(cache))
    return convergence(reference.gaussian_posterior(sc.datasets.gaussian_example()), [20, 200], 6, **options)


def test_results_do_not_depend_on_the_workers(own_cache, monkeypatch):
    alone = run(own_cache / "a", monkeypatch, jobs=1)
    assert alone.coverage.nunique() == 12
    pd.testing.assert_frame_equal(run(own_cache / "b", monkeypatch, jobs=2), alone)
    with LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
        pd.testing.assert_frame_equal(
            run(own_cache / "c", monkeypatch, scheduler=cluster.scheduler_address), alone
        )
        assert cluster.scheduler.n_tasks >= 5


NOTEBOOK = """
import numpy as np, simcred_nb as sc
scale = 2
class Mine(sc.SegmentModel):
    def log_marginal(self, y, times):
        return -1.0
post = sc.fit([0, 1], Mine(), sc.Geometric(0.5))
def helper(x, depth=1):
    return helper(x, 0) if depth else x + 0.0
def experiment(generator):
    return {"x": scale * helper(generator.random()), "p": post.marginals()[1]}
"""


def test_finished_repetitions_survive_and_serve_only_the_same_question(own_cache, monkeypatch):
    calls, interrupt_at, one = [], 3, repetitions._one

    def counted(*arguments):
        calls.append(1)
        if len(calls) == interrupt_at:
            raise KeyboardInterrupt
        return one(*arguments)

    def new_calls(old="", new="", seed=0):
        calls.clear()
        exec(NOTEBOOK.replace(old, new), cells := {"__name__": "__main__"})
        table = repeat(cells["experiment"], 5, seed=seed, jobs=1)
        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(5))
        assert table.drop(columns="repetition").to_dict("records") == list(map(cells["experiment"], streams))
        return len(calls)

    monkeypatch.setattr(repetitions, "_one", counted)
    with pytest.raises(KeyboardInterrupt):
        new_calls()
    interrupt_at = None
    assert [new_calls(), new_calls(), new_calls("scale = 2", "\n\nscale = 2  # moved")] == [3, 0, 0]
    edits = [
        ("scale *", "scale +"),
        ("scale = 2", "scale = 3"),
        ("+ 0.0", "+ 1.0"),
        ("-1.0", "-2.0"),
        ("0.5", "0.1"),
    ]
    assert [new_calls(*edit) for edit in edits] + [new_calls(seed=1)] == [5] * 6
    monkeypatch.setattr(fingerprint, "package_version", lambda: "another")
    assert new_calls() == 5


def test_an_experiment_may_yield_rows_but_only_plain_ones(own_cache):
    table = repeat(lambda generator: ({"k": np.int64(k)} for k in range(2)), 2, jobs=1)
    assert table.values.tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    for result, message in ((5, "must return a dict"), ({"x": object()}, "numbers and text")):
        with pytest.raises(ValueError, match=message):
            repeat(lambda generator, result=result: result, 1)


def test_simulations_can_be_rebuilt_from_their_seed(own_cache):
    rows = repeated_simulations(1, samples=500, jobs=1).query("method == 'SMUCE'")
    region = sc.smuce(sc.datasets.gaussian_example(rows.data_seed.iloc[0]), 1, 0.7).region
    assert rows["size"].sum() == len(region)
    assert rows.points_to.tolist() == [np.abs(region - t).min() <= 5 for t in rows.changepoint]


def test_a_setting_changed_on_an_imported_module_is_seen(tmp_path, own_cache, monkeypatch):
    (tmp_path / "my_settings.py").write_text("import numpy\nSIZE = 1")
    monkeypatch.syspath_prepend(tmp_path)
    import my_settings

    def one_repetition(generator):
        return {"size": my_settings.SIZE}

    for size in (1, 2):
        my_settings.SIZE = size
        assert repeat(one_repetition, 2, seed=0, jobs=1)["size"].tolist() == [size] * 2
