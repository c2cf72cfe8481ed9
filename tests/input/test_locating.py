"""Dates in place of positions, and seasons by name."""

import datetime

import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc
from simcred_nb._input.locating import rows_of

HOURS = pd.date_range("2024-03-30", periods=96, freq="h", tz="Europe/Berlin")  # summer time begins on day two


@pytest.mark.parametrize(
    ("label", "labels", "rows"),
    [
        ("2024-03-31", HOURS, range(24, 47)),
        (datetime.date(2024, 3, 31), HOURS, range(24, 47)),
        ("2024-03", HOURS, range(47)),
        ("2024-03-30 05:00", HOURS, range(5, 6)),
        ("2024-03-30 05:00+00:00", HOURS, range(6, 7)),
        (HOURS[24], HOURS, range(24, 25)),
        (np.datetime64("2024-03-30T07"), HOURS, range(7, 8)),
        ("2001Q3", pd.period_range("2000", periods=12, freq="Q"), range(6, 7)),
        ("1903", pd.Index([1900, 1903, 1903, 1910]), range(1, 3)),
        ("b", pd.Index(["c", "b", "a"]), range(1, 2)),
    ],
)
def test_a_label_stands_for_all_its_rows(label, labels, rows):
    assert rows_of(label, labels) == rows


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"outliers": ["01/04/2024"]}, "Write it like 2024-04-03"),
        ({"outliers": ["2025-01-01"]}, "no row at that time"),
        ({"season": "year"}, "cover several years"),
        ({"season": "fortnight"}, "one of hour, day, week"),
    ],
)
def test_what_cannot_be_located_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        sc.fit(pd.Series(np.arange(96.0), HOURS), **options)


def test_dates_and_positions_of_outliers_follow_the_rows_into_time_order():
    y = pd.Series(np.random.default_rng(0).normal(size=40), pd.date_range("2024-01-01", periods=40))
    with pytest.warns(UserWarning, match="order"):
        post = sc.fit(y.iloc[np.r_[20:40, :20]], "GaussianMean", outliers=[0, "2024-01-03"])
    assert post.model.outliers == (2, 20)


def test_a_week_of_hourly_values_includes_the_day():
    hours = pd.date_range("2024-01-01", periods=24 * 35, freq="h")
    pattern = np.array(3 * np.sin(2 * np.pi * hours.hour / 24) + 2 * (hours.day_of_week > 4))
    post = sc.fit(pd.Series(pattern + np.random.default_rng(0).normal(size=840), hours), season="Week")
    assert np.corrcoef(np.resize(post.model.season, 840), pattern)[0, 1] > 0.98
    assert post.changes().empty
