"""`fit(y)` with nothing else."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import annotated
import simcred_nb as sc
from simcred_nb._defaults.named import NAMES
from simcred_nb._models.base import layers
from simcred_nb.workbook import calibration

quiet = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def step(seed=0):
    return np.repeat([0.0, 8.0], 60) + noise(120, seed)


def autocorrelated(n, seed=0):
    return signal.lfilter([1], [1, -0.7], noise(n, seed))


def assert_near(post, truth, margin):
    assert post.map().tolist() == pytest.approx(truth, abs=margin)


FORMS = {
    "array": lambda y: y,
    "tiny": lambda y: y * 1e-9,
    "shifted": lambda y: y + 1e9,
    "gaps": lambda y: np.where(np.isin(np.arange(120), [0, 7, 8, 33, 57, 80, 119]), np.nan, y),
    "masked": lambda y: np.ma.masked_array(y, np.arange(120) == 5),
    "list": list,
    "Series": pd.Series,
    "DataFrame": pd.DataFrame,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_large_step(form):
    assert [sc.fit(FORMS[form](step(seed))).map().tolist() for seed in range(5)] == [[60]] * 5


@pytest.mark.parametrize(
    "y",
    [
        step(),
        autocorrelated(200),
        np.abs(np.arange(200) - 90) * 0.2 + noise(200),
        3 * np.sin(np.arange(240) * np.pi / 6) + noise(240),
    ],
)
def test_units_do_not_matter(y):
    marginals = sc.fit(y).marginals()
    for moved in (y * 1e-9, y * -3e7 + 5, y + 1e6):
        assert sc.fit(moved).marginals() == pytest.approx(marginals, abs=1e-5)


@pytest.mark.parametrize(
    "y", [np.full(80, c) for c in (0, 3, 0.1, -2.5, 1e9)] + [noise(300, seed) for seed in range(6)]
)
def test_no_change(y):
    post = sc.fit(y)
    assert post.map().size == post.regions().at(0.7).size == len(post.changes()) == 0
    assert "No change" in post.summary()


AWKWARD = {
    "noiseless step": np.repeat([1.5, 4.0], 30),
    "repeated values": np.r_[noise(80), np.full(40, 0.3), noise(80, 1)],
    "mostly zero counts": (noise(300) > 1.7) * 2,
    "mostly zero amounts": np.maximum(noise(300) - 1.3, 0),
    "a line": np.arange(50) * 0.1,
    "four points": [1.2, 0.7, 5.1, 4.4],
    "two points": [1.2, 3.4],
    "one point": [1.2],
    "one observed value": [np.nan] * 30 + [2.5],
}


@quiet
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_series_give_finite_probabilities(name):
    post = sc.fit(AWKWARD[name])
    assert np.isfinite(post.log_evidence)
    assert np.isfinite(post.marginals()).all()
    assert post.coverage(post.regions().at(0.1)) >= 0.9
    assert np.isfinite(post.mean_level()).all()


def test_a_noiseless_step_is_found():
    assert sc.fit(AWKWARD["noiseless step"]).map().tolist() == [30]


def test_spikes_in_a_long_stepped_series_are_not_changes():
    y = np.repeat([0, 4, 1, 5, 0, -4], 1000) + noise(6000)
    spikes = np.arange(137, 6000, 311)
    y[spikes] += np.resize([9, -14, 40], len(spikes))
    post = sc.fit(y)
    assert_near(post, [1000, 2000, 3000, 4000, 5000], 1)
    assert set(spikes) <= set(post.model.outliers)
    assert len(post.changes()) == 5


def test_a_trend_that_turns_is_one_change():
    post = sc.fit(np.abs(np.arange(200) - 100) * 0.2 + noise(200))
    assert "a straight trend" in post.choices[0]
    assert_near(post, [100], 6)


def test_trends_use_the_real_times():
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.cumsum(np.repeat([1, 9, 2], 50)), "D")
    y = pd.Series(0.3 * (dates - dates[0]).days + noise(150), dates)
    assert_near(sc.fit(y), [], 0)
    assert_near(sc.fit(y.to_numpy()), [50, 100], 3)


def test_ten_columns_with_common_shifts():
    assert_near(sc.fit(np.repeat(noise((3, 10), 1), 100, axis=0) + noise((300, 10))), [100, 200], 1)


@pytest.mark.parametrize("period", [7, 12, 52.18])
def test_a_season_is_no_change(period):
    t = np.arange(500)
    post = sc.fit(3 * np.sin(2 * np.pi * t / period) + 4 * (t >= 200) + noise(500))
    assert_near(post, [200], 1)
    assert "season" in " ".join(post.choices)


@pytest.mark.parametrize("levels", [[0, 4] * 5, 4 * np.arange(10)], ids=["switching", "staircase"])
def test_regular_changes_are_no_season(levels):
    for seed in range(5):
        assert_near(sc.fit(np.repeat(levels, 50) + noise(500, seed)), list(range(50, 500, 50)), 2)


def test_autocorrelation_is_no_change_and_a_plain_model_is_warned_about():
    y = autocorrelated(500) + 7 * (np.arange(500) >= 250)
    assert_near(sc.fit(y), [250], 1)
    with pytest.warns(sc.ModelFitWarning, match="(correlated|short pieces).*Leave the model out"):
        assert len(sc.fit(y, "GaussianMean").map()) > 10


def test_other_misfits_are_named():
    t, prior = np.arange(400), sc.Geometric(1e-9)
    assert "times as much" in sc.fit(2 * noise(400), sc.GaussianMean(1, 0, 5), prior).check()[0]
    assert (
        "period 10"
        in sc.fit(np.sin(t * np.pi / 5) + noise(400), sc.GaussianMean(1.3, 0, 5), prior).check()[-1]
    )
    assert "skewed" in sc.fit(noise(400) ** 2 // 1 % 5, sc.GaussianMean(1, 0, 5), prior).check()[0]
    assert (
        "counted twice"
        in sc.fit(noise((400, 1)) + 0.1 * noise((400, 2), 1), sc.GaussianMean(1, 0, 5), prior).check()[0]
    )
    assert sc.fit(noise(400), sc.GaussianMean(1, 0, 5), prior).check() == []


def test_the_kind_of_data_picks_the_model():
    generator = np.random.default_rng(0)
    for kind, y in {
        sc.Poisson: generator.poisson(np.repeat([1, 5], 150)),
        sc.Bernoulli: generator.random(300) < np.repeat([0.1, 0.8], 150),
        sc.GaussianMeanVariance: noise(300) * np.repeat([1, 5], 150),
    }.items():
        post = sc.fit(y)
        assert isinstance(getattr(post.model, "model", post.model), kind)
        assert kind.__name__ in post.choices[0]
        assert_near(post, [150], 5)


@quiet
def test_every_choice_can_be_overridden_and_replayed():
    y = step() + np.resize([2, 0, -2, 0], 120) + 30 * (np.arange(120) == 20)
    post = sc.fit(y)
    assert (len(post.model.season), post.model.outliers) == (4, (20,))
    assert sc.fit(y, post.model, post.prior).map().tolist() == post.map().tolist()
    replayed = sum(
        row.weight * sc.fit(y, row.model, row.prior).marginals() for row in post.components.itertuples()
    )
    assert replayed == pytest.approx(post.marginals())
    assert isinstance(sc.fit(y, sc.LinearTrend, season=None, outliers=None).model, sc.LinearTrend)
    assert sc.fit(y, season=8, outliers=[20, 3]).model.outliers == (3, 20)
    assert len(sc.fit(y, prior=sc.FixedCount(3)).map()) == 3
    assert sc.fit(step(), sc.GaussianMean(1, 0, 5)).map().tolist() == [60]
    waits = np.random.default_rng(0).geometric(np.repeat([0.5, 0.02], 60))
    for name in ("exponential", "geometric-waits"):
        assert_near(sc.fit(waits, name), [60], 2)
    for name in ("LaplaceMedian", "DriftingMean"):
        assert sc.fit(step(), name).map().tolist() == [60]
    assert_near(sc.fit(noise(120) * np.repeat([1, 9], 60), "GaussianVariance"), [60], 2)


@quiet
@pytest.mark.parametrize("name", NAMES)
def test_a_named_model_is_the_one_fitted(name):
    y = np.random.default_rng(0).poisson(np.repeat([3, 12], 60)) + 1
    post = sc.fit(y > 7 if name == "Bernoulli" else y, name, outliers=None)
    assert {type(layers(model)[-1]).__name__ for model in post.components.model} >= {name}
    assert post.choices[0].startswith(f"Chose {name}")


def test_a_long_series_is_judged_as_a_whole():
    generator = np.random.default_rng(1)
    y = np.repeat(generator.normal(0, 3, 201), 249)[:50_000] + generator.normal(size=50_000)
    assert isinstance(sc.fit(y).model, sc.GaussianMean)


def test_many_steps_in_a_rate_are_not_taken_for_wandering():
    generator = np.random.default_rng(0)
    segments = np.cumsum(generator.random(10_000) < 0.01)
    post = sc.fit(generator.poisson(generator.lognormal(0, 1, 10_000)[segments]))
    assert isinstance(post.model, sc.Poisson)
    assert post.marginals().sum() == pytest.approx(segments[-1], rel=0.15)


def test_a_density_does_not_outbid_the_probabilities_of_small_counts():
    assert isinstance(sc.fit(np.random.default_rng(0).poisson(1.2, 4000)).model, sc.Poisson)


def test_repeated_steps_in_the_spread_are_not_taken_for_wandering():
    post = sc.fit(noise(1200) * np.resize(np.repeat([1, 2], 200), 1200))
    assert min(post.sensitivity(range(t - 25, t + 25)) for t in range(200, 1200, 200)) > 0.9


@pytest.mark.parametrize("idle", [np.arange(1, 301), np.full(300, 7.5), noise((300, 12), 5)], ids=np.shape)
def test_idle_columns_have_no_veto(idle):
    post = sc.fit(np.column_stack([noise(300) + 2 * (np.arange(300) >= 150), idle]))
    assert post.sensitivity(range(145, 156)) > 0.99
    assert isinstance(post.model[1], sc.Unchanging)


def test_columns_get_models_of_their_own_kind_and_pool_faint_evidence():
    t, generator = np.arange(400), np.random.default_rng(0)
    post = sc.fit(
        np.column_stack([noise(400).cumsum() + 12 * (t >= 100), generator.poisson(1 + 3 * (t >= 250))])
    )
    assert_near(post, [100, 250], 2)
    assert isinstance(layers(post.model[1])[-1], sc.Poisson)
    assert not isinstance(layers(post.model[0])[-1], sc.Poisson | sc.GaussianMean)
    (change,) = sc.fit(0.4 * (t[:, None] >= 200) + noise((400, 10))).changes().itertuples()
    assert change.first <= 200 <= change.last
    assert change.happened > 0.9


@quiet
@given(
    st.lists(
        st.sampled_from([0, 0, 1, 2, 0.1, -3, 1e6, np.nan]) | st.floats(-9, 9, width=16),
        min_size=1,
        max_size=9,
    ),
    st.integers(1, 12),
    st.sampled_from([np.repeat, np.tile, lambda values, times: np.nancumsum(np.repeat(values, times))]),
    st.sampled_from([None, "D", "h", "MS"]),
)
def test_any_series_gets_a_valid_answer(values, times, expand, frequency):
    y = pd.Series(expand(np.array([1.0, *values]), times))
    post = sc.fit(y.set_axis(pd.date_range("2020", periods=len(y), freq=frequency)) if frequency else y)
    assert post.coverage(post.regions().at(0.1)) >= 0.9 - 1e-6
    assert np.isfinite(post.mean_level(samples=5)).all()
    assert "nan" not in post.summary()


def test_the_answer_speaks_in_dates_with_an_exact_probability():
    post = sc.fit(pd.Series(np.repeat([0, 1.5], 60) + noise(120), pd.date_range("2024-01-01", periods=120)))
    (change,) = post.changes().itertuples()
    assert change.first <= 60 <= change.last
    assert change.probability == pytest.approx(post.sensitivity(range(change.first, change.last + 1)))
    assert f"({change.first_label:%Y-%m-%d} to {change.last_label:%Y-%m-%d})" in post.summary()


def test_f1_by_hand():
    assert annotated.f1([[10, 50], [12]], [14, 80]) == pytest.approx(2 * (2 / 3) * (5 / 6) / (2 / 3 + 5 / 6))


def test_regions_hold_the_truth_at_the_stated_rate(own_cache):
    runs = calibration(300, n=80, p=0.03, jobs=1)
    assert runs.query("fit == 'defaults' and alpha == 0.05").holding.mean() > 0.95 - 3 * 0.0126
    for alpha, rows in runs.query("fit == 'true model'").groupby("alpha"):
        error = np.sqrt((rows.stated * (1 - rows.stated)).sum()) / len(rows)
        assert rows.stated.min() >= 1 - alpha
        assert rows.holding.mean() == pytest.approx(rows.stated.mean(), abs=3.5 * error)
