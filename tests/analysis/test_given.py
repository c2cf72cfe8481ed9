"""Error bars, trials, exposure, categories and angles: against enumeration, by default, and on disk."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import oracle
import simcred_nb as sc

PRIOR = sc.Geometric(0.25)
T = np.arange(300)
ERRORS, SIZES = np.array([0.2, 3, 1, 0.5, 5, 0.3, 2]), np.array([3, 40, 7, 1, 200, 15, 60])
REAL, COUNTS = np.array([0.1, -2, 0.7, np.nan, 6, 1.4, 0.9]), np.array([1, 4, 0, np.nan, 61, 7, 22])
ANGLES = np.array([355, 4, 12, np.nan, 80, 61, 170])
LABELS = ["b", "b", "a", None, "c", "a", "c"]


def integral(density, low, high):
    return math.log(integrate.quad(density, low, high, epsabs=0, epsrel=1e-11, limit=300, points=[0.3])[0])


def normal(at):
    return stats.multivariate_normal.logpdf(REAL[at], np.full(len(at), 0.5), 4 + np.diag(ERRORS[at] ** 2))


def wandering(at):
    model = sc.StateSpace(1.5, 0.5, 2, drift_sd=0.3, slope_sd=0.2, swell_sd=0.6, autocorrelation=0.5)
    total = sum(oracle.covariances(model, at, at)) + np.diag(1.5**2 * (ERRORS[at] ** 2 - 1))
    return stats.multivariate_normal.logpdf(REAL[at], np.full(len(at), 0.5), total)


def binomial(at):
    return integral(
        lambda p: stats.binom.pmf(COUNTS[at], SIZES[at], p).prod() * stats.beta.pdf(p, 2, 3), 0, 1
    )


def poisson(at):
    return integral(
        lambda r: stats.poisson.pmf(COUNTS[at], SIZES[at] * r).prod() * stats.gamma.pdf(3 * r, 2) * 3, 0, 20
    )


def rates(at):
    total = 4 * np.outer(SIZES[at], SIZES[at]) + np.diag(0.25 * SIZES[at])
    return stats.multivariate_normal.logpdf(COUNTS[at], 0.5 * SIZES[at], total)


def von_mises(concentration):
    def density(at, mean):
        return (
            stats.vonmises.pdf(np.radians(ANGLES[at]), concentration, mean) * math.tau / 360
        ).prod() / math.tau

    return lambda at: integral(lambda mean: density(at, mean), -math.pi, math.pi)


def dirichlet(at):
    tallies = np.array([[LABELS[t] for t in at].count(label) for label in "abc"])
    return (
        special.gammaln(0.5 + tallies).sum()
        - 3 * math.lgamma(0.5)
        + math.lgamma(1.5)
        - math.lgamma(1.5 + len(at))
    )


CASES = {
    "error bars": (REAL, sc.GaussianMean(1, 0.5, 2), {"sd": ERRORS}, normal),
    "error bars, wandering": (
        REAL,
        sc.StateSpace(1.5, 0.5, 2, drift_sd=0.3, slope_sd=0.2, swell_sd=0.6, autocorrelation=0.5),
        {"sd": ERRORS},
        wandering,
    ),
    "trials": (COUNTS, sc.Bernoulli(2, 3), {"trials": SIZES}, binomial),
    "trials, filtered": (COUNTS, sc.Counts(2, 3), {"trials": SIZES}, binomial),
    "exposure": (COUNTS, sc.Poisson(2, 3), {"exposure": SIZES}, poisson),
    "exposure, filtered": (COUNTS, sc.Counts(2, 3), {"exposure": SIZES}, poisson),
    "normal rates": (COUNTS, sc.GaussianMean(0.5, 0.5, 2), {"exposure": SIZES}, rates),
    "diffuse angles": (ANGLES, sc.Circular(1.5), {}, von_mises(1.5)),
    "tight angles": (ANGLES, sc.Circular(12), {}, von_mises(12)),
    "categories": (pd.Categorical(LABELS), sc.Categorical((0, 1, 2), 0.5), {}, dirichlet),
    "text": (LABELS, sc.Categorical((0, 1, 2), 0.5), {}, dirichlet),
}


@pytest.mark.parametrize("name", CASES)
def test_against_enumeration(name):
    y, model, said, score = CASES[name]
    members = {(i, j): np.setdiff1d(range(i, j), 3) for i, j in itertools.combinations(range(8), 2)}
    exact, log_evidence = oracle.enumerated(
        {key: score(at) if len(at) else 0.0 for key, at in members.items()}, PRIOR, 7
    )
    post = sc.fit(y, model, PRIOR, **said)
    assert post.log_evidence == pytest.approx(log_evidence, abs=1e-8)
    oracle.assert_probabilities(post, exact)


@pytest.mark.parametrize(
    ("model", "said", "outcomes", "width"),
    [
        (
            sc.Counts(2, 3, dispersion=0.4, drift_sd=0.3, exposure=(0.5, 2)),
            {"trials": [4, 6, 5]},
            np.arange(5),
            1,
        ),
        (
            sc.Counts(2, 3, dispersion=0.4, swell_sd=1, autocorrelation=0.6),
            {"trials": [4, 6, 5]},
            np.arange(5),
            1,
        ),
        (sc.Circular(9, drift_sd=20, autocorrelation=0.7, strays=0.1, shape=2), {}, np.arange(0, 360, 2), 2),
    ],
)
def test_filters_predict_with_proper_distributions(model, said, outcomes, width):
    def evidence(first):
        return sc.fit([first, 2, 5], model, sc.FixedCount(0), **said).log_evidence

    assert width * sum(math.exp(evidence(y) - evidence(np.nan)) for y in outcomes) == pytest.approx(1)


def growing(generator, step):
    trials = np.linspace(100, 2000, 300).round().astype(int)
    return generator.binomial(trials, 0.05 + 0.015 * step), {"trials": trials}


def clumped_and_weekly(generator, step):
    trials = generator.integers(500, 5000, 300)
    share = generator.beta(100, 1900, 300) * np.where(T % 7 > 4, 0.6, 1) * (1 + 0.4 * step)
    return generator.binomial(trials, share), {"trials": trials}


def exposed(generator, step):
    exposure = np.linspace(1e5, 2e6, 300)
    return generator.poisson(exposure * 1e-5 * (1 + 0.6 * step)), {"exposure": exposure}


def measured(generator, step, understated=1):
    errors = np.exp(generator.uniform(math.log(0.2), math.log(5), 300))
    return understated * (errors * generator.normal(size=300) + 0.5 * step), {"sd": errors}


def labelled(generator, step):
    before, after = (
        generator.choice(["red", "green", "blue"], 300, p=p) for p in ([0.45, 0.1, 0.45], [0.1, 0.8, 0.1])
    )
    return pd.Series(np.where(step, after, before), dtype="category"), {}


def bearings(generator, step, drift=0):
    noise = generator.normal(0, 10, 300) + generator.normal(0, drift, 300).cumsum()
    return (noise + (30 + 10 * drift) * step) % 360, {"model": "Circular"}


KINDS = {
    "growing trials": growing,
    "clumped, weekly trials": clumped_and_weekly,
    "exposure": exposed,
    "error bars": measured,
    "understated error bars": lambda generator, step: measured(generator, step, 3),
    "categories": labelled,
    "bearings": bearings,
    "wandering bearings": lambda generator, step: bearings(generator, step, 8),
}


@pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
@pytest.mark.parametrize("name", KINDS)
def test_defaults_find_the_one_change_and_no_other_and_open_again(name, tmp_path):
    for seed in range(3):
        y, said = KINDS[name](np.random.default_rng(seed), 0 * T)
        assert (sc.fit(y, **said).changes().probability < 0.9).all()
        y, said = KINDS[name](np.random.default_rng(seed), T >= 180)
        post = sc.fit(y, **said)
        is_near = (post.changes().most_probable - 180).abs() <= 12
        assert is_near.sum() == 1
        assert (post.changes().happened[~is_near] < 0.9).all()
    said.pop("model", None)
    for again in ({}, said):
        assert sc.fit(y, post.model, post.prior, **again).map().tolist() == post.map().tolist()
    post.regions().save(tmp_path / "regions.npz")
    loaded = sc.load(tmp_path / "regions.npz")
    assert loaded.coverage(0.2) == pytest.approx(post.regions().coverage(0.2))
    for kept, own in zip(loaded._core.axis.gauges[0], post._core.axis.gauges[0], strict=True):
        assert np.array_equal(kept, own)


def test_a_column_of_y_or_one_number_will_do_and_zero_trials_are_missing():
    frame = pd.DataFrame({"k": [1, 0, 5, 9], "n": [10, 0, 10, 10]})
    named = sc.fit(frame, sc.Bernoulli(), PRIOR, trials="n")
    assert named.log_evidence == sc.fit([1, np.nan, 5, 9], sc.Bernoulli(), PRIOR, trials=10).log_evidence


def test_codes_are_categories_whatever_their_order():
    y, _ = labelled(np.random.default_rng(0), T >= 180)
    by_name = sc.fit(y.astype(str).tolist(), "Categorical").marginals()
    assert sc.fit(
        y.cat.rename_categories([700, -3, 12]).astype(int), "Categorical"
    ).marginals() == pytest.approx(by_name)


def test_numbers_of_category_dtype_still_serve_as_numbers():
    model, y = sc.GaussianMean(1, 0, 5), pd.Series([3, 3, 9, 10, 9])
    assert sc.fit(y.astype("category"), model, PRIOR).log_evidence == sc.fit(y, model, PRIOR).log_evidence


def test_the_rarest_of_many_categories_are_pooled():
    generator = np.random.default_rng(0)
    y = [
        f"page {k}" for k in np.where((T >= 180) & (generator.random(300) < 0.6), 7, generator.zipf(1.4, 300))
    ]
    assert len(set(y)) > 60
    assert sc.fit(y, "Categorical").map().tolist() == pytest.approx([180], abs=4)


@pytest.mark.parametrize(("period", "low"), [(360, -180), (math.tau, 0), (math.tau, -math.pi), (24, 0)])
def test_angles_may_be_in_any_usual_unit(period, low):
    degrees, _ = bearings(np.random.default_rng(0), T >= 180)
    post = sc.fit((degrees * period / 360 + low) % period + low, "Circular")
    assert post.model.period == period
    assert post.map().tolist() == pytest.approx([180], abs=1)


@pytest.mark.parametrize("concentration", [1.5, 4])
def test_the_concentration_of_angles_is_the_likeliest(concentration):
    """A biased one is mended by false changes on a long series."""
    angles = np.random.default_rng(0).vonmises(1, concentration, 1500)
    likeliest = stats.vonmises.fit(angles, fscale=1)[0]
    assert sc.fit(angles, "Circular").model.concentration == pytest.approx(likeliest, rel=0.03)


DATED = pd.Series([1, 2, 3], pd.date_range("2024-01-01", periods=3))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 2, 3], {"sd": [1, 1]}, "sd has 2 values, but y has 3"),
        ([1, 2, 3], {"sd": [1, -1, 1]}, "sd must be greater than 0, but at position 1 y is 2 and sd is -1"),
        ([1, 2, 3], {"sd": [1, 0, 1]}, "sd must be greater than 0"),
        ([1, 2, 3], {"sd": [1, np.nan, 1]}, "finite number wherever y has a value"),
        ([1, 2, 3], {"sd": ["a", "b", "c"]}, "sd must be numbers"),
        ([1, 2, 3], {"sd": np.ones((3, 2))}, "has the shape"),
        ([1, 2, 3], {"sd": "errors"}, "name a further column"),
        (
            DATED,
            {"trials": [5, 1, 5]},
            "more successes than trials, but at 2024-01-02 y is 2 and trials is 1",
        ),
        (DATED, {"trials": 5 * DATED[::-1]}, "different indexes"),
        ([0.1, 0.2], {"trials": 10}, "counts 0, 1, 2, ..., not rates"),
        ([1, 2], {"trials": 2.5}, "trials must be whole"),
        ([1, 2], {"exposure": [1, -2]}, "exposure cannot be negative"),
        ([1, 2], {"exposure": [1, 0]}, "needs an exposure above 0"),
        ([0, 0], {"exposure": 0}, "leaves nothing to fit"),
        ([1, 2], {"exposure": 1, "sd": 1}, "only one of"),
        ([1, 2], {"sd": 1, "model": "LaplaceMedian"}, "LaplaceMedian cannot allow for sd="),
        ([1, 2], {"sd": 1, "model": "Counts"}, "Counts cannot allow for sd="),
        ([1, 2], {"sd": 1, "model": "Circular"}, "Circular cannot allow for sd="),
        ([1, 2], {"trials": 5, "model": sc.Poisson(1, 1)}, "Poisson cannot allow for trials="),
        ([1, 2], {"model": sc.Adjusted(sc.Poisson(1, 1), exposure=(1, 2, 3))}, "has 3 values, but y has 2"),
        (["a", "b"], {}, 'use model="Categorical"'),
        (pd.Categorical(["a", "b"]), {"model": "GaussianMean"}, "holds categories, not numbers"),
        (pd.Categorical(list("abab")), {"season": 2}, "cannot be subtracted from categories"),
        ([f"id{k}" for k in range(99)], {"model": "Categorical"}, "99 different values, most of them rare"),
        ([10, 9999], {"model": "Circular"}, "degrees, hours or radians"),
    ],
)
def test_errors_name_their_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        sc.fit(y, **options)
