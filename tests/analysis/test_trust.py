"""`fit(y)` on the noise, seasons and endings that real data have.

These cases are clear-cut. How often it errs on the hard ones is in the benchmarks `false` and `trust`.
"""

import re

import numpy as np
import pandas as pd
import pytest

import answers
import simcred_nb as sc
from other_series import CHANGE, KINDS, T

quiet = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
WEEK = np.array([0, 1, 1, 2, 5, -6, -9.0])


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def findings(post):
    return post.summary().split("\nModel:")[0].splitlines()[1:]


def test_a_steep_start_is_fitted_as_one():
    assert "a steep start" in sc.fit(10 * T**0.5 + noise(300)).choices[0]


@pytest.mark.parametrize("at", [3, 5, 9])
def test_a_step_soon_after_the_start_is_no_curve(at):
    assert sc.fit(noise(300, at) + 12 * (at > T)).marginals()[at] > 0.9


def test_dense_changes_do_not_imitate_the_tails_of_a_long_walk_with_gaps():
    for seed in range(4):
        generator = np.random.default_rng(seed)
        y = np.where(generator.random(1500) < 0.15, np.nan, generator.standard_t(3, 1500).cumsum())
        assert sc.fit(y).marginals().sum() < 15


def test_dense_changes_under_plain_noise_are_all_found():
    post = sc.fit(noise(300) + 5 * (T // 19 % 2))
    assert min(post.sensitivity(range(t - 3, t + 4)) for t in range(19, 300, 19)) > 0.9


@pytest.mark.parametrize(
    "name",
    [
        "pareto",
        "three_modes",
        "rates",
        "rainfall",
        "months",
        "heavy_and_sticky",
        "ratings",
        "backlog",
        "cloud_cover",
        "adoption",
        "above_a_base",
    ],
)
@quiet
def test_these_series_get_the_same_answer_in_another_unit(name):
    y = KINDS[name](np.random.default_rng(3), 1.0 * (T >= CHANGE))
    for factor in (1e-9, -3e7):
        assert sc.fit(y * factor).marginals() == pytest.approx(sc.fit(y).marginals(), abs=1e-5)


@pytest.mark.parametrize("season", [7, "auto"])
@pytest.mark.parametrize("dated", [False, True])
def test_a_deep_season_is_subtracted_whole(season, dated):
    days = np.sort(np.random.default_rng(0).choice(190, 182, replace=False)) if dated else np.arange(182)
    y = pd.Series(noise(182) - 46 * (days % 7 >= 5), pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D"))
    post = sc.fit(y if dated else y.to_numpy(), season=season)
    assert post.model.outliers == ()
    assert np.std(y - post.mean_level()) < 1.1
    assert findings(post)[0].startswith("  No change")


def test_working_hours_are_a_season_even_at_five_minutes():
    times = pd.date_range("2024-01-01", periods=4900, freq="5min")
    working = (times.hour >= 8) & (times.hour < 18) & (times.day_of_week < 5)
    post = sc.fit(pd.Series(20 * working + noise(4900) + 2 * (np.arange(4900) >= 3000), times))
    assert post.map().tolist() == pytest.approx([3000], abs=3)
    assert "season of the day and the week" in post.summary()


def test_a_yearly_cycle_at_irregular_visits_does_not_hide_a_step():
    days = np.sort(np.random.default_rng(0).choice(15 * 365, 300, replace=False))
    y = 5 * np.sin(2 * np.pi * days / 365.25) + 2.5 * (T >= CHANGE) + noise(300)
    post = sc.fit(pd.Series(y, pd.Timestamp("2000-01-01") + pd.to_timedelta(days, "D")))
    assert post.map().tolist() == pytest.approx([CHANGE], abs=2)


def test_rows_of_one_time_share_their_noise():
    day = np.repeat(np.arange(120), np.random.default_rng(0).integers(2, 6, 120))
    y = WEEK[day % 7] + 2 * noise(120, 5)[day] + noise(len(day))
    post = sc.fit(pd.Series(y, pd.Timestamp("2024-01-01") + pd.to_timedelta(day, "D")))
    assert post.changes().empty
    assert post.model.model.swell_sd > post.model.model.noise_sd


ENDINGS = {
    "same noise": lambda rng, k: (rng.normal(25, 2, 117), rng.normal(1000, 2, k)),
    "proportional": lambda rng, k: (rng.normal(25, 5, 117), rng.normal(1000, 200, k)),
    "counts": lambda rng, k: (rng.poisson(25, 117), rng.poisson(1000, k)),
    "heavy tails": lambda rng, k: (25 + rng.standard_t(2, 117), 1000 + rng.standard_t(2, k)),
    "a drop": lambda rng, k: (rng.normal(1000, 30, 117), rng.normal(25, 1, k)),
    "seven sds": lambda rng, k: (rng.normal(0, 1, 117), rng.normal(7, 0.5, k)),
}


@quiet
@pytest.mark.parametrize("name", ENDINGS)
def test_three_unusual_values_at_the_end_are_a_change_and_fewer_are_too_early(name):
    for seed in range(4):
        for count in (1, 2, 3):
            post = sc.fit(np.concatenate(ENDINGS[name](np.random.default_rng(seed), count)))
            assert (post.sensitivity([116, 117]) > 0.9) == (count == 3)
            assert ("unusual. It is too early to tell" in post.summary()) == (count < 3)
            assert "No change," not in post.summary()


def test_an_ordinary_last_value_that_the_user_sets_aside_is_not_unusual():
    assert "unusual" not in sc.fit(noise(100), outliers=[99]).summary()


def test_a_ramp_is_no_staircase_and_its_rise_is_told():
    post = sc.fit(100 + T / 30 + noise(300))
    ((when, what, start, end, _),) = answers.rows(post)
    assert (when, what) == ("From position 0 to 299", "the level rose")
    assert [float(start), float(end)] == pytest.approx([100, 110], abs=0.4)
    assert findings(post)[0].startswith("  No abrupt change")


@quiet
@pytest.mark.parametrize(
    "y", [np.arange(300), np.arange(100) ** 2, np.exp(np.arange(100) / 10), noise(300).cumsum()]
)
def test_gradual_movement_is_never_a_bare_no_change(y):
    post = sc.fit(y)
    assert (post.changes().probability < 0.9).all()
    assert re.search("the level (rose|fell|turned|wanders)", post.summary())


def test_a_memory_too_slight_to_see_is_not_told_as_wandering():
    assert "wander" not in " ".join(findings(sc.fit(sc.datasets.coal_mining())))


def test_a_wandering_spread_is_told():
    assert "the spread fell gradually" in sc.fit(noise(600) * np.exp(np.sin(np.arange(600) / 50))).summary()


def test_a_tie_between_steps_and_wandering_is_told():
    fits = (sc.fit(0.12 * noise(300, seed).cumsum() + noise(300, seed + 100)) for seed in range(100))
    post = next(post for post in fits if "equally well" in post.summary())
    told = float(re.search(r"equally well. Steps have probability (\S+)", post.summary())[1])
    is_plain = [type(model) is sc.GaussianMean for model in post.components.model]
    assert post.components.weight[is_plain].sum() - 0.01 <= told <= 0.8
    assert "equally well" not in sc.fit(noise(300) + 3 * (T >= CHANGE)).summary()


def test_doubts_stand_first_and_their_advice_works():
    def first_finding(y, **options):
        with pytest.warns(sc.ModelFitWarning):
            return findings(sc.fit(y, **options))[0]

    seasonal = 4 * np.sin(2 * np.pi * np.arange(600) / 30) ** 15 + noise(600)
    assert first_finding(seasonal, season=None).endswith("Allow for it with season=30.")
    assert sc.fit(seasonal, season=30).check() == []

    walk = noise(300).cumsum()
    assert re.match("  Doubt: .*Leave the model out", first_finding(walk, model="GaussianMean"))
    assert sc.fit(walk).check() == []

    twins = noise(300)[:, None] + 0.2 * noise((300, 2), 1) + 3 * (T[:, None] >= 150)
    twins[:60, 0] = twins[-60:, 1] = np.nan  # too long for either to be judged given the other
    assert first_finding(twins).endswith("Fit each column on its own.")
    assert [sc.fit(column).check() for column in twins.T] == [[], []]

    measured = noise(31)
    interpolated = np.interp(T, 10 * np.arange(31), measured)
    assert "keep only the measured ones" in first_finding(interpolated, outliers=None)
    assert sc.fit(measured).check() == []

    y = pd.Series(np.convolve(noise(306).cumsum().cumsum(), np.ones(7), "valid"))
    advice = re.search(r"such as (.*)\.$", first_finding(y))[1]
    assert sc.fit(eval(advice, {"y": y, "np": np})).check() == []


@quiet
def test_the_advice_for_a_season_that_fades_works():
    def has_the_doubt(y):
        return any("fit the average of each cycle" in doubt for doubt in sc.fit(y).check())

    t = np.arange(600)
    season = 6 * np.sin(2 * np.pi * t / 12) * np.sin(t / 95)
    y = next(filter(has_the_doubt, (season + noise(600, seed) for seed in range(100))))
    assert sc.fit(y.reshape(-1, 12).mean(axis=1), outliers=None).check() == []
    assert sc.fit(y[60:240]).check() == []
