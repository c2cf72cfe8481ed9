import math
from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import oracle
import simcred_nb as sc

PRIORS = [
    sc.Geometric(0.2),
    sc.FixedCount(0),
    sc.FixedCount(2),
    sc.FixedCount(6),
    sc.NegativeBinomial(3, 0.4),
    sc.NegativeBinomial(0.5, 0.3),
]
TIMES = np.array([0, 1, 3, 3.5, 6, 7, 11])


@cache
def case(name, gaps):
    y = oracle.data_for(oracle.MODELS[name], len(TIMES))
    y[list(gaps)] = np.nan
    return y, oracle.all_scores(oracle.MODELS[name], y, TIMES)


def assert_matches(post, scores):
    n = post.n
    exact, log_evidence = oracle.enumerated(scores, post.prior, n)
    if getattr(post.model, "proper", True):
        assert post.log_evidence == pytest.approx(log_evidence, abs=1e-8)
    assert exact[tuple(post.map())] == pytest.approx(max(exact.values()))
    oracle.assert_probabilities(post, exact)


@pytest.mark.parametrize("gaps", [(), (0, 3, 4)], ids=["complete", "gaps"])
@pytest.mark.parametrize("name", oracle.MODELS)
def test_every_model_and_prior_against_enumeration(name, gaps):
    y, scores = case(name, gaps)
    for prior in PRIORS:
        assert_matches(sc.fit(pd.Series(y, TIMES), oracle.MODELS[name], prior), scores)


@given(st.lists(st.floats(-4, 4), min_size=1, max_size=6), st.floats(0.2, 6), st.floats(0.05, 0.95))
def test_random_short_series_against_enumeration(y, r, p):
    model = oracle.MODELS["mean"]
    assert_matches(sc.fit(y, model, sc.NegativeBinomial(r, p)), oracle.all_scores(model, np.array(y)))


def test_columns_share_changepoints():
    (first, first_scores), (second, second_scores) = case("trend", ()), case("poisson", (0, 3, 4))
    models = [oracle.MODELS["trend"], oracle.MODELS["poisson"]]
    post = sc.fit(pd.DataFrame({"a": first, "b": second}, TIMES), models, sc.Geometric(0.3))
    assert_matches(post, {segment: score + second_scores[segment] for segment, score in first_scores.items()})


@pytest.mark.parametrize("prior", [PRIORS[0], PRIORS[2], PRIORS[4]], ids=repr)
def test_sampler_frequencies(prior):
    y, scores = case("mean", ())
    exact, _ = oracle.enumerated(scores, prior, len(y))
    seen = Counter(map(tuple, sc.fit(y, oracle.MODELS["mean"], prior).sample(100_000, seed=2)))
    common = [changes for changes, p in exact.items() if p > 1e-4]
    observed, expected = np.array([(seen[c], 100_000 * exact[c]) for c in common]).T
    assert all(exact[changes] > 0 for changes in seen)
    assert stats.chi2.sf(np.sum((observed - expected) ** 2 / expected), len(common)) > 1e-3


def test_a_seed_fixes_the_samples_whatever_the_threads_or_the_count(monkeypatch):
    y = oracle.data_for(oracle.MODELS["mean"], 1200)

    def draw(threads, count, seed):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        samples = sc.fit(y, oracle.MODELS["mean"], sc.Geometric(0.02)).sample(count, seed)
        monkeypatch.undo()
        return [sample.tolist() for sample in samples]

    sc.fit(y[:5], oracle.MODELS["mean"], sc.Geometric(0.02)).sample(1)  # compile before the limit changes
    assert draw("1", 200, 5) == draw("2", 300, 5)[:200] != draw("1", 200, 6)


@pytest.mark.parametrize("prior", [sc.Geometric(0.03), sc.NegativeBinomial(4, 0.1)], ids=repr)
def test_counts_across_blocks_match_fixed_count_evidence_and_samples(prior):
    y = oracle.data_for(oracle.MODELS["mean"], 300)
    post = sc.fit(y, oracle.MODELS["mean"], prior)
    counts = post.count_distribution()
    assert counts.sum() == pytest.approx(1)
    assert counts @ np.arange(300) == pytest.approx(post.marginals().sum())
    sizes = np.bincount([len(sample) for sample in post.sample(20_000, seed=0)], minlength=300) / 20_000
    assert (np.abs(sizes - counts) < 5 * np.sqrt(counts / 20_000) + 1e-4).all()
    for k in range(1, 6) if isinstance(prior, sc.Geometric) else []:
        joint = post.with_prior(sc.FixedCount(k)).log_evidence + stats.binom.logpmf(k, 299, prior.p)
        assert counts[k] == pytest.approx(math.exp(joint - post.log_evidence))


@pytest.mark.parametrize("p", [0.01, 0.6])
def test_negative_binomial_with_r_1_is_geometric_even_where_its_tail_underflows(p):
    post = sc.fit(np.zeros(1500), sc.GaussianMean(1, 0, 1e6), sc.Geometric(p))
    other = post.with_prior(sc.NegativeBinomial(1, p))
    assert other.log_evidence == pytest.approx(post.log_evidence, abs=1e-7)
    assert other.marginals() == pytest.approx(post.marginals(), abs=1e-9)


class CountingModel(sc.SegmentModel):
    calls = 0
    coefficients, season, outliers, memory = 3, np.ones(2), 0.1, "long"  # its own, despite the names

    def log_marginal(self, y, times):
        self.calls += 1
        return oracle.segment_score(oracle.MODELS["mean"], y, times)


def test_a_users_model_is_scored_once_for_all_priors():
    y, scores = case("mean", (0, 3, 4))
    post = sc.fit(y, CountingModel(), sc.Geometric(0.2))
    calls = post.model.calls
    assert_matches(post.with_prior(sc.FixedCount(2)), scores)
    assert post.model.calls == calls > 0
    assert "Findings" in post.summary()
    assert len(sc.compare([post, post])) == 2


def test_compare_ranks_by_evidence_and_refuses_unlike_fits():
    y = oracle.data_for(oracle.MODELS["mean"], 80)
    fits = {name: sc.fit(y, oracle.MODELS[name], sc.Geometric(0.02)) for name in ("variance", "mean")}
    ranking = sc.compare(fits)
    assert list(ranking.index) == ["mean", "variance"]
    odds = math.exp(fits["variance"].log_evidence - fits["mean"].log_evidence)
    assert ranking.probability["variance"] == pytest.approx(odds / (1 + odds))
    with pytest.raises(ValueError, match="other values"):
        sc.compare(
            [fits["mean"], sc.fit(y, sc.Adjusted(oracle.MODELS["mean"], outliers=[3]), sc.Geometric(0.02))]
        )
    with pytest.raises(ValueError, match="no evidence"):
        sc.compare([fits["mean"], sc.fit(y, oracle.MODELS["laplace, flat"], sc.Geometric(0.02))])
