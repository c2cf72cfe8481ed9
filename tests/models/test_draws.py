"""Joint draws of the level, against dense formulas, quadrature and enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.signal import lfilter

import oracle
import simcred_nb as sc
from simcred_nb._inference.fitted import Component, Fit
from simcred_nb._input.series import as_series
from simcred_nb._models.base import Column
from simcred_nb._models.paths import Segmentations

POSITIONS = np.array([0, 1, 3, 4, 5, 8, 9, 10])
ALL_TIMES = np.array([0, 1, 2.5, 3, 3.5, 6, 6.2, 6.5, 7, 11, 12])
TIMES = ALL_TIMES[POSITIONS]
NORMAL = [name for name, model in oracle.MODELS.items() if hasattr(model, "prior_mean")]


def drawn(model, y, changes=(), times=ALL_TIMES, positions=POSITIONS, count=200_000):
    cuts = Segmentations(np.tile([0, *changes], count), times, np.random.default_rng(0))
    return model._draw(Column(np.array(y, float), times[positions], positions), cuts)


def posterior(model, y, positions, times, seen=slice(None)):
    """The mean and the covariance of one segment's level, and the mean of the unknown variance."""
    level, noise = oracle.covariances(model, positions, times)
    total, centred = (level + noise)[seen][:, seen], y - model.prior_mean
    gain = level[:, seen] @ np.linalg.inv(total)
    factor = 1
    if shape := getattr(model, "shape", None):
        scale = getattr(model, "scale", shape) + centred @ np.linalg.solve(total, centred) / 2
        factor = scale / (shape + len(y) / 2 - 1)
    return model.prior_mean + gain @ centred, factor * (level - gain @ level[seen]), factor


@pytest.mark.parametrize("changes", [(), (4,)])
@pytest.mark.parametrize("name", NORMAL)
def test_levels_under_normal_noise_are_jointly_right(name, changes):
    model = oracle.MODELS[name]
    y = oracle.data_for(model, 8)
    traits, mean, covariance = drawn(model, y, changes), np.empty(8), np.zeros((8, 8))
    for start, stop in itertools.pairwise([0, *np.searchsorted(POSITIONS, changes), 8]):
        part = slice(start, stop)
        mean[part], covariance[part, part], factor = posterior(model, y[part], POSITIONS[part], TIMES[part])
    level = traits["level"][:, POSITIONS]
    assert level.mean(axis=0) == pytest.approx(mean, abs=0.01)
    assert np.cov(level.T) == pytest.approx(covariance, rel=0.02, abs=0.01 * covariance.max())
    if "spread" in traits and not isinstance(model, sc.StateSpace):
        assert np.mean(traits["spread"][:, -1] ** 2) == pytest.approx(factor, rel=0.02)


@pytest.mark.parametrize(
    "model",
    [oracle.MODELS["drift"], sc.StateSpace(0.8, 0.5, 2, drift_sd=0.5, slope_sd=0.4, time_step=2)],
)
def test_a_gap_in_a_wandering_level_is_a_brownian_bridge(model):
    y = oracle.data_for(model, 8)
    mean, covariance, _ = posterior(model, y, np.arange(11), ALL_TIMES, POSITIONS)
    level = drawn(model, y)["level"]
    assert level.mean(axis=0) == pytest.approx(mean, abs=0.01)
    assert np.cov(level.T) == pytest.approx(covariance, abs=0.005)


def test_a_change_within_a_gap_parts_it():
    model, y = sc.StateSpace(1e-4, 0, 99, slope_sd=9, time_step=1), np.where(POSITIONS > 6, 50, 2 * TIMES)
    for changes in ([7], [6, 7]):  # a segment without values is part of the next
        level = drawn(model, y, changes, count=2)["level"][1]
        assert level == pytest.approx(np.where(np.arange(11) >= changes[0], 50, 2 * ALL_TIMES), abs=0.01)


@pytest.mark.parametrize(
    "model", [oracle.MODELS["trend"], sc.StateSpace(0.8, 0.5, 2, slope_sd=0.4, time_step=2)]
)
def test_a_straight_slope_is_per_unit_of_time(model):
    y, ends = 0.3 * TIMES + oracle.data_for(model, 8), np.array([-1, 0, 0, 0, 0, 0, 0, 1]) / 12
    mean, covariance, _ = posterior(model, y, POSITIONS, TIMES)
    slope = drawn(model, y)["slope"][:, 0]
    assert slope.mean() == pytest.approx(ends @ mean, abs=0.002)
    assert slope.var() == pytest.approx(ends @ covariance @ ends, rel=0.02)


