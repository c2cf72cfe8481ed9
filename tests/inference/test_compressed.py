"""Long segments, compressed, against the sum over all segments."""

import numpy as np
import pytest

import simcred_nb as sc
from simcred_nb._inference import chain, choosing

N = 4000
T, GENERATOR = np.arange(N), np.random.default_rng(0)
NOISE = GENERATOR.normal(size=N)
STEPS = np.array([0, 1, -0.5, 0.7])[np.searchsorted([900, 2000, 3300], T)]
MEAN, RARE = sc.GaussianMean(1, 0, 3), sc.Geometric(3 / N)
BURSTS = NOISE + 6 * np.isin(T, [77, 1500, 2900]) + 1.5 * ((T > 2500) & (T < 2512))
HEAVY = sc.StateSpace(1, 0, 3, noise=sc.NormalMixture((0.8, 0.2), (0, 0), (1, 3)))
CASES = {
    "no change": (NOISE, MEAN, RARE),
    "three changes": (NOISE + STEPS, MEAN, RARE),
    "faint changes": (NOISE + 0.2 * STEPS, sc.GaussianMean(1, 0, 0.3), RARE),
    "outliers and bursts": (BURSTS, MEAN, RARE),
    "many expected": (NOISE, MEAN, sc.Geometric(0.01)),
    "a long gap": (
        np.where((T > 1000) & (T < 1900) | (T % 11 == 0), np.nan, NOISE + 0.3 * STEPS),
        MEAN,
        RARE,
    ),
    "negative binomial": (NOISE + 0.3 * STEPS, MEAN, sc.NegativeBinomial(3, 10 / N)),
    "minimum length": (BURSTS + 0.3 * STEPS, MEAN, sc.Geometric(3 / N, min_length=150)),
    "fixed count": (NOISE + 0.3 * STEPS, MEAN, sc.FixedCount(3)),
    "trend": (NOISE + 0.5 * STEPS + T / N, sc.LinearTrend(0, 0.1, 3, 3, N * N / 9), RARE),
    "drift": (NOISE + STEPS, sc.DriftingMean(1, 0.003, 0, 3), RARE),
    "rare events": (GENERATOR.random(N) < 0.004 * (1 + 3 * (STEPS == 1)), sc.Bernoulli(), RARE),
    "heavy tails": (GENERATOR.standard_t(3, N) + 0.5 * STEPS, HEAVY, RARE),
    "bursts of counts": (
        np.random.default_rng(5).poisson(np.exp(0.5 * NOISE + STEPS)),
        sc.Counts(1, 0.5, swell_sd=0.5, autocorrelation=0.3),
        RARE,
    ),
    "floor": (np.maximum(NOISE + 0.5 * STEPS, 0), sc.Adjusted(sc.StateSpace(1, 0, 3), floor=0), RARE),
    "mostly zero": (
        np.where(GENERATOR.random(N) < 0.9, 0, GENERATOR.poisson(4 + 2 * STEPS)),
        sc.Hurdle(sc.Counts(1, 0.3, dispersion=0.1)),
        RARE,
    ),
}


@pytest.fixture(autouse=True)
def compress_short_series(monkeypatch):
    monkeypatch.setattr("simcred_nb._inference.fitted.TABLE_LIMIT", 1000)
    monkeypatch.setattr(choosing, "_SHORTEST_TO_COMPRESS", 1000)
    monkeypatch.setattr(chain, "_PATIENCE", -1)


@pytest.mark.parametrize("name", CASES)
def test_every_query_is_within_the_reported_error(name):
    post, whole = (sc.fit(*CASES[name], prune=prune) for prune in (True, False))
    assert post._core.average.is_compressed
    error = post.pruned_mass
    assert np.abs(post.marginals() - whole.marginals()).max() <= min(error, 1e-7)
    assert error < 1e-5
    assert post.log_evidence == pytest.approx(whole.log_evidence, abs=1e-6)
    assert post.count_distribution() == pytest.approx(whole.count_distribution(), abs=1e-6)
    assert post.map().tolist() == whole.map().tolist()
    for points in (T[T % 3 > 0], T[1950:2070], T[-70:], T[:5], np.argsort(whole.marginals())[-300:]):
        assert post.coverage(points) == pytest.approx(whole.coverage(points), abs=1e-6)
        assert post.sensitivity(points) == pytest.approx(whole.sensitivity(points), abs=1e-6)
    ours, theirs = post.sample(300, seed=1), whole.sample(300, seed=1)
    assert [each.tolist() for each in ours] == [each.tolist() for each in theirs]
    assert ours.log_probabilities == pytest.approx(theirs.log_probabilities, abs=1e-4)


