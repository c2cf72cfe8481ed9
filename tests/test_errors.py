import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc

MODEL = sc.GaussianMean(1, 0, 5)
PRIOR = sc.Geometric(0.1)
Y = [0.1, 0.4, 2.0, 2.2]


class Broken(sc.SegmentModel):
    def log_marginal(self, y, times):
        return np.nan


def post():
    return sc.fit(Y, MODEL, PRIOR)


CASES = {
    "y is empty": lambda: sc.fit([]),
    "numeric, got 'a' at position 1": lambda: sc.fit([1, "a"]),
    "infinite value, inf, at position 2": lambda: sc.fit([1, 2, np.inf]),
    "Rescale": lambda: sc.fit([1e-200, 2e-200]),
    "only missing": lambda: sc.fit([np.nan, None]),
    "read_series": lambda: sc.fit("data.csv"),
    "different lengths": lambda: sc.fit([[1, 2], [3]]),
    "shape": lambda: sc.fit(np.zeros((2, 2, 2))),
    "real numbers": lambda: sc.fit([1j, 2]),
    "datetime64.*belong in the index": lambda: sc.fit(
        pd.DataFrame({"when": pd.date_range("2020", periods=2)})
    ),
    "noise_sd must be greater than 0, got -1": lambda: sc.GaussianMean(-1, 0, 1),
    "prior_mean must be a finite number": lambda: sc.GaussianMean(1, np.nan, 1),
    "autocorrelation": lambda: sc.GaussianMeanVariance(0, 1, 1, 1, autocorrelation=1),
    "one entry for each part": lambda: sc.NormalMixture([1, 1], [0], [1]),
    "needs a swell_sd": lambda: sc.StateSpace(
        1, 0, 1, autocorrelation=0.5, noise=sc.NormalMixture([1], [0], [1])
    ),
    "spread_memory needs a shape": lambda: sc.StateSpace(1, 0, 1, spread_memory=0.9),
    "Power needs values above 1.*0.1 at position 0": lambda: sc.fit(
        Y, sc.Adjusted(MODEL, transform=sc.Power(0, 1)), PRIOR
    ),
    "Logit needs values between 1 and 9.*0.1 at position 0": lambda: sc.fit(
        Y, sc.Adjusted(MODEL, transform=sc.Logit(1, 9)), PRIOR
    ),
    "explained has 2 values, but y has more": lambda: sc.fit(Y, sc.Conditional(MODEL, MODEL, [0, 1]), PRIOR),
    "explained holds no number": lambda: sc.Conditional(MODEL, MODEL, [None]),
    "low must lie below high": lambda: sc.Logit(1, 1),
    "transform must be": lambda: sc.Adjusted(MODEL, transform="log"),
    "Counts needs counts": lambda: sc.fit(Y, "Counts"),
    "Categorical needs one of": lambda: sc.fit([0, 3], sc.Categorical([0, 1]), PRIOR),
    "sum below 1": lambda: sc.Autoregressive(MODEL, [0.6, 0.4], 0, 1),
    "drift_sd": lambda: sc.DriftingMean(1, -1, 0, 1),
    "p must lie strictly between 0 and 1, got 1": lambda: sc.Geometric(1),
    "k must be a whole number": lambda: sc.FixedCount(1.5),
    "r must be greater": lambda: sc.NegativeBinomial(0, 0.5),
    "Use k <= 3": lambda: sc.fit(Y, MODEL, sc.FixedCount(4)),
    "Poisson needs counts.*0.1 at position 0": lambda: sc.fit(Y, sc.Poisson(1, 1), PRIOR),
    "Bernoulli needs": lambda: sc.fit([0, 2], sc.Bernoulli(), PRIOR),
    "GeometricWaits needs": lambda: sc.fit([0, 2], sc.GeometricWaits(), PRIOR),
    "Exponential needs": lambda: sc.fit([-1, 2], "exponential"),
    "'gauss' is unknown.*GaussianMean": lambda: sc.fit(Y, "gauss"),
    "model must be a segment model": lambda: sc.fit(Y, PRIOR, PRIOR),
    "prior must be": lambda: sc.fit(Y, MODEL, 0.1),
    "2 models for 1 columns": lambda: sc.fit(Y, [MODEL, MODEL], PRIOR),
    "Broken must give": lambda: sc.fit(Y, Broken(), PRIOR),
    "season must be": lambda: sc.fit(Y, season=30),
    "Adjusted": lambda: sc.fit(Y, MODEL, season=2),
    "flat, improper": lambda: sc.fit(Y, sc.LaplaceMedian.flat(1, 2), PRIOR).log_evidence,
    "alpha must lie between 0 and 1, got 95": lambda: post().regions().at(95),
    "from 0 to 3, got 4": lambda: post().coverage([4]),
    "got -1": lambda: post().sensitivity([-1]),
    "flatnonzero": lambda: post().coverage([True, False]),
    "window must be": lambda: post().regions(window=(3, 2)),
    "count must be": lambda: post().sample(-1),
    "seed must be": lambda: post().sample(1, seed="a"),
    "Samples.from_lists": lambda: sc.greedy([[1]]),
    "method must be one of": lambda: sc.smallest(post().sample(5), 0.1, method="cplex"),
    "time_limit": lambda: sc.smallest(post().sample(5), 0.1, time_limit=-1),
    "either alpha or threshold": lambda: sc.smuce(Y, 1),
    "one_based=True": lambda: sc.Samples.from_lists([[1], [5]], n=5),
    "Sample 0 holds 1.5": lambda: sc.Samples.from_lists([[1.5]], n=5),
    "from_locations": lambda: sc.Samples.from_indicators([[0, 3]]),
    "names has 1 entries": lambda: sc.Samples.from_indicators([[0, 1]], names=["a"]),
}


@pytest.mark.parametrize("message", CASES)
def test_bad_input_names_its_cause(message):
    with pytest.raises(ValueError, match=message):
        CASES[message]()


def test_results_do_not_share_memory_with_the_caller():
    y = np.array(Y)
    fitted = sc.fit(y, MODEL, PRIOR)
    y[:] = 0
    fitted.marginals()[:] = 0
    assert fitted.marginals() == pytest.approx(post().marginals())
