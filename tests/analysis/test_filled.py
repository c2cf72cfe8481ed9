"""Gaps that were filled before `fit` saw them."""

import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc
from other_series import CHANGE, KINDS, N, T
from simcred_nb._defaults.filled import filled_in

TOLD = "only repeat or interpolate"
FILLS = {
    "forward": pd.Series.ffill,
    "straight": pd.Series.interpolate,
    "straight and rounded": lambda y: y.interpolate().round(3),
}


def noise(seed=0, n=N):
    return np.random.default_rng(seed).normal(size=n)


def with_gaps(seed=0):
    absent = (np.random.default_rng(seed + 100).random(N) < 0.3) & (T % (N - 1) > 0)
    return pd.Series(noise(seed) + 3 * (T >= CHANGE)).mask(absent)


@pytest.mark.parametrize("fill", FILLS.values(), ids=FILLS)
def test_the_filled_positions_are_found(fill):
    for seed in range(10):
        absent = np.flatnonzero(with_gaps(seed).isna())
        assert len(np.setxor1d(filled_in(fill(with_gaps(seed)).to_numpy()), absent)) <= 3


@pytest.mark.parametrize("fill", ["forward", "straight"])
def test_filling_changes_no_answer_and_is_told(fill):
    y = with_gaps()
    post = sc.fit(FILLS[fill](y))
    assert post.marginals() == pytest.approx(sc.fit(y).marginals(), abs=1e-6)
    assert f"{y.isna().sum()} of the values {TOLD}" in post.summary()
    assert TOLD in post.with_prior(sc.Geometric(0.01)).summary()


@pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
def test_they_are_kept_on_request():
    post = sc.fit(with_gaps().ffill(), outliers=None)
    assert TOLD not in post.summary()
    assert "outliers" not in repr(post.model)


def test_a_filled_column_is_named_and_a_held_latest_value_is_no_news():
    y = with_gaps()
    y.iloc[-4:] = np.nan
    summary = sc.fit(pd.DataFrame({"whole": noise(1), "patched": y.ffill()})).summary()
    assert f"values of patched {TOLD}" in summary
    assert "The latest value is among them." in summary
    assert "of whole" not in summary
    assert "unusual" not in summary


def test_units_do_not_matter():
    for fill in FILLS.values():
        y = fill(with_gaps()).to_numpy()
        assert np.array_equal(filled_in(y), filled_in(-3e-9 * y))


@pytest.mark.parametrize(
    "y",
    [
        np.append(25 + noise(n=117), [1000] * 3),
        np.where((T >= 100) & (T < 160), 0.3, noise()),
        np.repeat(noise(n=25), 40),
        np.maximum(noise(), 0),
        0.1 * T,
        np.random.default_rng(3).binomial(trials := (5 * 100 ** (T / N)).astype(int), 0.2) / trials,
    ],
    ids=["three at the end", "long flat line", "steps without noise", "zeros", "counter", "small fractions"],
)
def test_real_flat_and_straight_stretches_stay(y):
    assert len(filled_in(y)) == 0


def test_measured_values_stay():
    for name, kind in KINDS.items():
        y = np.asarray(kind(np.random.default_rng(0), 1.0 * (T >= CHANGE)), float)
        assert all(len(filled_in(column)) == 0 for column in y.reshape(N, -1).T), name
