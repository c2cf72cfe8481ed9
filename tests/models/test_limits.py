"""Values that stop at a floor or a ceiling."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import simcred_nb as sc
from simcred_nb._inference.scores import Block, Scores
from simcred_nb._input.series import as_series

TAILS = sc.NormalMixture([0.8, 0.2], [0, 1], [1, 3])
WALK = sc.StateSpace(0.8, 0.5, 3, drift_sd=0.3)
CLIPPED = {
    "walk": sc.Adjusted(WALK, floor=0, ceiling=5),
    "swell": sc.Adjusted(
        sc.StateSpace(0.5, 1, 2, autocorrelation=0.8, swell_sd=2, noise=TAILS), floor=0, ceiling=5
    ),
    "roots": sc.Adjusted(WALK, transform=sc.Power(0.5, -0.1), floor=0, ceiling=5),
    "mirrored roots": sc.Adjusted(WALK, transform=sc.Power(0.5, 5.1, -1), floor=0, ceiling=5),
}
LATER = [0.0, 5, 1.2, 0, 0, 2.5]


def score(model, y):
    return model.log_marginal(np.array(y, float), np.arange(len(y), dtype=float))


@pytest.mark.parametrize("name", CLIPPED)
def test_the_piles_and_the_density_between_them_add_up_to_one(name):
    def predictive(value):
        scores = CLIPPED[name].log_marginals(np.array([value, *LATER]), np.arange(7.0))
        return math.exp(scores[0] - scores[1])

    between = integrate.quad(predictive, 0, 5)[0]
    assert 0.05 < between < 0.95
    assert predictive(0) + between + predictive(5) == pytest.approx(1, abs=1e-6)
    assert predictive(-3) == predictive(0)


@pytest.mark.parametrize("noise", [sc.NormalMixture([1], [0], [1]), TAILS])
def test_against_a_filter_by_quadrature(noise):
    """The level's posterior is worked out on a grid, and replaced by a normal with the same moments."""
    grid = np.linspace(-40, 40, 16_001)
    mean = 0.5
    variance = 9.0
    total = 0.0
    parts = [stats.norm(grid + 0.8 * m, 0.8 * s) for m, s in zip(noise.means, noise.sds, strict=True)]
    for value in LATER[::-1]:
        chances = [getattr(part, {0: "cdf", 5: "sf"}.get(value, "pdf"))(value) for part in parts]
        joint = stats.norm.pdf(grid, mean, variance**0.5) * np.dot(noise.weights, chances) * 0.005
        total += math.log(joint.sum())
        mean = grid @ joint / joint.sum()
        variance = (grid - mean) ** 2 @ joint / joint.sum() + 0.3**2
    model = sc.Adjusted(sc.StateSpace(0.8, 0.5, 3, drift_sd=0.3, noise=noise), floor=0, ceiling=5)
    assert score(model, LATER) == pytest.approx(total, abs=1e-7)


def test_a_constant_level_stays_close_to_tobins_likelihood():
    y = np.maximum(np.random.default_rng(0).normal(-0.3, 1, 200), 0)
    grid = np.arange(-5, 5, 0.001)[:, None]
    likelihood = np.where(y == 0, stats.norm.logcdf(-grid), stats.norm.logpdf(y, grid)).sum(axis=1)
    integral = special.logsumexp(likelihood + stats.norm.logpdf(grid[:, 0], 0, 2), b=0.001)
    assert score(sc.Adjusted(sc.StateSpace(1, 0, 2), floor=0), y) == pytest.approx(integral, abs=0.5)


@pytest.mark.parametrize("name", CLIPPED)
def test_blocks_agree_with_single_segments(name):
    y = np.random.default_rng(0).choice([0.0, 1, 2, 5], 150)
    scores = Scores(as_series(y), CLIPPED[name], keep=False).of(Block(20, 50, 140))
    for i, j in [(20, 50), (20, 139), (58, 120), (110, 115), (138, 139)]:
        assert scores[j - 50, i - 20] == pytest.approx(score(CLIPPED[name], y[i:j]), abs=1e-8)


def test_levels_and_sizes_are_means_of_what_is_recorded():
    def mean(level):
        return level * stats.norm.cdf(level) + stats.norm.pdf(level)

    y = np.maximum(np.random.default_rng(1).normal(np.repeat([-0.5, 1], 1000)), 0)
    post = sc.fit(y, sc.Adjusted(sc.StateSpace(1, 0, 2), floor=0), sc.FixedCount(1))
    assert post.mean_level()[[0, -1]] == pytest.approx([mean(-0.5), mean(1)], abs=0.05)
    change = post.changes().iloc[0]
    assert change.size_low < mean(1) - mean(-0.5) < change.size_high < change.size_low + 0.2
    assert not post.check()


def test_a_long_stretch_far_beyond_a_limit_stays_finite():
    y = np.r_[np.random.default_rng(0).normal(500, 1, 50), np.zeros(400), 500, 501, 499]
    post = sc.fit(y, sc.Adjusted(sc.StateSpace(1, 500, 300), floor=0), sc.Geometric(0.01))
    assert post.map().tolist() == [50, 450]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (WALK, {"floor": 2, "ceiling": 1}, "floor must lie below ceiling"),
        (WALK, {"floor": math.nan}, "floor must be"),
        (WALK, {"floor": 0, "sd": [1] * 6}, "without sd"),
        (sc.Poisson(1, 1), {"ceiling": 5}, "needs a StateSpace"),
        (sc.StateSpace(1, 0, 1, shape=2), {"floor": 0}, "leave out shape"),
        (sc.StateSpace(1, 0, 1, autocorrelation=0.5), {"floor": 0}, "swell_sd"),
    ],
)
def test_limits_that_cannot_work_are_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        sc.fit(LATER, sc.Adjusted(model, **options), sc.Geometric(0.1))
