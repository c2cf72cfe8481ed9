"""The models that are defined by their predictions, and those that wrap another."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import oracle
import simcred_nb as sc
from simcred_nb._defaults.clock import Clock
from simcred_nb._defaults.grain import grain_of
from simcred_nb._defaults.scales import Kind, Scale
from simcred_nb._inference.scores import Block, Scores, observed
from simcred_nb._input.series import as_series
from simcred_nb._models.filters.beam import Layout, beam_search
from simcred_nb._models.filters.lanes import own_quantities
from simcred_nb._models.selective import Selective

TWO_MODES = sc.NormalMixture([0.7, 0.25, 0.05], [0, 6, 1], [1, 1.5, 8])
SHAPED = {
    "modes": sc.StateSpace(0.8, 0.5, 3, noise=TWO_MODES),
    "modes, wandering": sc.StateSpace(
        0.8, 0.5, 3, drift_sd=0.3, autocorrelation=0.5, swell_sd=1, noise=TWO_MODES
    ),
    "two lags": sc.Autoregressive(sc.StateSpace(2, 0.5, 3, noise=TWO_MODES), [0.9, -0.4], 0, 3),
    "wandering spread": sc.StateSpace(0.8, 0.5, 3, shape=2, spread_memory=0.9),
    "all at once": sc.StateSpace(0.8, 0.5, 3, slope_sd=0.1, noise=TWO_MODES, shape=3, spread_memory=0.9),
    "logarithms": sc.Adjusted(sc.GaussianMean(0.5, 1, 1), transform=sc.Power(0, -20, 5)),
    "logits": sc.Adjusted(sc.GaussianMean(0.5, 0, 1), transform=sc.Logit(-20, 70)),
    "normal scores": sc.Adjusted(sc.GaussianMean(1, 0, 1), transform=sc.NormalScores(TWO_MODES)),
}
DISCRETE = {
    "clumped": sc.Counts(2, 0.5, dispersion=0.7),
    "bursts": sc.Counts(9, 9, dispersion=0.1, swell_sd=0.5, autocorrelation=0.8, exposure=[0.5, 2]),
    "wandering": sc.Counts(2, 0.5, dispersion=0.1, drift_sd=0.2, exposure=[0.5, 2]),
    "hurdle": sc.Hurdle(sc.Adjusted(sc.Counts(2, 0.5), transform=sc.WholeUnits(1)), memory=0.8),
    "hurdle in spells": sc.Hurdle(sc.Adjusted(sc.Counts(2, 0.5), transform=sc.WholeUnits(1)), stickiness=0.6),
    "categories": sc.Categorical([0, 1, 2, 5], 0.5, 0.8),
    "sticky": sc.Categorical([0, 1, 2, 5], stickiness=0.6),
}
LATER = np.array([0.0, 5, 1, 1, 0, 2])


def score(model, y):
    return model.log_marginal(np.array(y, float), np.arange(len(y), dtype=float))


def predictive(model, value):
    """Of a value before LATER, which keep their positions."""
    y = np.array([value, *LATER])
    scores = model.log_marginals(y, np.arange(len(y), dtype=float))
    return math.exp(scores[0] - scores[1])


@pytest.mark.parametrize("name", [name for name in SHAPED if name != "two lags"])
def test_densities_integrate_to_one(name):
    low, high = {"logarithms": (-20, np.inf), "logits": (-20, 70)}.get(name, (-np.inf, np.inf))
    cuts = itertools.pairwise([low, -10, 0, 10, 60, high])
    total = sum(integrate.quad(lambda y: predictive(SHAPED[name], y), a, b)[0] for a, b in cuts)
    assert total == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", DISCRETE)
def test_probabilities_sum_to_one(name):
    values = getattr(DISCRETE[name], "values", range(400))
    assert sum(predictive(DISCRETE[name], value) for value in values) == pytest.approx(1, abs=1e-9)


def test_shaped_noise_against_a_filter_by_quadrature():
    """The level's posterior is worked out on a grid, and replaced by a normal with the same moments."""
    model = sc.StateSpace(0.8, 0.5, 3, drift_sd=0.3, noise=TWO_MODES)
    y = [1.2, 30, 0.4, 5.5, 0.9, 6.1]
    grid = np.linspace(-40, 40, 16_001)
    mean = 0.5
    variance = 9.0
    total = 0.0
    parts = list(zip(TWO_MODES.weights, TWO_MODES.means, TWO_MODES.sds, strict=True))
    for value in y[::-1]:
        noise = sum(w * stats.norm.pdf(value - grid, 0.8 * m, 0.8 * s) for w, m, s in parts)
        joint = stats.norm.pdf(grid, mean, variance**0.5) * noise * (grid[1] - grid[0])
        total += math.log(joint.sum())
        mean = grid @ joint / joint.sum()
        variance = (grid - mean) ** 2 @ joint / joint.sum() + 0.3**2
    assert score(model, y) == pytest.approx(total, abs=1e-8)


