"""`smallest(post, alpha)` and each of its bounds, against every subset of a small posterior."""

import os
import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import reference
import simcred_nb as sc
from simcred_nb._inference.fitted import Component, Fit
from simcred_nb._input.series import as_series
from simcred_nb._regions.smallest import budgets, loads, network, of_posterior
from simcred_nb._regions.smallest.hypergraph import FREE, IN, OUT

N = 10
MODELS = [sc.GaussianMean(0.8, 0, 2), sc.GaussianVariance(1.5, 0.7)]
PRIORS = [
    sc.Geometric(0.3),
    sc.FixedCount(2),
    sc.FixedCount(4),
    sc.NegativeBinomial(3, 0.5),
    sc.Geometric(0.4, min_length=2),
]
POSTERIORS = st.builds(
    lambda seed, parts: sc.Posterior(
        Fit(as_series(np.random.default_rng(seed).normal(0, 1.3, N)), [Component(*each) for each in parts])
    ),
    st.integers(0, 10**6),
    st.lists(st.tuples(st.sampled_from(MODELS), st.sampled_from(PRIORS)), min_size=1, max_size=3),
)
REGIONS = (np.arange(2 ** (N - 1))[:, None] * 2 >> np.arange(N) & 1).astype(bool)


def coverages(post):
    sets = sc.Samples.from_indicators(REGIONS)._core
    covered = np.exp(post._core.average.log_probabilities(sets.positions, sets.offsets))
    assert covered.sum() == pytest.approx(1)
    return np.array([covered[~(REGIONS & ~region).any(axis=1)].sum() for region in REGIONS])


@given(POSTERIORS, st.lists(st.floats(0.01, 0.99), min_size=3, max_size=3))
@settings(max_examples=40)
def test_against_brute_force(post, alphas):
    covered = coverages(post)
    for alpha in alphas:
        best, size = sc.smallest(post, alpha, None), REGIONS[covered >= 1 - alpha].sum(axis=1).min()
        assert post.coverage(best.region) >= 1 - alpha
        assert (len(best.region), best.lower_bound, best.probable_bound, best.optimal) == (
            size,
            size,
            size,
            True,
        )


@pytest.mark.parametrize(
    "start", [lambda level: level.load_search(), lambda level: level.price_search(np.inf)]
)
@given(POSTERIORS, st.floats(0.01, 0.99))
@settings(max_examples=40)
def test_each_search_finds_the_smallest_size_without_exchanges(start, post, alpha):
    size = REGIONS[coverages(post) >= 1 - alpha].sum(axis=1).min()
    level = of_posterior._Level(of_posterior._shared_work(post._core), alpha)
    level.region, level.bound = np.ones(N, bool), 0  # so that it cannot hide behind a good region
    level.improve = lambda region, deadline: None
    assert level.by_search(start(level), np.inf)
    assert level.bound == level.size == size


@given(POSTERIORS, st.floats(0.01, 0.99))
@settings(max_examples=25)
def test_the_samples_never_claim_too_much(post, alpha):
    size = REGIONS[coverages(post) >= 1 - alpha].sum(axis=1).min()
    level = of_posterior._Level(of_posterior._shared_work(post._core), alpha)
    level.region, level.bound = np.ones(N, bool), 0
    assert size - 1 <= level.probable_bound(np.inf) <= size


@given(st.sampled_from(PRIORS), st.integers(0, 10**6))
@settings(max_examples=15)
def test_loads_share_out_the_coverage_when_a_stage_has_many_points(prior, seed):
    rng = np.random.default_rng(seed)
    n = 150
    post = sc.fit(rng.normal(0, 1.3, n), MODELS[0], prior)
    work = of_posterior._shared_work(post._core)
    decision = rng.choice([FREE, IN, OUT], n, p=[0.75, 0.2, 0.05]).astype(np.int8)
    split = loads.split_by(work.network, work.ways, decision, rng.random(n))
    generous = post.coverage(1 + np.flatnonzero(decision[1:] != OUT))
    assert split.decided + split.loads.sum() == pytest.approx(generous, abs=work.slack)
    for share in np.linspace(0, 1, 12):
        region = (decision == IN) | ((decision == FREE) & (rng.random(n) < share))
        assert network.coverage(work.network, region) <= split.decided + split.loads[region].sum() + 1e-12