@pytest.mark.parametrize("name", sorted(set(oracle.MODELS) - set(NORMAL)))
def test_one_parameter_models(name):
    model = oracle.MODELS[name]
    y = oracle.data_for(model, 8)
    trait, of = {
        "variance": ("spread", np.sqrt),
        "exponential": ("level", np.reciprocal),
        "waits": ("level", np.reciprocal),
    }.get(name, ("level", lambda parameter: parameter))
    for part, draws in [
        (y, drawn(model, y)[trait][:, 0]),
        (y[1:], drawn(model, y, [1])[trait][:, -1]),
    ]:
        for power in (1, 2):
            moment = oracle.quadrature(model, part, lambda x, k=power: of(x) ** k)[1]
            assert np.mean(draws**power) == pytest.approx(
                moment / oracle.quadrature(model, part)[1], rel=0.01
            )


def test_counts_without_options_are_drawn_as_poisson_and_binomial():
    y = np.array([1, 0, 2, 5, 3, 4, 4, 6])
    assert (
        stats.kstest(drawn(sc.Counts(2, 0.5), y, [4])["level"][:, 6], stats.gamma(24, 0, 1 / 5.5).cdf)[0]
        < 0.005
    )
    level = drawn(sc.Adjusted(sc.Counts(2, 3), trials=[9]), y, [4])["level"]
    assert stats.kstest(level[:, 0], stats.beta(5, 27).cdf)[0] < 0.005


def test_a_direction():
    y = np.array([355, 4, 12, 350, 80, 61, 20, 300])

    def density(mean):
        return stats.vonmises.pdf(np.radians(y), 0.7, mean).prod()

    expected = integrate.quad(
        lambda mean: density(mean) * np.exp(1j * mean), -np.pi, np.pi, complex_func=True
    )[0]
    points = np.exp(1j * np.radians(drawn(sc.Circular(0.7), y)["level"]))
    assert points.mean() == pytest.approx(expected / integrate.quad(density, -np.pi, np.pi)[0], abs=0.005)


def test_shares():
    shares = drawn(sc.Categorical((1, 2, 5), 0.5), [1, 5, 5, 5, 1, 5, 5, 5])
    assert stats.kstest(shares[1.0][:, 4], stats.beta(2.5, 7).cdf).statistic < 0.005


def one_segment(model, y, count=2000):
    return drawn(model, y, (), np.arange(len(y), dtype=float), np.arange(len(y)), count)


def test_a_transformed_level_is_the_mean_and_as_unsure():
    y = np.random.default_rng(0).lognormal(2, 1, 4000)
    level = one_segment(sc.Adjusted(sc.GaussianMean(1, 0, 9), transform=sc.Power(0)), y)["level"]
    assert level.mean() == pytest.approx(y.mean(), rel=0.02)
    assert level.std() == pytest.approx(y.std() / 4000**0.5, rel=0.15)


WALK = np.random.default_rng(1).normal(0, 0.02, 200).cumsum()


@pytest.mark.parametrize(
    ("model", "make", "to_normal", "noise_sd"),
    [
        (sc.Counts(1, 1e-3, drift_sd=0.02), lambda r: r.poisson(400 * np.exp(WALK)), np.log, 0.05),
        (
            sc.Adjusted(sc.Counts(1, 1, drift_sd=0.02), trials=[1600]),
            lambda r: r.binomial(1600, 1 / (1 + np.exp(-WALK))),
            lambda share: np.log(share / (1 - share)),
            0.05,
        ),
        (sc.Circular(100, 2 * np.pi, drift_sd=0.02), lambda r: r.vonmises(WALK, 100), np.asarray, 0.1),
    ],
    ids=["counts", "trials", "angles"],
)
def test_wandering_filters_agree_with_the_normal_one_where_their_noise_is_nearly_normal(
    model, make, to_normal, noise_sd
):
    y = make(np.random.default_rng(0))
    z, t = to_normal(y / getattr(model, "trials", [1])[0]), np.arange(200)
    mean, covariance, _ = posterior(sc.DriftingMean(noise_sd, 0.02, 0, 30), z, t, t)
    level, inner = to_normal(one_segment(model, y, 20_000)["level"]), np.ix_(*[[0, 97, 100, 199]] * 2)
    assert level.mean(axis=0) == pytest.approx(mean, abs=0.01)
    assert np.cov(level.T)[inner] == pytest.approx(covariance[inner], rel=0.2, abs=3e-5)


