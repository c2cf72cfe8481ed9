import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import simcred_nb as sc
from simcred_nb._inference.scores import Block, Scores
from simcred_nb._input.series import as_series


@pytest.mark.parametrize("name", oracle.MODELS)
def test_a_block_in_the_middle_of_a_longer_series(name):
    model = oracle.MODELS[name]
    y = oracle.data_for(model, 150, seed=3)
    y[[20, 21, 99, 100, 101, 130]] = np.nan
    scores = Scores(as_series(y), model, keep=False).of(Block(20, 100, 140))
    for i, j in [(20, 100), (20, 139), (57, 120), (99, 102), (98, 103), (110, 135), (138, 139)]:
        expected = oracle.segment_score(model, y[i:j], np.arange(i, j, dtype=float))
        assert scores[j - 100, i - 20] == pytest.approx(expected, abs=1e-8)


WRAPPED = {
    "lags": sc.Autoregressive(sc.GaussianMean(1.5, 0, 2), [0.4, 0, -0.1], 0, 4),
    "hurdle": sc.Hurdle(
        sc.Adjusted(oracle.MODELS["trend"], outliers=[60], transform=sc.Power(0, -9)), value=0.1
    ),
    "leaps": sc.GaussianMean(0.002, 0, 2),
}


@pytest.mark.parametrize("name", oracle.MODELS | WRAPPED)
@given(stops=st.sets(st.integers(21, 150), min_size=1, max_size=70), high=st.integers(21, 150))
@settings(max_examples=8)
def test_any_stops_and_starts_score_as_in_a_block(name, stops, high):
    model = (oracle.MODELS | WRAPPED)[name]
    stops = np.array(sorted(stops))
    y = oracle.data_for(model, 150, seed=3)
    y[[20, 21, 99, 100, 101, 130]] = np.nan
    scores, high = Scores(as_series(y), model, keep=False), min(high, stops[-1])
    valid = np.arange(20, high) < stops[:, None]
    expected = scores.of(Block(20, 21, 151))[stops - 21, : high - 20]
    assert scores.between(20, high, stops)[valid] == pytest.approx(expected[valid], rel=1e-9, abs=1e-7)


@given(
    st.lists(
        st.sampled_from([-3.0, 0.0, 0.5]) | st.floats(-30, 30).map(lambda x: round(x, 3)),
        min_size=1,
        max_size=25,
    ),
    st.sampled_from([0.2, 1.0, 40.0]),
    st.sampled_from([0.1, 0.5, 1.0, 1e4]),
)
def test_laplace_against_quadrature(values, noise_scale, prior_scale):
    y, model = np.array(values), sc.LaplaceMedian(noise_scale, 0.5, prior_scale)
    assert model.log_marginal(y, y) == pytest.approx(oracle.segment_score(model, y, y), abs=1e-7)


@pytest.mark.parametrize("name", oracle.MODELS)
def test_mean_level_of_one_segment(name):
    model = oracle.MODELS[name]
    y, positions = oracle.data_for(model, 9), np.arange(9)
    if hasattr(model, "prior_mean"):
        level, noise = oracle.covariances(model, positions, positions.astype(float))
        expected = model.prior_mean + level @ np.linalg.solve(level + noise, y - model.prior_mean)
    else:
        mean_of = {"exponential": np.reciprocal, "waits": np.reciprocal, "variance": lambda _: model.mean}
        expected = oracle.quadrature(model, y, mean_of.get(name, float))[1] / oracle.quadrature(model, y)[1]
    assert sc.fit(y, model, sc.FixedCount(0)).mean_level() == pytest.approx(expected * np.ones(9))


def test_mean_level_averages_over_segmentations():
    model = oracle.MODELS["mean"]
    y = oracle.data_for(model, 6)
    exact, _ = oracle.enumerated(oracle.all_scores(model, y), sc.Geometric(0.3), 6)
    expected = sum(
        p * np.concatenate([np.full(len(part), model.level(part, part)) for part in np.split(y, changes)])
        for changes, p in exact.items()
    )
    level = sc.fit(y, model, sc.Geometric(0.3)).mean_level(samples=40_000)
    assert level == pytest.approx(expected, abs=4 * np.ptp(y) / 2 / math.sqrt(40_000))


def test_a_far_origin_costs_no_accuracy():
    y = oracle.data_for(oracle.MODELS["mean"], 400).round(0)
    near = sc.fit(y, sc.GaussianMean(1, 0, 5), sc.Geometric(0.01))
    far = sc.fit(y + 1e12, sc.GaussianMean(1, 1e12, 5), sc.Geometric(0.01))
    assert far.marginals() == pytest.approx(near.marginals(), abs=1e-10)


@pytest.mark.parametrize(
    "model", [sc.GaussianMean(1, 0, 1e9), sc.GaussianMeanVariance(0, 1e-18, 3, 3)], ids=repr
)
def test_a_huge_step_does_not_blur_what_follows(model):
    y = oracle.data_for(model, 90).round(0) * 2
    prior = sc.Geometric(0.3)
    joined = sc.fit(np.concatenate([y, y + 1e9]), model, prior).marginals()
    assert joined[91:] == pytest.approx(sc.fit(y + 1e9, model, prior).marginals()[1:], rel=1e-5)


def test_rounding_that_spoils_the_answer_is_reported():
    with pytest.warns(UserWarning, match="fill values"):
        sc.fit([0, 1, 9.97e36, 0], oracle.MODELS["mean"], sc.Geometric(0.1))


def test_adjusted_is_the_model_on_adjusted_values():
    model = oracle.MODELS["mean"]
    y = oracle.data_for(oracle.MODELS["mean"], 30)
    adjusted = sc.fit(
        y + np.resize([1, -2, 0], 30), sc.Adjusted(model, season=[1, -2, 0], outliers=[4]), sc.Geometric(0.1)
    )
    y[4] = np.nan
    assert adjusted.marginals() == pytest.approx(sc.fit(y, model, sc.Geometric(0.1)).marginals())
