"""Draws from a segment's posterior, against dense formulas and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import oracle
import simcred_nb as sc
from simcred_nb._models.base import Column
from simcred_nb._models.dice import Dice

POSITIONS, TIMES = np.array([0, 1, 3, 4, 5, 8, 9, 10]), np.array([0, 1, 3, 3.5, 6, 7, 11, 12])
NORMAL = [name for name, model in oracle.MODELS.items() if hasattr(model, "prior_mean")]


def drawn(model, y, places, times=TIMES, positions=POSITIONS):
    dice = Dice(np.random.default_rng(0), 200_000)
    return model._draw(Column(np.array(y, float), times, positions), np.array(places), dice)


@pytest.mark.parametrize("name", NORMAL)
def test_levels_under_normal_noise(name):
    model = oracle.MODELS[name]
    y = oracle.data_for(model, 8)
    level, noise = oracle.covariances(model, POSITIONS, TIMES)
    gain, centred = level @ np.linalg.inv(level + noise), y - model.prior_mean
    factor = 1
    if shape := getattr(model, "shape", None):
        scale = getattr(model, "scale", shape) + centred @ np.linalg.solve(level + noise, centred) / 2
        factor = scale / (shape + 4 - 1)
    traits = drawn(model, y, POSITIONS)
    assert traits["level"].mean(axis=0) * np.ones(8) == pytest.approx(
        model.prior_mean + gain @ centred, abs=0.01
    )
    assert traits["level"].var(axis=0) * np.ones(8) == pytest.approx(
        factor * np.diag(level - gain @ level), rel=0.02
    )
    if shape and not isinstance(model, sc.StateSpace):
        assert np.mean(traits["spread"] ** 2) == pytest.approx(factor, rel=0.02)


@pytest.mark.parametrize(
    "model", [oracle.MODELS["trend"], sc.StateSpace(0.8, 0.5, 2, slope_sd=0.4, time_step=2)]
)
def test_a_straight_slope_is_per_unit_of_time(model):
    y = 0.3 * TIMES + oracle.data_for(model, 8)
    level, noise = oracle.covariances(model, POSITIONS, TIMES)
    gain, ends = level @ np.linalg.inv(level + noise), np.array([-1, 0, 0, 0, 0, 0, 0, 1]) / 12
    slope = drawn(model, y, [0])["slope"]
    assert slope.mean() == pytest.approx(ends @ gain @ (y - model.prior_mean), abs=0.002)
    if model.shape is None:
        assert slope.var() == pytest.approx(ends @ (level - gain @ level) @ ends, rel=0.02)


@pytest.mark.parametrize("name", sorted(set(oracle.MODELS) - set(NORMAL)))
def test_one_parameter_models(name):
    model = oracle.MODELS[name]
    y = oracle.data_for(model, 8)
    trait, of = {
        "variance": ("spread", np.sqrt),
        "exponential": ("level", np.reciprocal),
        "waits": ("level", np.reciprocal),
    }.get(name, ("level", lambda parameter: parameter))
    draws = drawn(model, y, [0])[trait]
    for power in (1, 2):
        expected = (
            oracle.quadrature(model, y, lambda x, k=power: of(x) ** k)[1] / oracle.quadrature(model, y)[1]
        )
        assert np.mean(draws**power) == pytest.approx(expected, rel=0.01)


def test_a_direction():
    y = np.array([355, 4, 12, 350, 80, 61, 20, 300])

    def density(mean):
        return stats.vonmises.pdf(np.radians(y), 0.7, mean).prod()

    expected = integrate.quad(
        lambda mean: density(mean) * np.exp(1j * mean), -np.pi, np.pi, complex_func=True
    )[0]
    points = np.exp(1j * np.radians(drawn(sc.Circular(0.7), y, [0])["level"]))
    assert points.mean() == pytest.approx(expected / integrate.quad(density, -np.pi, np.pi)[0], abs=0.005)


def test_shares():
    shares = drawn(sc.Categorical((1, 2, 5), 0.5), [1, 5, 5, 5, 1, 5, 5, 5], [4])
    assert stats.kstest(shares[1.0].ravel(), stats.beta(2.5, 7).cdf).statistic < 0.005


def test_a_transformed_level_is_the_mean_and_as_unsure():
    y, times = np.random.default_rng(0).lognormal(2, 1, 4000), np.arange(4000)
    level = drawn(sc.Adjusted(sc.GaussianMean(1, 0, 9), transform=sc.Power(0)), y, [0], times, times)["level"]
    assert level.mean() == pytest.approx(y.mean(), rel=0.02)
    assert level.std() == pytest.approx(y.std() / 4000**0.5, rel=0.15)
