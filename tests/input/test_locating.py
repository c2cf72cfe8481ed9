"""Dates in place of positions, and seasons by name."""

import datetime

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simcred_nb as sc
from simcred_nb._reading.locating import Locator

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
        (np.datetime64("2024-03-31"), HOURS, range(24, 47)),
        ("2024033007", HOURS, range(7, 8)),
        ("202403300700", HOURS, range(7, 8)),
        ("20240330070000", HOURS, range(7, 8)),
        ("2001Q3", pd.period_range("2000", periods=12, freq="Q"), range(6, 7)),
        ("1903", pd.Index([1900, 1903, 1903, 1910]), range(1, 3)),
        ("2001-08-15", pd.period_range("2000", periods=12, freq="Q"), range(6, 7)),
        ("1899.083333", pd.Index(1899 + np.arange(12) / 12), range(1, 2)),
        ("2h", pd.to_timedelta(np.arange(9), "h"), range(2, 3)),
        ("1650", pd.DatetimeIndex(np.arange("1648", "1653", dtype="M8[Y]").astype("M8[s]")), range(2, 3)),
        ("b", pd.Index(["b", "a", "b"]), [0, 2]),
        ("b", pd.Index(["c", "b", "a"]), range(1, 2)),
    ],
)
def test_a_label_stands_for_all_its_rows(label, labels, rows):
    assert Locator(labels, "points").positions(label).tolist() == list(rows)


DAYS = pd.date_range("2008-11-01", "2010-03-01")
SPELLINGS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d %b %Y",
    "%B %d, %Y",
    "%a %d %B %Y",
    "%G-W%V-%u",
]


@given(st.sampled_from(list(DAYS)), st.sampled_from(SPELLINGS))
def test_the_usual_spellings_of_a_day_are_read(day, spelling):
    assert DAYS[Locator(DAYS, "points").positions(day.strftime(spelling))].tolist() == [day]


@pytest.mark.parametrize(
    ("label", "first", "last"),
    [
        ("2009", "2009-01-01", "2009-12-31"),
        ("Feb 2009", "2009-02-01", "2009-02-28"),
        ("200902", "2009-02-01", "2009-02-28"),
        ("02.2009", "2009-02-01", "2009-02-28"),
        (np.datetime64("2009-02"), "2009-02-01", "2009-02-28"),
        (np.datetime64("2009"), "2009-01-01", "2009-12-31"),
        ("02/2009", "2009-02-01", "2009-02-28"),
        ("2009-10", "2009-10-01", "2009-10-31"),
        ("Q2 2009", "2009-04-01", "2009-06-30"),
        ("2009-W02", "2009-01-05", "2009-01-11"),
        ("13/02/2009", "2009-02-13", "2009-02-13"),
        ("2/13/2009", "2009-02-13", "2009-02-13"),
    ],
)
def test_a_period_is_all_of_its_days(label, first, last):
    assert DAYS[Locator(DAYS, "points").positions(label)].equals(pd.date_range(first, last))


@pytest.mark.parametrize(
    "label",
    [
        "01/02/2009",
        "Feb 09",
        "2009-2010",
        "2009-01-05 to 2009-03-01",
        "2009-02-30",
        "2008-09",
        "5",
        "",
        pd.NaT,
    ],
)
def test_a_date_that_could_be_misread_or_has_no_row_is_refused(label):
    with pytest.raises(ValueError, match=r"Write it like 2010-03-01|no row at that time"):
        Locator(DAYS, "points").positions([label])


@pytest.fixture(scope="module")
def yearly():
    years = pd.Index(np.arange(1871, 1971), name="year")
    y = pd.Series(np.random.default_rng(0).normal(size=100) + 1.5 * (years >= 1899), years)
    return sc.fit(y, sc.GaussianMean(1, 0, 3), sc.Geometric(0.02))


def arrow_tips(ax):
    return [each.xy[0] for each in ax.figure.axes[0].texts if each.arrow_patch]


QUESTIONS = {
    "sensitivity": lambda post, t: post.sensitivity([t, 3]),
    "coverage": lambda post, t: post.coverage([t]),
    "importance": lambda post, t: post.regions().importance(t),
    "sensitivity of samples": lambda post, t: post.sample(99, 0).sensitivity([t]),
    "coverage of samples": lambda post, t: post.sample(99, 0).coverage({t}),
    "window": lambda post, t: post.regions((t, 60)).at(0.1).tolist(),
    "window of a plot": lambda post, t: post.plot(window=(t, 60)).get_xlim(),
    "window of the sliders": lambda post, t: sc.explore(post, window=(t, 60)).window.value,
    "marks": lambda post, t: arrow_tips(post.plot(marks=[t])),
    "outliers": lambda post, t: (
        sc.fit(post._core.series.frame(), "GaussianMean", outliers=[t]).model.outliers
    ),
    "at": lambda post, t: post.at(t).to_dict(),
    "positions": lambda post, t: post.positions(t, 30).tolist(),
}


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_a_label_does_what_its_position_does_and_a_bare_year_gets_the_remedy(yearly, ask):
    assert ask(yearly, "1899") == ask(yearly, 28) != ask(yearly, 20)
    with pytest.raises(ValueError, match='write it as text: "1899"'):
        ask(yearly, 1899)


def test_a_stretch_includes_its_last_label_and_need_not_begin_on_a_row(yearly):
    assert yearly.positions("1800", "1873").tolist() == [0, 1, 2]
    assert yearly.regions(("1899", "1900")).at(0).tolist() == [28, 29]
    with pytest.raises(ValueError, match="runs from 1871 to 1970"):
        yearly.positions("1900", "1899")


def test_marks_lie_between_rows_and_keep_their_released_readings():
    y = pd.Series(np.arange(9.0), pd.date_range("2024-01-01", periods=9, freq="MS"))
    assert arrow_tips(sc.plot_series(y, marks=["2024-02-14", "2031"])) == [mdates.datestr2num("2024-02-14")]
    with pytest.warns(UserWarning, match="read as 2024-03-02"):
        sc.plot_series(y, marks=["03/02/2024"])
    assert arrow_tips(sc.plot_series(y.set_axis(np.arange(9) + 2.0), marks=[3.0, 3])) == [3, 5]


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


def test_outliers_are_told_by_the_labels_that_name_them(yearly):
    post = sc.fit(yearly._core.series.frame(), "GaussianMean", outliers=["1913", "1950"])
    assert "Set aside 2 outliers, at 1913, 1950;" in " ".join(post.choices)
