"""Values that near a limit without reaching it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import simcred_nb as sc
from simcred_nb._defaults.limits import fit_limits

T = np.arange(300)


def logits(seed=0):
    return T / 37 - 4 + np.random.default_rng(seed).normal(0, 0.1, 300)


def limits_of(y):
    transform = fit_limits(y, 0.0)[0]
    return (transform.low, transform.high) if isinstance(transform, sc.Logit) else (transform.origin,)


@pytest.mark.parametrize(
    ("y", "limits"),
    [
        (100 * expit(logits()), (0, 100)),
        (7 + 100 * expit(logits()), (7, 107)),
        (50 - np.exp(logits()), (50,)),
    ],
)
def test_limits_are_recovered(y, limits):
    assert limits_of(y) == pytest.approx(limits, abs=0.5)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([-1e9, -1.0, 3e-7, 40.0]))
def test_limits_follow_the_unit(seed, factor):
    y = 3 + expit(logits(seed))
    assert sorted(np.array(limits_of(y * factor)) / factor) == pytest.approx(limits_of(y))


def test_plain_noise_and_plain_growth_get_no_limits():
    for seed in range(5):
        assert fit_limits(np.random.default_rng(seed).normal(size=300), 0.0) is None
        assert fit_limits(np.exp(logits(seed)), 0.0) is None


def test_a_step_in_a_share_is_found_and_a_stray_beyond_its_limit_is_set_aside(tmp_path):
    y = 100 * expit(logits() + 0.6 * (T >= 180))
    y[60] = 999
    post = sc.fit(y)
    assert post.marginals()[180] > 0.95
    assert post.model.outliers == (60,)
    assert post.model.transform.high == pytest.approx(100, abs=0.5)
    assert "logit scale" in post.summary()
    assert np.abs(post.mean_level() - 100 * expit(T / 37 - 4 + 0.6 * (T >= 180))).max() < 1.5
    post.regions().save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.1) == post.regions().coverage(0.1)


def test_the_level_of_a_seasonal_share_is_its_mean_over_the_cycle():
    season = 2 * np.sin(np.arange(12) * np.pi / 6)
    y = expit(2 + season[T % 12] + (T >= 180) + np.random.default_rng(0).normal(0, 0.05, 300))
    model = sc.Adjusted(sc.GaussianMean(0.05, 0, 5), season=season, transform=sc.Logit())
    change = sc.fit(y, model, sc.Geometric(0.01)).changes().iloc[0]
    assert [change.before, change.after] == pytest.approx([y[:180].mean(), y[180:].mean()], abs=0.002)