def test_the_filters_stay_close_to_the_integral_over_a_constant_level():
    generator = np.random.default_rng(0)
    grid = np.linspace(0.001, 12, 12_000)[:, None]
    counts = generator.negative_binomial(2, 1 / 3, 200)
    heavy = 5 + generator.standard_t(3, 200)
    tails = sc.NormalMixture([0.9, 0.1], [0, 0], [1, 4])
    for model, y, likelihood, prior in [
        (
            sc.Counts(2, 0.5, dispersion=0.5),
            counts,
            stats.nbinom.pmf(counts, 2, 2 / (2 + grid)),
            stats.gamma(2, scale=2),
        ),
        (
            sc.StateSpace(1, 4, 2, noise=tails),
            heavy,
            0.9 * stats.norm.pdf(heavy, grid) + 0.1 * stats.norm.pdf(heavy, grid, 4),
            stats.norm(4, 2),
        ),
    ]:
        integral = special.logsumexp(np.log(likelihood).sum(axis=1) + prior.logpdf(grid[:, 0]), b=0.001)
        assert score(model, y) == pytest.approx(integral, abs=0.5)


def test_special_cases_are_the_closed_forms():
    y = LATER
    exposure = np.resize([0.5, 2], 6)
    assert score(sc.Counts(2, 0.5), y) == pytest.approx(oracle.segment_score(sc.Poisson(2, 0.5), y, y))
    exposed = integrate.quad(
        lambda rate: stats.poisson.pmf(y, rate * exposure).prod() * stats.gamma.pdf(rate, 2, scale=2), 0, 20
    )[0]
    assert score(sc.Counts(2, 0.5, exposure=[0.5, 2]), y) == pytest.approx(math.log(exposed), abs=1e-6)
    tallies = np.array([2, 2, 1, 1])
    dirichlet = stats.dirichlet_multinomial.logpmf(tallies, [0.5] * 4, 6) - math.log(720 / 4)
    assert score(sc.Categorical([5, 0, 1, 2], 0.5), y) == pytest.approx(dirichlet)
    amounts = oracle.segment_score(oracle.MODELS["mean"], np.log(y[y > 0]), y) - np.log(y[y > 0]).sum()
    hurdle = sc.Hurdle(sc.Adjusted(oracle.MODELS["mean"], transform=sc.Power(0)))
    assert score(hurdle, y) == pytest.approx(special.betaln(3, 5) + amounts)


@pytest.mark.parametrize("name", SHAPED | DISCRETE)
def test_blocks_agree_with_single_segments(name):
    model = (SHAPED | DISCRETE)[name]
    y = np.random.default_rng(0).choice([0.0, 1, 2, 5], 150)
    scores = Scores(as_series(y), model, keep=False).of(Block(20, 50, 140))
    for i, j in [(20, 50), (20, 139), (58, 120), (110, 115), (138, 139)]:
        assert scores[j - 50, i - 20] == pytest.approx(score(model, y[i:j]), abs=1e-8)


def test_autoregression_against_its_dense_density():
    y, model = (
        np.random.default_rng(0).normal(size=9),
        sc.Autoregressive(sc.GaussianMean(2, 0.5, 3), [0.9, -0.4], 1, 3),
    )
    whitening = np.eye(9)
    whitening[2:] = 2 * (np.eye(9) - 0.9 * np.eye(9, k=-1) + 0.4 * np.eye(9, k=-2))[2:]
    covariance, back = linalg.block_diag(9 * np.eye(2), 4 * np.eye(7) + 9), np.linalg.inv(whitening)
    mean = back @ np.r_[1, 1, [0.5] * 7]
    assert score(model, y) == pytest.approx(
        stats.multivariate_normal.logpdf(y, mean, back @ covariance @ back.T)
    )
    assert score(model, y[:2]) == pytest.approx(stats.norm.logpdf(y[:2], 1, 3).sum())


