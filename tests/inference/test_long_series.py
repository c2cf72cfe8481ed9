import tracemalloc
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import oracle
import simcred_nb as sc
from simcred_nb._support import progress


def stepped(n, spread, seed=0):
    generator = np.random.default_rng(seed)
    return generator.normal(0, spread, n)[np.cumsum(generator.random(n) < 1 / 200)] + generator.normal(size=n)


def with_outliers():
    y, generator = stepped(6000, 2), np.random.default_rng(1)
    y[generator.choice(6000, 60)] += generator.normal(0, 12, 60)
    y[generator.choice(6000, 100)] = np.nan
    return y


def returning_level():
    """Far in the prior's tail, an old start that looks beaten wins again once the level returns."""
    y = 14 + stepped(6000, 0)
    y[np.add.outer(np.arange(250, 6000, 640), np.arange(6))] = 9
    y[3000:3500] -= 14
    return y


HARD = {
    "outliers and gaps": (with_outliers(), sc.GaussianMean(1, 0, 2)),
    "faint changes": (stepped(6000, 0.4), sc.GaussianMean(1, 0, 0.4)),
    "returning level": (returning_level(), sc.GaussianMean(1, 0, 1)),
    "variance": (with_outliers(), sc.GaussianVariance(1, 1)),
    "trend": (with_outliers(), sc.LinearTrend(0, 0.2, 3, 3, 1e4, autocorrelation=0.3)),
    "drift": (with_outliers(), sc.DriftingMean(1, 0.02, 0, 2)),
    "yes or no": (stepped(6000, 2) > 0, sc.Bernoulli()),
}
MODES = sc.NormalMixture([0.5, 0.3, 0.2], [-9.6, 2.4, 20.4], [1, 1, 1])
FILTERED = {
    "three modes": (
        stepped(20_000, 4) + np.random.default_rng(1).choice(MODES.means, 20_000, p=MODES.weights),
        sc.StateSpace(1, 0, 12, noise=MODES),
    ),
    "joined": (with_outliers(), sc.StateSpace(1, 0, 2, jump_sd=1, slope_sd=0.02, shape=3, spread_memory=0.9)),
    "lags": (with_outliers(), sc.Autoregressive(sc.GaussianMean(1.5, 0, 2), [0.4, 0, -0.1], 0, 4)),
    "counts": (
        np.exp(stepped(6000, 1) / 2 + 1).round(),
        sc.Hurdle(sc.Counts(1, 0.3, dispersion=0.2, drift_sd=0.01)),
    ),
}


PRIORS = [sc.Geometric(0.005), sc.NegativeBinomial(4, 0.02), sc.NegativeBinomial(0.5, 0.003)]


@pytest.mark.parametrize(("name", "prior"), [*product(HARD, PRIORS), *product(FILTERED, PRIORS[:1])], ids=str)
def test_pruning_moves_no_marginal(name, prior):
    y, model = (HARD | FILTERED)[name]
    pruned, whole = sc.fit(y, model, prior), sc.fit(y, model, prior, prune=False)
    assert whole.pruned_mass == 0 <= pruned.pruned_mass <= 1e-9
    assert pruned._core.average.chains[0].blocks[-1].low > 0
    assert np.abs(pruned.marginals() - whole.marginals()).max() < 1e-8
    assert pruned.log_evidence == pytest.approx(whole.log_evidence, abs=1e-8)
    assert pruned.map().tolist() == whole.map().tolist()


def test_a_default_fit_of_middling_length_is_pruned_as_harmlessly():
    pruned, whole = sc.fit(stepped(3000, 3)), sc.fit(stepped(3000, 3), prune=False)
    assert whole.pruned_mass == 0 < pruned.pruned_mass <= 1e-9
    assert np.abs(pruned.marginals() - whole.marginals()).max() < 1e-8


def test_regions_samples_and_counts_of_a_pruned_series():
    post = sc.fit(stepped(7000, 3), sc.GaussianMean(1, 0, 3), sc.Geometric(0.005))
    regions, samples = post.regions(), post.sample(5000, seed=0)
    for alpha in (0.013, 0.05, 0.3, 0.7, 0.97):
        coverage = post.coverage(regions.at(alpha))
        assert 1 - alpha <= coverage < 1 - alpha + 0.01
        assert samples.coverage(regions.at(alpha)) == pytest.approx(coverage, abs=4 * 0.5 / 5000**0.5)
    assert post.count_distribution() @ np.arange(7000) == pytest.approx(post.marginals().sum())


def test_memory_stays_linear_without_changes():
    sc.fit(stepped(13_000, 0), oracle.MODELS["mean"], sc.Geometric(1e-4)).marginals()
    tracemalloc.start()
    sc.fit(stepped(15_000, 0), oracle.MODELS["mean"], sc.Geometric(1e-4)).marginals()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # all the segments would take 900 MB


def test_jobs_beyond_memory_are_refused_with_the_remedy(monkeypatch):
    post = sc.fit(stepped(8000, 0), oracle.MODELS["mean"], sc.Geometric(1e-4))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=2e8))
    with pytest.raises(sc.TooLargeError, match="window="):
        post.regions()
    with pytest.raises(sc.TooLargeError, match="Draw fewer"):
        post.sample(10**9)
    with pytest.raises(sc.TooLargeError, match="Geometric"):
        post.with_prior(sc.FixedCount(4000))
    assert post.regions(window=(100, 600)).coverage(0.1).true >= 0.9


def test_slow_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    sc.fit(stepped(300, 1), oracle.MODELS["mean"], sc.Geometric(0.01))
    assert "Fitting" in capsys.readouterr().err
