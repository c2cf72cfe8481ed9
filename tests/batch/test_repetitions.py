import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import reference
import simcred_nb as sc
from simcred_nb._batch import repetitions
from simcred_nb.workbook import convergence, repeated_simulations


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


def test_finished_repetitions_survive_and_serve_only_the_same_question(own_cache, monkeypatch):
    calls, interrupt_at = [], 3

    def experiment(generator, scale):
        calls.append(scale)
        if len(calls) == interrupt_at:
            raise KeyboardInterrupt
        return [{"x": scale * generator.random()}]

    def new_calls(scale=1, seed=0):
        calls.clear()
        rows = repetitions.repeat(experiment, {"scale": scale}, 5, seed, 1, None)
        streams = np.random.SeedSequence(seed).spawn(5)
        assert [row["x"] for row in rows] == [
            scale * np.random.default_rng(stream).random() for stream in streams
        ]
        return len(calls)

    with pytest.raises(KeyboardInterrupt):
        new_calls()
    interrupt_at = None
    assert [new_calls(), new_calls(), new_calls(scale=2), new_calls(seed=1)] == [3, 0, 5, 5]
    monkeypatch.setattr(repetitions, "_code_version", lambda: "another")
    assert new_calls() == 5


def test_simulations_can_be_rebuilt_from_their_seed(own_cache):
    rows = repeated_simulations(1, samples=500, jobs=1).query("method == 'SMUCE'")
    region = sc.smuce(sc.datasets.gaussian_example(rows.data_seed.iloc[0]), 1, 0.7).region
    assert rows["size"].sum() == len(region)
    assert rows.points_to.tolist() == [np.abs(region - t).min() <= 5 for t in rows.changepoint]
