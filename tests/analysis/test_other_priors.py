"""A posterior that is put under another prior, or handed to a study, stays what it was."""

import pickle

import numpy as np
import pytest

import simcred_nb as sc
from simcred_nb import workbook

T = np.arange(120)
Y = np.random.default_rng(0).normal(size=120) + 5 * (T >= 60) + 40 * (T == 30) + 4 * (np.abs(T - 90) < 2)


@pytest.mark.parametrize("prior", [sc.Geometric(0.01), sc.Geometric(0.05, min_length=10)])
def test_another_prior_equals_a_fresh_fit(prior):
    moved, fresh = sc.fit(Y).with_prior(prior), sc.fit(Y, prior=prior)
    assert moved.marginals() == pytest.approx(fresh.marginals(), abs=1e-9)
    assert moved.choices == fresh.choices
    assert any("outlier" in each for each in moved.choices)


def test_a_pickled_posterior_takes_another_prior():
    post, prior = sc.fit(Y), sc.Geometric(0.01)
    assert pickle.loads(pickle.dumps(post)).with_prior(prior).summary() == post.with_prior(prior).summary()


def test_a_study_samples_the_average_and_not_its_heaviest_component(monkeypatch, own_cache):
    post = sc.fit(Y)
    sampled = []
    sample = sc.Posterior.sample
    assert len(post._core.components) > 1

    def recorded(self, *arguments):
        sampled.append(self.marginals())
        return sample(self, *arguments)

    monkeypatch.setattr(sc.Posterior, "sample", recorded)
    workbook.convergence(post, [10], 1, jobs=1)
    assert sampled[0] == pytest.approx(post.marginals(), abs=1e-12)
