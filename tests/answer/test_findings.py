"""The answer in words, the least size that matters, and sentences that must not mislead."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import outlined_series
import simcred_nb as sc
from answers import findings, rows
from outlined_series import T

pytestmark = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
STEPS, RARE = sc.GaussianMean(1, 100, 30), sc.Geometric(0.003)


def noise(seed=0, n=300):
    return np.random.default_rng(seed).normal(size=n)


def test_rows_run_in_time_order_and_a_bend_has_the_numbers_of_the_phase_that_it_begins():
    days = pd.date_range("2024-01-01", periods=300)
    post = sc.fit(pd.Series(outlined_series.series("two bends", 0) - T / 30, days, name="sales"))
    table, phases = rows(post), post.outline().phases()
    first, second, third = (f"{label:%Y-%m-%d}" for label in phases.last_label)
    assert table[0][:2] == [f"From 2024-01-01 to {first}", "sales fell"]
    assert [row[0] for row in table[1:]] == ["(1)", "(2)"]
    assert [row[2] for row in table[1:]] == [
        f"sales turned, and rose until {second}",
        f"sales turned, and fell until {third}",
    ]
    for row, phase in zip(table[1:], phases[1:].itertuples(), strict=True):
        assert [float(cell) for cell in row[3:5]] == pytest.approx([phase.start, phase.end], abs=0.05)
    assert findings(post)[0].startswith("There are 2 turns; above all, sales fell by")


def test_a_step_says_how_the_level_went_on():
    post = sc.fit(20 + noise() + (T >= 150) * (20 - T / 15))
    assert rows(post)[-1][2] == f"the level rose abruptly, then fell to {post.outline().phases().end[1]:.1f}"


def test_a_bend_in_a_smooth_curve_is_no_event():
    model = sc.StateSpace(1, 0, 10, slope_sd=0.1, slope_drift_sd=0.01)
    post = sc.fit(outlined_series.series("S-curve", 0), model, sc.FixedCount(0))
    assert re.match("No abrupt change in level or slope, .*; but the level rose by", findings(post)[0])
    assert re.findall(r"\(\d\)  Around .*the level (.*) until", repr(post.outline())) == [
        "began to rise, and rose",
        "levelled off after rising,",
    ]


def test_a_given_model_leads_with_its_changes():
    post = sc.fit(100 + noise() + 9 * (T >= 180), STEPS, RARE)
    assert rows(post)[0][:3] == ["(1)", "At position 180", "the level rose abruptly"]
    assert post.summary().endswith("Model:\n  GaussianMean, under Geometric(p = 0.003).")


def test_ten_turns_take_at_most_fifteen_lines_and_name_no_function():
    t = np.arange(770)
    y = 100 + 12 * (t // 70 % 2) + t / 15 + 5 * (t % 7 > 4) + noise(n=770) + 40 * (t == 769)
    post = sc.fit(pd.Series(y, pd.date_range("2022", periods=770)))
    told = post.summary().split("\nModel:")[0]
    assert len(post.outline().turns()) == 10
    assert len(told.splitlines()) <= 15
    assert "A season of the week is removed." in told
    assert not re.search(r"\w\(|=", told)
    assert "model =" not in post.summary()


def test_a_series_has_one_number_format():
    table = rows(sc.fit(1e9 * (183 + 120 * (T >= 100) + 110 * (T >= 200) + 9 * noise())))
    assert len(table) == 2
    assert len({re.sub(r"^\d+|\d", "0", cell) for row in table for cell in row[3:5]}) == 1
    assert table[0][3].endswith(" billion")


def test_values_that_rise_at_every_row_are_not_flat():
    phases = sc.fit(np.cumsum([3] + [1] * 12 + [6] * 10 + [11] * 4)).outline().phases()
    assert set(phases.kind) == {"rise"}


@pytest.mark.parametrize("seed", [13, 15])
def test_a_fall_is_called_one(seed):
    level = np.interp(np.arange(46), [0, 9, 11, 20, 28, 34, 36, 45], [62, 60, 46, 45, 58, 52, 36, 34])
    assert "fell" in findings(sc.fit(level + 7 * noise(seed, 46)))[0]


def test_a_running_total_and_a_log_of_events_are_told_what_to_fit():
    generator = np.random.default_rng(0)
    use = generator.gamma(16, np.repeat([6, 7.8], 100) / 16)
    assert "running total, fit their differences" in sc.fit(800 + use.cumsum()).summary()
    hours = generator.exponential(np.repeat([8.0, 2.0], [120, 180])).cumsum()
    times = (pd.Timestamp("2023-05-01") + pd.to_timedelta(hours, "h")).round("s")
    for values in (1, T):
        assert "fit the number of events" in sc.fit(pd.Series(values, times)).summary()
    ordinary = use, T, np.repeat([1, 2, 3], 50), pd.Series(1, pd.bdate_range("2023", periods=90))
    assert not any(re.search("running total|events", sc.fit(y).summary()) for y in ordinary)


def test_a_latest_value_that_is_set_aside_is_told_with_enough_digits_and_by_check():
    y = 101_234_400 + noise(n=120) + 30 * (np.arange(120) == 119)
    post = sc.fit(y)
    (caution,) = post.check()
    assert caution in findings(post)
    told = re.match(r"The latest value, ([\d.,]+), is set aside as unusual", caution)[1]
    assert float(told.replace(",", "")) == pytest.approx(y[-1], abs=1)


def test_a_latest_value_that_is_common_in_the_series_is_not_unusual():
    post = sc.fit(noise() + 20 * ((T < 120) | (T == 299)))
    assert "is set aside as unlike those just before" in post.check()[-1]
    assert "unusual" not in post.summary()


def test_no_change_says_what_was_looked_at():
    assert findings(sc.fit(noise()))[0].startswith("No change in level, slope or spread, with probability")
    assert findings(sc.fit(100 + noise(), STEPS, RARE))[0].startswith("No change in level, with probability")


def test_changes_beside_the_outline_take_one_sentence():
    post = sc.fit(noise() + 200 * (T >= 150) + 8 * (T // 50 % 3 == 1))
    assert len(post.changes()) == 5
    assert findings(post)[3].startswith(
        "4 further changes are too small or brief for turns; above all, the level"
    )
    assert len(rows(post, detail=1000)) == 5


def test_many_brief_excursions_are_one_finding():
    t = np.arange(3000)
    post = sc.fit(100 + noise(n=3000) + 30 * (t % 211 > 200) + 12 * (t < 400))
    assert post.outline().turns().most_probable.tolist() == [400]
    assert sum("14 brief excursions upwards" in line for line in findings(post)) == 1
    assert len(findings(post)) <= 5 < len(post.changes())


def test_the_dow_jones_has_volatile_periods_with_dates():
    post = sc.fit(sc.datasets.dow_jones())
    phases = post.outline().phases().set_index("first_label")
    assert set(post.outline().turns().kind) == {"spread"}
    assert phases.spread.asof("1974-09-01") > 2 * phases.spread.asof("1972-10-01")
    (embargo,) = post.outline().turns().query("first_label <= '1973-10-19' <= last_label").itertuples()
    assert abs(embargo.most_probable_label - pd.Timestamp("1973-10-19")) < pd.Timedelta(days=45)
    assert rows(post)[embargo.Index][2] == "the spread of return rose gradually"


def test_the_start_of_a_drift_under_a_daily_cycle_and_memory_is_told_as_a_rise():
    t = np.arange(50_000)
    y = 10 * np.sin(2 * np.pi * t / 1440) + lfilter([1], [1, -0.8], noise(n=50_000))
    y += 1e-3 * np.maximum(t - 30_000, 0)
    story = " ".join(findings(sc.fit(pd.Series(y, pd.date_range("2024", periods=50_000, freq="min")))))
    assert "began to rise" in story
    assert "fell" not in story


def test_a_step_inside_a_long_gap_has_a_size_and_flat_segments_no_slope():
    post = sc.fit(np.where((T > 100) & (T < 200), np.nan, 100 + noise() + 9 * (T >= 150)), STEPS, RARE)
    (change,) = post.changes().itertuples()
    assert change.size_low < 9 < change.size_high
    assert change.size == pytest.approx(9, abs=0.6)
    assert sc.fit(100 + noise() + 9 * (T >= 150), STEPS, sc.FixedCount(1)).segments().slope.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (50 + 4 * np.sin(2 * np.pi * T / 7), {}),
        (5 + 2 * np.sin(2 * np.pi * T[:150] / 12), {}),
        (np.cos(2 * np.pi * T / 24), {}),
        (0 * T, {"trials": 10 + 7 * T}),
        (10 + 7 * T, {"trials": 10 + 7 * T}),
        (0 * T, {"exposure": 1.0 + T}),
    ],
)
def test_a_series_without_noise_or_events_has_no_change(y, options):
    post = sc.fit(y, **options)
    assert post.changes().empty
    assert post.outline().turns().empty


def test_the_probability_is_that_of_a_change_at_least_so_large():
    y = 100 + noise() + 8 * (T >= 200)
    post = sc.fit(y, STEPS, sc.FixedCount(1))
    size = y[200:].mean() - y[:200].mean()
    for least in (size - 0.2, size - 0.05):
        exact = stats.norm.sf(least, size, (1 / 200 + 1 / 100) ** 0.5)
        for given in (least, f"{100 * least / y[:200].mean()} %"):
            assert post.changes(min_size=given).probability.tolist() == pytest.approx([exact], abs=0.05)
    assert post.changes(size + 0.1).empty
    assert post.changes(0).equals(post.changes())


def test_min_size_in_the_summary_and_in_scan():
    y = 100 + noise() + 5 * (T >= 100) + 20 * (T >= 200)
    post = sc.fit(y)
    assert [len(rows(post, least)) for least in (1, "10%", 30)] == [2, 1, 0]
    assert findings(post, 30)[0].startswith("No change of at least 30 in")
    table = sc.scan(pd.DataFrame({"a": y, "b": 1000 * y}), min_size="10%")
    assert table.most_probable.tolist() == [200, 200]


def test_a_step_without_noise_is_surely_as_large_as_it_is():
    assert sc.fit(np.repeat([3, 7], 30)).changes(3.9).happened.tolist() == pytest.approx([1], abs=0.01)
    assert len(sc.fit(np.repeat([9.99, 10.99, 12.49], 40)).changes("10%")) == 2


def test_a_coefficient_that_changed_by_less_than_the_least_size_is_not_called_steady():
    x = noise(3)
    post = sc.fit(100 + x * np.where(T < 150, 2, 3) + 0.3 * noise(), X=x)
    assert "no plain change" not in post.summary(min_size=2)


def test_scan_heeds_the_detail():
    y = sc.datasets.us_rates().unemployment
    for detail in (0.2, 8):
        outcomes = sc.scan(y.to_frame(), detail=detail).outcomes
        assert outcomes.turns[0] == len(sc.fit(y).outline(detail).turns())
        assert [line.strip() for line in outcomes.findings[0].splitlines()] == findings(
            sc.fit(y), detail=detail
        )


@pytest.mark.parametrize("given", [-1, "-2%", "much", "", np.nan, np.inf, True, [1]])
def test_a_bad_min_size_is_refused(given):
    with pytest.raises(ValueError, match="min_size must be a size"):
        sc.fit([0, 0, 9, 9], STEPS, RARE).changes(given)
