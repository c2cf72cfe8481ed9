"""Counts whose rate comes and goes."""

import math

import numpy as np
import pytest
from scipy import special, stats

import simcred_nb as sc
from other_series import filtered

LOGS = np.linspace(-9, 9, 721)


def latent(generator, sd, rho, n=300):
    return np.r_[
        tuple(filtered(generator.normal(0, sd * (1 - rho**2) ** 0.5, 600), rho) for _ in range(n // 300))
    ]


def on_a_grid(likelihoods, sd, rho):
    """The exact evidence of an AR(1) term, by summing over its values."""
    step = stats.norm.pdf(LOGS, rho * LOGS[:, None], sd * (1 - rho**2) ** 0.5) * (LOGS[1] - LOGS[0])
    belief = stats.norm.pdf(LOGS, 0, sd) * (LOGS[1] - LOGS[0])
    total = 0.0
    for likelihood in likelihoods:
        total += math.log(belief @ likelihood)
        belief = belief * likelihood / (belief @ likelihood) @ step
    return total


@pytest.mark.parametrize(
    ("rate", "sd", "rho", "dispersion"), [(2, 1.5, 0.9, 0), (40, 0.3, 0.6, 0), (9, 0.8, 0.9, 0.5)]
)
def test_counts_stay_close_to_the_sum_over_all_paths(rate, sd, rho, dispersion):
    generator = np.random.default_rng(0)
    size = 1 / max(dispersion, 1e-9)
    y = generator.negative_binomial(
        size, size / (size + rate * np.exp(latent(generator, sd, rho) - sd**2 / 2))
    )
    likelihoods = stats.nbinom.pmf(y[:, None], size, size / (size + rate * np.exp(LOGS - sd**2 / 2)))
    model = sc.Counts(1e6, 1e6 / rate, dispersion=dispersion, swell_sd=sd, autocorrelation=rho)
    assert sc.fit(y, model, sc.FixedCount(0)).log_evidence == pytest.approx(
        on_a_grid(likelihoods, sd, rho), abs=2
    )


@pytest.mark.parametrize(("trials", "share"), [(5, 0.3), (200, 0.02), (30, 0.9)])
def test_successes_stay_close_to_the_sum_over_all_paths(trials, share):
    generator = np.random.default_rng(0)
    y = generator.binomial(trials, special.expit(special.logit(share) + latent(generator, 1, 0.85)))
    likelihoods = stats.binom.pmf(y[:, None], trials, special.expit(special.logit(share) + LOGS))
    model = sc.Counts(1e6 * share, 1e6 * (1 - share), swell_sd=1, autocorrelation=0.85)
    post = sc.fit(y, model, sc.FixedCount(0), trials=trials)
    assert post.log_evidence == pytest.approx(on_a_grid(likelihoods, 1, 0.85), abs=2)


@pytest.mark.parametrize("trials", [None, 20])
def test_sizes_hold_the_change_of_the_mean_and_the_residuals_pass(trials):
    generator, logs = np.random.default_rng(1), np.repeat([-1.0, 1], 1500)
    link = special.expit if trials else np.exp
    model = sc.Counts(1, 1, swell_sd=0.8, autocorrelation=0.7)
    rates = link(logs + latent(generator, 0.8, 0.7, 3000))
    y = generator.binomial(trials, rates) if trials else generator.poisson(rates)
    before, after = (stats.norm(log, 0.8).expect(link, lb=-9, ub=9) for log in (-1, 1))
    post = sc.fit(y, model, sc.FixedCount(1), trials=trials)
    change = post.changes().iloc[0]
    assert post.mean_level()[[0, -1]] == pytest.approx([before, after], rel=0.12)
    assert change.size_low < after - before < change.size_high < change.size_low + 0.3 * (after - before)
    assert not post.check()


def test_huge_counts_beside_long_silences_stay_finite():
    y = np.r_[np.zeros(200), np.full(30, 3e9), np.zeros(70)]
    post = sc.fit(y, sc.Counts(0.1, 1e-9, swell_sd=0.3, autocorrelation=0.9), sc.Geometric(0.01))
    assert post.map().tolist() == [200, 230]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"autocorrelation": 0.5}, "needs a swell_sd"),
        ({"swell_sd": 1, "autocorrelation": -0.5}, "autocorrelation"),
    ],
)
def test_impossible_swells_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sc.Counts(1, 1, **options)