@pytest.mark.parametrize(("bend", "exponent"), [((4, 1.5), 6), ((4, 1.5, 2.5), 2.5)])
def test_a_bend_in_one_stretch_against_its_dense_density(bend, exponent):
    y, model = (
        np.random.default_rng(0).normal(size=12),
        sc.StateSpace(1, 0, 2, slope_drift_sd=0.5, bend_near=[bend]),
    )
    # The slope's drift between t and t - 1 reaches position s < t through the lever (t - u - s), 0 < u < 1.
    covariance = 4 + np.eye(12)
    for t in range(1, 12):
        for u, weight in zip(*special.roots_sh_legendre(2), strict=True):
            lever = np.maximum(t - u - np.arange(12), 0)
            covariance += weight * 0.25 / (1 + abs(t - 4) / 9) ** exponent * np.outer(lever, lever)
    assert score(model, y) == pytest.approx(stats.multivariate_normal.logpdf(y, cov=covariance))


def test_joined_segments_start_from_the_next_value():
    y = oracle.data_for(oracle.MODELS["mean"], 7)
    free, joined = sc.StateSpace(0.8, 0.5, 2), sc.StateSpace(0.8, 0.5, 2, jump_sd=1.1)
    scores = {
        (i, j): oracle.segment_score(free if j == 7 else sc.GaussianMean(0.8, y[j], 1.1), y[i:j], y[i:j])
        for i, j in itertools.combinations(range(8), 2)
    }
    log_evidence = oracle.enumerated(scores, sc.Geometric(0.3), 7)[1]
    assert sc.fit(y, joined, sc.Geometric(0.3)).log_evidence == pytest.approx(log_evidence)


def test_levels_are_in_the_datas_units():
    y = np.random.default_rng(0).lognormal(3, 0.1, 400) * np.resize([1, 2], 400)
    logs = sc.Adjusted(sc.GaussianMean(0.1, 0, 9), season=[0, math.log(2)], transform=sc.Power(0))
    level = sc.fit(y, logs, sc.FixedCount(0)).mean_level()
    assert level[:2] == pytest.approx([math.exp(3), 2 * math.exp(3)], rel=0.02)
    y[::4] = 0
    assert sc.fit(y, sc.Hurdle(logs), sc.FixedCount(0)).mean_level()[1] == pytest.approx(
        0.75 * level[1], 0.02
    )
    for model, mean in [(sc.Counts(2, 0.5), 11 / 6.5), (sc.Categorical([0, 1, 2, 5]), 17 / 10)]:
        assert model.level(LATER, LATER) == pytest.approx(np.full(6, mean))


def test_an_unchanging_column_adds_its_evidence_and_nothing_else():
    model = oracle.MODELS["mean"]
    prior = sc.Geometric(0.1)
    y = oracle.data_for(oracle.MODELS["mean"], 100)
    alone = sc.fit(y, model, prior)
    both = sc.fit(np.column_stack([y, y[::-1]]), [model, sc.Unchanging(model)], prior)
    assert both.marginals() == pytest.approx(alone.marginals(), abs=1e-10)
    assert both.log_evidence == pytest.approx(alone.log_evidence + score(model, y))
    assert np.ptp(both.mean_level()[:, 1]) == pytest.approx(0)


def searched(model, y, p, min_length=1):
    layout = Layout(np.arange(len(y) + 1), np.full(len(y), -1))
    return beam_search(model._filter(observed(y, np.arange(len(y), dtype=float))), layout, p, min_length)


