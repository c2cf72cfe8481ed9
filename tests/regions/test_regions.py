from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import reference
import simcred_nb as sc

MODEL = oracle.MODELS["mean"]
PRIORS = [
    sc.Geometric(0.2),
    sc.FixedCount(0),
    sc.FixedCount(1),
    sc.FixedCount(3),
    sc.NegativeBinomial(3, 0.4),
]


@given(st.lists(st.sets(st.integers(0, 8), max_size=4), min_size=1, max_size=30))
def test_greedy_against_the_naive_version(lists):
    regions = sc.greedy(sc.Samples.from_lists(lists, n=9))
    chain = oracle.greedy_chain(Counter(map(frozenset, lists)), range(9))
    for k in range(31):
        expected = [region for region, count in chain if count >= len(lists) * (1 - Fraction(k, 30))][-1]
        assert regions.at(k / 30).tolist() == expected


def test_alpha_means_what_was_written():
    regions = sc.greedy(sc.Samples.from_lists([[t] for t in range(100)], n=100))
    assert [len(regions.at(alpha)) for alpha in (0.29, 0.57, 0.7, 1 - 0.9)] == [71, 43, 30, 90]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
@pytest.mark.parametrize("window", [(0, 8), (2, 6), (5, 8), (3, 4)])
def test_sample_free_regions_are_greedy_on_the_enumerated_posterior(prior, window):
    y = np.random.default_rng(4).normal(size=8) + np.repeat([0, 1.5], 4)
    exact, _ = oracle.enumerated(oracle.all_scores(MODEL, y), prior, 8)
    inside = Counter()
    for changes, probability in exact.items():
        inside[tuple(t for t in changes if window[0] <= t < window[1])] += probability
    chain, regions = oracle.greedy_chain(inside, range(*window)), sc.fit(y, MODEL, prior).regions(window)
    for alpha in reference.LEVELS:
        region, coverage = [each for each in chain if each[1] >= 1 - alpha][-1]
        assert regions.at(alpha).tolist() == region
        assert regions.coverage(alpha).true == pytest.approx(coverage)


@given(st.integers(4, 200), st.floats(0, 30), st.sampled_from(PRIORS), st.floats(0, 1))
def test_the_coverage_promise(n, step, prior, alpha):
    post = sc.fit(np.random.default_rng(n).normal(size=n) + step * (np.arange(n) > n // 2), MODEL, prior)
    regions = post.regions()
    drops = [regions.importance([t]) for t in range(0, n, 1 + n // 10)]
    for level in (0, alpha, 1 - 1e-16, 1, *drops):
        assert post.coverage(regions.at(level)) >= 1 - level
    assert set(regions.at(alpha)) <= set(regions.at(alpha / 2))


def test_importance_is_the_least_alpha_that_avoids_the_points():
    post = reference.gaussian_posterior(sc.datasets.gaussian_example())
    for regions in (post.regions(), sc.greedy(post.sample(2000, seed=0))):
        importance = regions.importance(range(20, 60))
        assert not np.isin(regions.at(importance), range(20, 60)).any()
        assert np.isin(regions.at(importance - 1e-9), range(20, 60)).any()
        assert regions.importance([]) == 0


@pytest.mark.parametrize("y", [[1.0], [0.0, 9.0]])
def test_the_shortest_series(y):
    post = sc.fit(y, MODEL, sc.Geometric(0.5))
    for regions in (post.regions(), sc.greedy(post.sample(10, seed=0))):
        assert regions.at(0).tolist() == post.map().tolist() == list(range(1, len(y)))
        assert regions.at(1).size == len(regions.table(1)) == 0
        assert len(regions.table(0)) == len(y) - 1
        assert regions.plot().get_ylabel() == "α"


def test_empty_samples():
    regions = sc.greedy(sc.Samples.from_lists([[], []], n=5))
    assert regions.at(0).size == 0
    assert regions.table(0).empty
    assert sc.smallest(sc.Samples.from_lists([[], []], n=5), 0).region.size == 0
    with pytest.raises(ValueError, match="no samples"):
        sc.greedy(sc.Samples.from_lists([], n=5))


def test_features_are_peaks_and_not_fragments(data):
    post = reference.gaussian_posterior()
    regions = post.regions()
    table = regions.table(0.7)
    assert table.most_probable.tolist() == [92, 199, 249, 276, 299, 319, 334, 349, 460]
    assert len(regions.table(0.3)) == 10 < np.sum(np.diff(regions.at(0.3)) > 1)
    assert table.points.sum() == len(regions.at(0.7))
    assert table.sensitivity.tolist() == [
        pytest.approx(post.sensitivity(range(a, b + 1)))
        for a, b in zip(table["first"], table["last"], strict=True)
    ]
    returns = (
        sc.fit(sc.datasets.dow_jones(), sc.GaussianVariance(1, 1e-4), sc.FixedCount(5)).regions().table(0.7)
    )
    assert len(returns) == 5
    assert returns.most_probable_label[1] == pd.Timestamp("1973-11-08")


def test_a_hill_beside_a_needle_is_a_feature_of_its_own():
    table = reference.gaussian_posterior(sc.datasets.gaussian_example()).regions().table(0.3)
    assert len(table.query("270 < most_probable < 295")) == len(table.query("most_probable == 300")) == 1


def test_peaks_with_bare_ground_between_them_stay_apart():
    table = (
        sc.fit(sc.datasets.dow_jones(), sc.GaussianVariance(1, 1e-4), sc.FixedCount(3)).regions().table(0.3)
    )
    assert not ((table["first"] < 450) & (table["last"] > 450)).any()


def test_two_sure_changes_side_by_side_are_two_features():
    post = sc.fit([0] * 20 + [30] + [0] * 20, sc.GaussianMean(1, 0, 20), sc.Geometric(0.05))
    assert post.regions().table(0.5).most_probable.tolist() == [20, 21]


def test_few_samples_under_cover_and_can_say_so():
    post = reference.gaussian_posterior(sc.datasets.gaussian_example())
    regions = sc.greedy(post.sample(300, seed=0))
    assert regions.coverage(0.05) == (0.95, pytest.approx(post.coverage(regions.at(0.05))), 0)
    with pytest.warns(UserWarning, match="rests on too few"):
        estimate = regions.coverage(0.05, held_out=post.sample(20_000, seed=1))
    assert estimate.true == pytest.approx(regions.coverage(0.05).true, abs=4 * estimate.standard_error)
    with pytest.warns(UserWarning, match="150 held-out draws are too few"):
        assert sc.greedy(sc.Samples.from_lists(post.sample(300, seed=0), n=post.n)).coverage(0.05).true < 0.9


def test_the_alternatives_follow_their_definitions(monkeypatch):
    monkeypatch.setattr("simcred_nb._regions.hdr._POINTS_PER_CHUNK", 500)
    post = sc.fit(oracle.data_for(MODEL, 40), MODEL, sc.Geometric(0.05))
    samples, hdr = post.sample(900, seed=3), sc.joined_hdr(post, 900, seed=3)
    ranked = [samples[k] for k in np.argsort(-samples.log_probabilities)]
    for k, alpha in enumerate(reference.LEVELS, 1):
        assert set(hdr.at(alpha)) == set(np.concatenate(ranked[: 900 - 30 * k]))
        assert sc.marginal_sets(post).at(alpha).tolist() == np.flatnonzero(post.marginals() > alpha).tolist()
        assert (
            sc.bonferroni_sets(post).at(alpha).tolist()
            == np.flatnonzero(post.marginals() > alpha / 40).tolist()
        )