@given(POSTERIORS, st.sets(st.integers(2, N - 1), max_size=3), st.floats(0.01, 2), st.randoms())
def test_the_knapsack_bounds_every_region_in_its_box(post, cuts, price, random):
    work, cuts = of_posterior._shared_work(post._core), np.array([0, *sorted(cuts), N])
    decision = np.array([OUT, *random.choices([FREE, IN, OUT], [4, 1, 1], k=N - 1)], np.int8)
    counts = np.add.reduceat(1 * (REGIONS & (decision == FREE)), cuts[:-1], axis=1)
    low, high = np.sort(counts[random.choices(range(len(counts)), k=2)], axis=0)
    within = ((counts >= low) & (counts <= high)).all(axis=1)
    within &= REGIONS[:, decision == IN].all(axis=1) & ~REGIONS[:, decision == OUT].any(axis=1)
    best = ((coverages(post) - work.slack) * np.exp(-price * counts.sum(axis=1)))[within].max()
    assert budgets._best_value(work.network, cuts, budgets.Box(low, high, decision, price)) >= best


def test_exchanges_improve_on_regions_where_greedy_goes_wrong():
    y = np.repeat(np.random.default_rng(14).normal(0, 1, 6), 5) + np.random.default_rng(113).normal(
        0, 0.8, 30
    )
    post = sc.fit(y, MODELS[0], sc.FixedCount(3))
    best = sc.smallest(post, 0.8)
    assert (len(post.regions().at(0.8)), len(best.region), best.optimal) == (5, 4, True)
    assert post.coverage(best.region) >= 0.2


def test_a_level_that_rounding_cannot_judge_is_not_called_proven_wrongly():
    post = sc.fit(oracle.data_for(MODELS[0], N), MODELS[0], PRIORS[0])
    region = sc.smallest(post, 0.4).region
    best = sc.smallest(post, 1 - post.coverage(region), 5)
    assert best.lower_bound <= len(region) <= len(best.region)


def test_the_extreme_levels():
    post = sc.fit(oracle.data_for(MODELS[0], N), MODELS[0], PRIORS[4])
    assert sc.smallest(post, 0).region.tolist() == list(range(2, N - 1))
    for each in (
        sc.smallest(post, 0),
        sc.smallest(post, 1),
        sc.smallest(sc.fit([1], MODELS[0], PRIORS[0]), 0.5),
    ):
        assert each.optimal
    assert sc.smallest(sc.fit(np.zeros(N), MODELS[0], sc.FixedCount(0)), 0.5).region.size == 0


def test_the_top_region_of_the_dow_jones_is_proven_smallest(data):
    post = sc.fit(sc.datasets.dow_jones(published=True), sc.GaussianVariance(1, 1e-4), sc.FixedCount(5))
    best = sc.smallest(post, 29 / 30, None)
    assert (len(best.region), best.optimal) == (49, True)
    assert not (hurried := sc.smallest(post, 22 / 30, 1e-3)).optimal
    assert post.coverage(hurried.region) >= 8 / 30

    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        sc.smallest(post, 22 / 30, None)
    assert sc.smallest(post, 0.1, None).optimal


def test_a_default_fit():
    post = sc.fit(np.random.default_rng(0).normal(size=120) + 1.5 * (np.arange(120) >= 60))
    best = sc.smallest(post, 0.3)
    assert len(post.components) > 1
    assert best.optimal
    assert post.coverage(best.region) >= 0.7


def test_refusals(data):
    with pytest.raises(sc.TooLargeError, match=r"post\.regions\(\)"):
        sc.smallest(sc.fit(np.zeros(9000), MODELS[0], sc.Geometric(1e-4)), 0.5)
    with pytest.raises(ValueError, match="needs samples"):
        sc.smallest(reference.gaussian_posterior(), 0.5, method="ilp")