def test_a_wandering_spread_is_held_by_its_band():
    sds = np.exp(np.sin(np.arange(3000) / 150))
    y = sds * np.random.default_rng(0).normal(size=3000)
    spread = one_segment(sc.StateSpace(1, 0, 1, shape=0.7, spread_memory=0.97), y, 400)["spread"]
    low, high = np.quantile(spread, [0.025, 0.975], axis=0)
    assert np.mean((low < sds) & (sds < high)) > 0.9
    assert np.median(high / low) < 1.8


def test_the_mean_of_autoregressive_values_is_as_unsure_as_their_long_run_variance_says():
    y = 3 + lfilter([1], [1, -0.5, -0.3], np.random.default_rng(0).normal(size=900))
    level = one_segment(sc.Autoregressive(sc.GaussianMean(5, 0, 99), (0.5, 0.3), 0, 9), y)["level"]
    assert (level.mean(), level.std()) == pytest.approx((y.mean(), 5 / 30), abs=0.01)


@pytest.mark.parametrize("slope_sd", [0, 0.2])
def test_autoregressive_levels_have_the_closed_form_of_a_regression_on_the_innovations(slope_sd):
    phi = np.array([0.5, 0.3])
    n = 40
    change = 25
    t = np.arange(n, dtype=float)
    y = 3 + t / 9 + lfilter([1], [1, *-phi], np.random.default_rng(0).normal(size=n))
    model = sc.Autoregressive(sc.StateSpace(5, 1, 8, slope_sd=slope_sd), tuple(phi), 0, 9)
    levels = drawn(model, y, [change], t, np.arange(n), 100_000)["level"]
    for own in np.split(np.arange(n), [change]):
        later = own[2:]
        u = (y[later] - phi[0] * y[later - 1] - phi[1] * y[later - 2]) / (1 - phi.sum())
        # The prior is for the level and the slope at the segment's last value.
        design, prior = np.column_stack([later**0, later - own[-1]]), np.diag([8**2, slope_sd**2])
        gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + 5**2 * np.eye(len(u)))
        # The mean of y obeys the recursion without its noise, here from long before the segment.
        long_run = np.column_stack([np.ones(999), np.arange(-998, 1)])
        response = lfilter([1 - phi.sum()], [1, *-phi], long_run, axis=0)[-len(own) :]
        mean = response @ ([1, 0] + gain @ (u - 1))
        covariance = response @ (prior - gain @ design @ prior) @ response.T
        assert levels[:, own].mean(axis=0) == pytest.approx(mean, abs=0.03)
        assert np.cov(levels[:, own].T) == pytest.approx(covariance, abs=0.02 * covariance.max())
        assert model.level(y[own], t[own]) == pytest.approx(mean)


def test_the_level_of_a_walk_is_the_data_and_only_its_gaps_are_drawn():
    y = np.random.default_rng(0).normal(size=200).cumsum()
    y[90:95] = np.nan
    walk = sc.Autoregressive(sc.GaussianMean(100, 0, 5), (0.99,), 0, 9)
    levels, is_seen = sc.fit(y, walk, sc.Geometric(0.02)).levels(50, seed=0), np.isfinite(y)
    assert (levels[:, is_seen] == y[is_seen]).all()
    assert (levels[:, ~is_seen].std(axis=0) > 0.4).all()


def test_an_average_never_mixes_a_level_that_is_the_data_with_one_that_is_not():
    y = np.random.default_rng(0).normal(size=60).cumsum()
    models = sc.Autoregressive(sc.GaussianMean(100, 0, 5), (0.99,), 0, 9), sc.DriftingMean(0.3, 1, 0, 9)
    prior = sc.Geometric(0.01)
    for odds in (30, 3, 1 / 3):
        weights = np.log([odds, 1]) - [sc.fit(y, model, prior).log_evidence for model in models]
        parts = [Component(model, prior, weight) for model, weight in zip(models, weights, strict=True)]
        post = sc.Posterior(Fit(as_series(y), parts))
        assert (post.levels(80, seed=0) == y).all(axis=1).mean() == (odds == 30)
        assert np.allclose(post.mean_level(), y) == (odds == 30)