@pytest.mark.parametrize(("step", "least"), [(0, 1), (0.7, 1), (5, 1), (5, 30)])
def test_the_beam_is_near_the_exact_posterior(step, least):
    model, t = sc.StateSpace(1, 0, 3), np.arange(600)
    y = step * (t // 150 % 2 + (abs(t - 380) < 2)) + np.random.default_rng(1).normal(size=600)
    quick, exact = searched(model, y, 0.005, least), sc.fit(y, model, sc.Geometric(0.005), min_length=least)
    assert quick.log_evidence == pytest.approx(exact.log_evidence, abs=1)
    assert quick.expected == pytest.approx(exact.marginals().sum(), abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_the_beam_keeps_track_of_faint_changes_in_long_segments(seed):
    generator = np.random.default_rng(seed)
    y = np.repeat(generator.normal(0, 0.3, 5), 2000) + generator.normal(size=10_000)
    quick = searched(sc.StateSpace(1, 0, 2), y, 5e-4)
    exact = sc.fit(y, sc.GaussianMean(1, 0, 2), sc.Geometric(5e-4))
    assert quick.log_evidence == pytest.approx(exact.log_evidence, abs=3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["shares", "kink"])
def test_the_beam_keeps_a_young_segment_that_has_many_parameters_to_pay_for(kind, seed):
    generator, t = np.random.default_rng(seed), np.arange(5000.0)
    if kind == "shares":
        model = sc.Categorical(range(12), 0.5)
        moved = (t >= 3000) & (generator.random(5000) < 0.1)
        y = np.where(moved, 0.0, generator.integers(12, size=5000))
    else:
        model = sc.StateSpace(1, 0, 2, slope_sd=0.01, shape=3)
        y = generator.normal(size=5000) + np.maximum(t - 3000, 0) / 2000
    quick = searched(model, y, 2e-4)
    exact = sc.fit(y, model, sc.Geometric(2e-4))
    assert quick.log_evidence == pytest.approx(exact.log_evidence, abs=4)  # the reach of the search
    assert quick.changes == pytest.approx([3000], abs=400)


def test_the_beam_under_a_hurdle_is_exact_while_it_has_a_lane_for_every_stop():
    y, inner = np.array([0, 0, 1.2, 0.4, 0, 5.1, 6, 0, 0, 0, 4.4, 0]), sc.StateSpace(1, 0, 3)
    column, hurdle = observed(np.where(y == 0, np.nan, y), y), sc.Hurdle(inner, stickiness=0.6)
    layout = Layout(np.searchsorted(column.positions, np.arange(13)), 1 * (y == 0), 0.6)
    exact = sc.fit(y, hurdle, sc.Geometric(0.2)).log_evidence
    assert beam_search(inner._filter(column), layout, 0.2, 1).log_evidence == pytest.approx(exact)


@pytest.mark.parametrize("lags", [(0.999,), (0.5, 0, 0.3)])
def test_the_beam_forgets_the_lags_at_a_change_as_the_model_does(lags):
    y = np.random.default_rng(2).normal(size=120).cumsum() + 20 * (np.arange(120) >= 80)
    y[[5, 32]] = np.nan
    scale = Scale(Kind.REAL, y, Clock(as_series(y)), grain_of(y[~np.isnan(y)]), None, None, lags=lags)
    inner = sc.StateSpace(1 / (1 - sum(lags)), 0, 30)
    quick = beam_search(inner._filter(scale.column), scale.layout, 0.005, 1)
    exact = sc.fit(y, scale.wrapped(inner), sc.Geometric(0.005))
    assert quick.log_evidence + scale.log_jacobian == pytest.approx(exact.log_evidence, abs=0.5)


def test_a_filter_cannot_ask_for_more_room_than_the_state_has():
    assert len(own_quantities(30)) == 30
    with pytest.raises(ValueError, match="holds 32 quantities"):
        own_quantities(31)


def test_a_selective_column_is_a_density_and_starts_afresh_only_near_its_own_changes():
    model = Selective(sc.Bernoulli(), own=(4,), others=(1,))
    fits = [sc.fit(y, model, sc.Geometric(0.3)) for y in itertools.product([0, 1], repeat=6)]
    assert sum(np.exp(each.log_evidence) for each in fits) == pytest.approx(1)
    levels = (post := fits[7]).levels(200, 0)
    assert [np.flatnonzero(np.diff(each)).tolist() for each in levels] == [
        (each[each >= 3] - 1).tolist() for each in post.sample(200, 0)
    ]