@pytest.mark.parametrize("window", [None, (130, 3990)])
@pytest.mark.parametrize(
    "name", ["no change", "three changes", "faint changes", "many expected", "fixed count"]
)
def test_regions_keep_their_promise_and_stay_small(name, window):
    post, whole = (sc.fit(*CASES[name], prune=prune) for prune in (True, False))
    regions, exact = post.regions(window), whole.regions(window)
    outside = np.setdiff1d(T, range(*window or (0, N)))
    for alpha in (1e-4, 0.02, 0.1, 0.4, 0.7, 0.95):
        assert whole.coverage([*regions.at(alpha), *outside]) >= 1 - alpha
        assert len(regions.at(alpha)) <= 1.05 * len(exact.at(alpha)) + 2


@pytest.mark.parametrize("name", ["no change", "three changes", "faint changes", "outliers and bursts"])
def test_the_same_changes_are_listed(name):
    ours, theirs = (sc.fit(*CASES[name], prune=prune).changes() for prune in (True, False))
    assert ours.most_probable.tolist() == theirs.most_probable.tolist()
    assert ours.probability.tolist() == pytest.approx(theirs.probability.tolist(), abs=0.03)


@pytest.mark.parametrize(
    "prior", [sc.Geometric(0.02), sc.Geometric(0.02, min_length=70), sc.NegativeBinomial(3, 0.05)], ids=str
)
def test_the_likeliest_of_many_changes_survive_pruning(prior):
    y = NOISE + 3 * NOISE[T // 80]
    model = sc.StateSpace(1, 0, 3, drift_sd=0.02)
    assert sc.fit(y, model, prior).map().tolist() == sc.fit(y, model, prior, prune=False).map().tolist()


def test_an_average_of_compressed_chains():
    y = GENERATOR.standard_t(5, N) + 0.4 * STEPS
    post, whole = sc.fit(y), sc.fit(y, prune=False)
    assert len(post.components) > 1
    assert post.marginals() == pytest.approx(whole.marginals(), abs=1e-7)
    assert whole.coverage(post.regions().at(0.2)) >= 0.8
    assert post.sample(50, 0).log_probabilities == pytest.approx(
        whole.sample(50, 0).log_probabilities, abs=1e-4
    )


def many_values(n, shift):
    generator = np.random.default_rng(1)
    y = np.where(generator.random(n) < shift * (np.arange(n) >= 0.7 * n), 0, generator.integers(25, size=n))
    return y, sc.Categorical(tuple(range(25)), 0.5), sc.Geometric(3 / n)


def test_many_parameters_need_few_lanes_where_a_change_is_improbable():
    post, whole = (sc.fit(*many_values(N, 0), prune=prune) for prune in (True, False))
    assert post.marginals() == pytest.approx(whole.marginals(), abs=1e-8)
    (tree,) = post._core.chain(post._core.heaviest).trees
    assert max(len(node.stops) for node in tree.nodes.values()) < 200


def test_a_faint_change_that_shows_only_from_afar_gets_a_second_pass():
    post, whole = (sc.fit(*many_values(10_000, 0.09), prune=prune) for prune in (True, False))
    assert whole.marginals().sum() > 0.9
    assert post.marginals() == pytest.approx(whole.marginals(), abs=1e-7)
    (tree,) = post._core.chain(post._core.heaviest).trees
    assert tree._accuracy.reach == 4
    assert tree._expected.any()


def test_where_compression_errs_all_segments_are_summed():
    """One change for three: the first segment is forced on through data that contradict it."""
    post, whole = (sc.fit(NOISE + 3 * STEPS, MEAN, sc.FixedCount(1), prune=prune) for prune in (True, False))
    assert post.marginals() == pytest.approx(whole.marginals(), abs=1e-7)
