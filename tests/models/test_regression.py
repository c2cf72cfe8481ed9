"""`Regression`, against dense normal and t densities."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import oracle
import simcred_nb as sc

MODELS = [
    sc.Regression(0.8, 0.5, 2),
    sc.Regression(0.8, 0.5, 2, 1.3, shape=None, autocorrelation=0.7),
    sc.Regression(0.6, -1, 3, (0, 0.9), shape=2.5, autocorrelation=-0.4, slope_sd=0.3),
]


def problem(n, seed=0):
    generator = np.random.default_rng(seed)
    X = generator.normal([5, -300], [1, 40], (n, 2))
    return generator.normal(size=n) + np.where(np.arange(n) < n // 2, 1, -1) * (X[:, 1] + 300) / 40, X


def dense(model, y, X):
    """The design, its coefficients' prior variances and the noise's covariance, for the whole series."""
    seen = ~np.isnan(y)
    z = (X - X[seen].mean(axis=0)) * seen[:, None]
    t = np.arange(len(y))
    sds = np.ones(X.shape[1]) * (model.prior_sd if model.coefficient_sd is None else model.coefficient_sd)
    rho = float(model.autocorrelation)
    noise = model.noise_sd**2 * rho ** np.abs(np.subtract.outer(t, t)) / (1 - rho**2)
    return z / z.std(axis=0), np.array([model.prior_sd, model.slope_sd, *sds]) ** 2, noise


def score(model, y, X, i, j):
    (z, variances, noise), rows = dense(model, y, X), i + np.flatnonzero(~np.isnan(y[i:j]))
    if len(rows) == 0:
        return 0.0
    design = np.column_stack([np.ones(len(rows)), rows - rows[-1], z[rows]])
    mean = np.full(len(rows), model.prior_mean)
    total = design * variances @ design.T + noise[np.ix_(rows, rows)]
    if model.shape:
        return stats.multivariate_t.logpdf(y[rows], mean, total, df=2 * model.shape)
    return stats.multivariate_normal.logpdf(y[rows], mean, total)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("prior", [sc.Geometric(0.2), sc.FixedCount(2), sc.NegativeBinomial(2, 0.4)])
def test_the_posterior_by_enumeration(model, prior):
    y, X = problem(8)
    y[3] = np.nan
    scores = {(i, j): score(model, y, X, i, j) for i, j in itertools.combinations(range(9), 2)}
    (exact, log_evidence), post = oracle.enumerated(scores, prior, 8), sc.fit(y, model, prior, X=X)
    assert post.log_evidence == pytest.approx(log_evidence)
    oracle.assert_probabilities(post, exact)


@given(st.integers(0, 99), st.integers(1, 24), st.floats(-0.9, 0.9), st.sampled_from([None, 0.7]))
def test_one_segment_with_any_number_of_regressors(seed, count, rho, shape):
    generator = np.random.default_rng(seed)
    y, X = generator.normal(size=70), generator.normal(size=(70, count))
    model = sc.Regression(0.9, 0.2, 3, shape=shape, autocorrelation=rho, slope_sd=0.1)
    assert sc.fit(y, model, sc.FixedCount(0), X=X).log_evidence == pytest.approx(score(model, y, X, 0, 70))


def test_without_regressors_it_is_the_model_of_mean_and_variance():
    y = problem(40)[0]
    prior = sc.Geometric(0.1)
    general, special = sc.Regression(0.5, 1, 2, shape=3), sc.GaussianMeanVariance(1, 1 / 16, 3, 0.75)
    assert sc.fit(y, general, prior).marginals() == pytest.approx(sc.fit(y, special, prior).marginals())


@pytest.mark.parametrize("model", MODELS)
def test_draws_and_fitted_values_follow_the_closed_form(model):
    y, X = problem(14)
    z, variances, noise = dense(model, y, X)
    design = np.column_stack([np.ones(14), np.arange(14) - 13, z])
    inverse = np.linalg.inv(design * variances @ design.T + noise)
    gain, rest = variances[:, None] * design.T @ inverse, y - model.prior_mean
    mean, covariance = gain @ rest, np.diag(variances) - gain @ design * variances
    covariance *= (2 * model.shape + rest @ inverse @ rest) / (2 * model.shape + 12) if model.shape else 1
    post = sc.fit(y, model, sc.FixedCount(0), X=X)
    assert post.mean_level(samples=1) == pytest.approx(model.prior_mean + design @ mean)
    first = post.levels(20_000, 0)[:, 0]
    row = design[0] * [1, 1, 0, 0]
    sd = (row @ covariance @ row) ** 0.5
    assert (first.mean(), first.std()) == pytest.approx((model.prior_mean + row @ mean, sd), abs=0.03 * sd)
    coefficient = post.segments()["coefficient of x1"][0] * X[:, 1].std()
    assert coefficient == pytest.approx(mean[3], abs=0.1 * covariance[3, 3] ** 0.5)


def test_pruning_moves_no_marginal():
    generator = np.random.default_rng(0)
    X = generator.normal(size=(6000, 3))
    y = np.sum(X * np.repeat(generator.normal(size=(30, 3)), 200, axis=0), axis=1) + generator.normal(
        size=6000
    )
    pruned, whole = (
        sc.fit(y, sc.Regression(), sc.Geometric(0.005), X=X, prune=each) for each in (True, False)
    )
    assert pruned.pruned_mass > 0
    assert pruned.marginals() == pytest.approx(whole.marginals(), abs=1e-8)
