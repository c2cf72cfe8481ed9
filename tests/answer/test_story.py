"""The outline in words, the least size that matters, and sentences that must not mislead."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import outlined_series
import simcred_nb as sc
from outlined_series import T

pytestmark = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
STEPS, RARE = sc.GaussianMean(1, 100, 30), sc.Geometric(0.003)


def noise(seed=0, n=300):
    return np.random.default_rng(seed).normal(size=n)


def findings(post, *arguments, **options):
    return [
        line.strip() for line in post.summary(*arguments, **options).split("\nModel:")[0].splitlines()[1:]
    ]


def test_phases_and_numbered_turns_alternate_in_time_order_with_their_dates():
    days = pd.date_range("2024-01-01", periods=300)
    post = sc.fit(pd.Series(outlined_series.series("two bends", 0), days, name="sales"))
    told, phases = findings(post), post.outline().phases()
    for line, phase, verb in zip(told[:5:2], phases.itertuples(), ["stayed", "rose", "fell"], strict=True):
        assert line.startswith(
            f"From {phase.first_label:%Y-%m-%d} to {phase.last_label:%Y-%m-%d}, sales {verb}"
        )
        assert "95 % interval" in line
    assert re.match(r"\(1\) .*sales begins to rise", told[1])
    assert re.match(r"\(2\) .*sales turns from rising to falling", told[3])
    assert all("abrupt" in line for line in told[1:4:2])


def test_a_bend_in_a_smooth_curve_is_no_event():
    model = sc.StateSpace(1, 0, 10, slope_sd=0.1, slope_drift_sd=0.01)
    told = findings(sc.fit(outlined_series.series("S-curve", 0), model, sc.FixedCount(0)))
    assert told[0].startswith("No abrupt change in level")
    assert any("the level rose from" in line for line in told)
    story = repr(sc.fit(outlined_series.series("S-curve", 0), model, sc.FixedCount(0)).outline())
    assert re.findall(r"\(\d\) Around .*the level (.*), not abruptly", story) == [
        "begins to rise",
        "flattens out",
    ]


def test_a_given_model_leads_with_its_changes():
    assert findings(sc.fit(100 + noise() + 9 * (T >= 180), STEPS, RARE))[0].startswith(
        "A change at position 180"
    )


def test_no_change_says_what_was_looked_at():
    assert findings(sc.fit(noise()))[0].startswith("No change in level, slope or spread, with probability")
    assert findings(sc.fit(100 + noise(), STEPS, RARE))[0].startswith("No change in level, with probability")


def test_changes_beside_the_outline_take_one_sentence():
    post = sc.fit(noise() + 200 * (T >= 150) + 8 * (T // 50 % 3 == 1))
    assert len(post.changes()) == 5
    assert findings(post)[3].startswith("changes() lists 4 changes that this outline omits")
    assert len(findings(post, detail=1000)) > 5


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
    assert any(re.match(r"From 197\d-.* volatile", line) for line in findings(post))


def test_the_start_of_a_drift_under_a_daily_cycle_and_memory_is_told_as_a_rise():
    t = np.arange(50_000)
    y = 10 * np.sin(2 * np.pi * t / 1440) + lfilter([1], [1, -0.8], noise(n=50_000))
    y += 1e-3 * np.maximum(t - 30_000, 0)
    story = " ".join(findings(sc.fit(pd.Series(y, pd.date_range("2024", periods=50_000, freq="min")))))
    assert "begins to rise" in story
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
    post, size = sc.fit(y, STEPS, sc.FixedCount(1)), y[200:].mean() - y[:200].mean()
    for least in (size - 0.2, size - 0.05):
        exact = stats.norm.sf(least, size, (1 / 200 + 1 / 100) ** 0.5)
        for given in (least, f"{100 * least / y[:200].mean()} %"):
            assert post.changes(min_size=given).probability.tolist() == pytest.approx([exact], abs=0.05)
    assert post.changes(size + 0.1).empty
    assert post.changes(0).equals(post.changes())


def test_min_size_in_the_summary_and_in_scan():
    y = 100 + noise() + 5 * (T >= 100) + 20 * (T >= 200)
    post = sc.fit(y)
    assert [sum(line[0] == "(" for line in findings(post, least)) for least in (1, "10%", 30)] == [2, 1, 0]
    assert findings(post, 30)[-1].startswith("No abrupt change of at least 30 in")
    table = sc.scan(pd.DataFrame({"a": y, "b": 1000 * y}), min_size="10%")
    assert table.most_probable.tolist() == [200, 200]


@pytest.mark.parametrize("given", [-1, "-2%", "much", "", np.nan, np.inf, True, [1]])
def test_a_bad_min_size_is_refused(given):
    with pytest.raises(ValueError, match="min_size must be a size"):
        sc.fit([0, 0, 9, 9], STEPS, RARE).changes(given)