def test_levels_mix_over_changepoints_as_enumeration_does():
    model, prior = sc.GaussianMean(1, 0, 3), sc.Geometric(0.3)
    y, first, second = np.array([0.1, -0.4, 1.6, 3.2, 2.6]), np.zeros(5), np.zeros((5, 5))
    for changes, weight in oracle.enumerated(oracle.all_scores(model, y), prior, 5)[0].items():
        segment = np.searchsorted(changes, np.arange(5), "right")
        together = segment[:, None] == segment
        covariance = together / (together.sum(axis=1) + 1 / 9)
        first += weight * covariance @ y
        second += weight * (covariance + np.outer(covariance @ y, covariance @ y))
    levels = sc.fit(y, model, prior).levels(100_000, seed=0)
    assert levels.mean(axis=0) == pytest.approx(first, abs=0.01)
    assert np.cov(levels.T) == pytest.approx(second - np.outer(first, first), abs=0.02)


def test_a_level_jumps_where_the_sample_of_the_same_seed_has_its_changes():
    post = sc.fit(sc.datasets.gaussian_example(), "GaussianMean")
    jumps = [1 + np.flatnonzero(np.diff(level)) for level in post.levels(50, seed=3)]
    assert [each.tolist() for each in jumps] == [each.tolist() for each in post.sample(50, seed=3)]
    assert np.array_equal(post.levels(5, seed=3), post.levels(5, seed=3))
    assert post.levels(0).shape == (0, post.n)


class Median(sc.SegmentModel):
    def log_marginal(self, y, times):
        return -np.abs(y - np.median(y)).sum() - 3

    def level(self, y, times):
        return np.median(y)


MEAN = sc.GaussianMean(1, 1, 3)
EVERY_KIND = [
    Median(),
    sc.Hurdle(MEAN, value=1, memory=0.9),
    sc.Unchanging(MEAN),
    sc.Autoregressive(sc.GaussianMeanVariance(1, 1, 2, 2), (0.3, 0.2), 1, 2),
    sc.Autoregressive(MEAN, (0.99,), 1, 2),
    sc.Adjusted(sc.LinearTrend(1, 1, 3, 0.3, 99), transform=sc.Power(1 / 3, -1)),
    sc.Adjusted(sc.GaussianMean(0.5, 0, 1), transform=sc.Logit(-1, 9), season=(-0.4, 0.4)),
    sc.Adjusted(sc.StateSpace(1, 1, 2, slope_sd=0.05), floor=0),
    sc.StateSpace(1, 1, 2, drift_sd=0.1, noise=sc.NormalMixture((9, 1), (0, 1), (1, 4)), shape=3),
    sc.Counts(2, 1, dispersion=0.1, drift_sd=0.05),
    sc.Counts(2, 1, swell_sd=0.3, autocorrelation=0.5),
    sc.Categorical(range(9), memory=0.95),
    sc.Circular(9, 24, drift_sd=0.1, shape=3, spread_memory=0.9),
    *oracle.MODELS.values(),
]


@given(st.sampled_from(EVERY_KIND), st.lists(st.booleans(), min_size=1, max_size=12), st.integers(0, 99))
def test_levels_are_finite_whatever_is_missing(model, missing, seed):
    y = np.clip(
        oracle.data_for(model, len(missing) + 1, seed).round(), 1 * (model in oracle.MODELS.values()), 8
    )
    y = np.minimum(y, 1) if isinstance(model, sc.Bernoulli) else y
    y[np.flatnonzero(np.roll([*missing, False], seed))] = np.nan
    days = np.random.default_rng(seed).integers(0, 3, len(y)).cumsum()
    frame = pd.DataFrame({"a": y, "b": y[::-1]}, pd.Timestamp("2024") + pd.to_timedelta(days, "D"))
    levels = sc.fit(frame, model, sc.Geometric(0.4)).levels(30, seed)
    assert levels.shape == (30, len(y), 2)
    assert np.isfinite(levels).all()


@pytest.mark.parametrize("model", EVERY_KIND[:13], ids=lambda model: type(model).__name__)
def test_levels_average_to_the_mean_level(model):
    y = np.random.default_rng(0).binomial(8, np.repeat([0.2, 0.6], 60)).astype(float)
    post = sc.fit(y, model, sc.FixedCount(1))
    pairs = post.levels(4000, seed=0).mean(axis=0) - post.mean_level()
    assert np.abs(pairs.reshape(-1, 2).mean(axis=1)).mean() < 0.06  # pairs, since one has a season of two
