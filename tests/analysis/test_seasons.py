"""Cycles that compete with each other and with changes; and spikes, named or found."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, windows

import simcred_nb as sc
from simcred_nb._defaults.detrending import _whitened, regression_within_segments
from simcred_nb._defaults.periods import tukey_window
from simcred_nb._defaults.rates import moved, rate_for_all, rate_grid

WEEK = np.array([-10, -12, -8, -3, 8, 25, 0])


def daily(values):
    return pd.Series(values, pd.date_range("2021-01-01", periods=len(values)))


def said(post):
    return " ".join(post.choices)


def sales(n, year, seed=0):
    t = np.arange(n)
    noise = lfilter([0.87], [1, -0.5 * bool(year)], np.random.default_rng(seed).normal(0, 8, n))
    return daily(200 + WEEK[t % 7] + year * np.sin(2 * np.pi * t / 365.25) + 30 * (t >= 365) + noise)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n", "year", "cycles"), [(731, 0, "the week;"), (1096, 20, "the week and the year")]
)
def test_a_step_and_a_yearly_season_are_told_apart(n, year, cycles, seed):
    post = sc.fit(sales(n, year, seed))
    (change,) = post.changes().query("happened >= 0.9").itertuples()
    assert (change.most_probable, change.size) == (pytest.approx(365, abs=2), pytest.approx(30, abs=6))
    assert f"a season of {cycles}" in said(post)


@pytest.mark.parametrize(
    ("season", "cycles"),
    [
        ("Weekly", "the week;"),
        (["yearly", "week"], "the week and the year"),
        ([7, "year"], "period 7 and the year"),
    ],
)
def test_seasons_are_asked_for_by_name_or_in_a_list(season, cycles):
    assert f"a season of {cycles}" in said(sc.fit(sales(731, 0), "GaussianMean", season=season))


@pytest.mark.parametrize("season", [["week", "fortnight"], [7, 1], ["auto", "week"], [[7]]])
def test_a_list_with_what_is_no_cycle_is_refused(season):
    with pytest.raises((ValueError, TypeError), match="season"):
        sc.fit(sales(100, 0), season=season)


def test_a_regression_within_segments_is_least_squares_beside_the_steps_that_are_needed():
    generator, t = np.random.default_rng(0), np.arange(600)
    design = np.column_stack([np.sin(t / 30), np.cos(t / 30)])
    z = design @ [3, -1] + 5 * (t >= 200) + np.diff(generator.normal(size=601))  # no positive memory
    found = regression_within_segments(z, design, np.array([90, 200, 430]))
    expected = np.linalg.lstsq(np.column_stack([design, t < 200, t >= 200]), z, rcond=None)[0][:2]
    assert np.linalg.solve(found.gram, found.moments) == pytest.approx(expected, abs=0.01)
    assert found.freedom == len(z) - 4


def test_a_spike_in_small_counts_is_an_outlier():
    y = np.random.default_rng(0).poisson(np.repeat([3, 7], 100))
    y[40] = 22
    post = sc.fit(y)
    assert post.changes().most_probable.tolist() == [pytest.approx(100, abs=5)]
    assert "Set aside 1 outlier, at position 40" in said(post)


def test_named_outliers_replace_those_that_are_found_or_add_to_them():
    y = np.random.default_rng(0).normal(size=100) + 30 * (np.arange(100) == 70)
    assert "at position 20;" in said(sc.fit(y, outliers=[20]))
    assert "at position 20, 70;" in said(sc.fit(y, outliers=[20, "auto"]))


@pytest.mark.parametrize("count", [0, 3, 40])
def test_one_rate_stands_for_the_grid(count):
    n = 10**5
    rates, log_priors = rate_grid(n, False)
    rate, log_share = rate_for_all(n, False, count)
    for k in (count, count + 1):  # the prior probability of one set of k changes
        mixed = np.logaddexp.reduce(log_priors + moved(n, 0.5, k, rates))
        assert log_share + moved(n, 0.5, k, rate) == pytest.approx(mixed, abs=0.01)


@pytest.mark.parametrize("n", [5, 10, 11, 300])
def test_the_taper_is_scipys(n):
    assert tukey_window(n) == pytest.approx(windows.tukey(2 * n + 1, 0.2)[1::2], abs=1e-12)


def test_whitening_inverts_the_covariance_of_noise_and_a_walk():
    generator = np.random.default_rng(0)
    links = generator.uniform(0.1, 5, 11) * (np.arange(11) != 4)
    table = generator.standard_normal((12, 3))
    differences = np.diff(np.eye(12), axis=0)
    matrix = np.eye(12) + differences.T @ np.diag(links) @ differences
    whitened, log_determinant = _whitened(table, links)
    assert whitened == pytest.approx(table - np.linalg.solve(matrix, table))
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
