"""Slow, obvious versions of everything, written from the definitions with scipy."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import simcred_nb as sc

MODELS = {
    "mean": sc.GaussianMean(0.8, 0.5, 2),
    "variance": sc.GaussianVariance(1.5, 0.7, mean=0.2),
    "laplace": sc.LaplaceMedian(0.7, 0.3, 1.9),
    "laplace, tight prior": sc.LaplaceMedian(1.1, -0.4, 0.35),
    "laplace, flat": sc.LaplaceMedian.flat(0.7, 2),
    "drift": sc.DriftingMean(0.8, 0.4, 0.5, 2),
    "mean and variance": sc.GaussianMeanVariance(0.4, 0.3, 2, 1.5),
    "autocorrelated": sc.GaussianMeanVariance(0.4, 0.3, 2, 1.5, autocorrelation=-0.6),
    "trend": sc.LinearTrend(0.4, 0.3, 2, 1.5, 4),
    "autocorrelated trend": sc.LinearTrend(0.4, 0.3, 2, 1.5, 4, autocorrelation=0.7),
    "poisson": sc.Poisson(2, 0.5),
    "bernoulli": sc.Bernoulli(1.5, 2),
    "exponential": sc.Exponential(2, 1.5),
    "waits": sc.GeometricWaits(1.5, 2),
    "wandering slope": sc.StateSpace(0.8, 0.5, 2, drift_sd=0.3, slope_sd=0.4, slope_drift_sd=0.2),
    "wandering, echo": sc.StateSpace(0.8, 0.5, 2, drift_sd=0.3, slope_sd=0.2, autocorrelation=-0.6, shape=2),
    "swell": sc.StateSpace(0.8, 0.5, 2, slope_drift_sd=0.1, time_step=2, autocorrelation=0.7, swell_sd=1.3),
}


def data_for(model, n, seed=0):
    generator = np.random.default_rng(seed)
    raised = np.arange(n) >= n // 2
    draw = {
        sc.Poisson: lambda: generator.poisson(1 + 4 * raised),
        sc.Bernoulli: lambda: generator.random(n) < 0.2 + 0.6 * raised,
        sc.Exponential: lambda: generator.exponential(0.5 + 2 * raised),
        sc.GeometricWaits: lambda: generator.geometric(0.6 - 0.45 * raised),
    }.get(type(model), lambda: generator.normal(2 * raised).round(1))
    return draw().astype(float)


def _integrand(m, y):
    """Log of likelihood times prior as a function of the one parameter, and the points to split at."""
    if isinstance(m, sc.GaussianVariance):
        return (
            lambda v: (
                stats.norm.logpdf(y, m.mean, v**0.5).sum() + stats.invgamma.logpdf(v, m.shape, scale=m.scale)
            ),
            [0, 1, 5, np.inf],
        )
    if isinstance(m, sc.Poisson):
        return (
            lambda r: stats.poisson.logpmf(y, r).sum() + stats.gamma.logpdf(r, m.shape, scale=1 / m.rate),
            [0, 3, 10, np.inf],
        )
    if isinstance(m, sc.Exponential):
        return (
            lambda r: (
                stats.expon.logpdf(y, scale=1 / r).sum() + stats.gamma.logpdf(r, m.shape, scale=1 / m.rate)
            ),
            [0, 3, np.inf],
        )
    if isinstance(m, sc.Bernoulli | sc.GeometricWaits):
        family = stats.bernoulli if isinstance(m, sc.Bernoulli) else stats.geom
        return lambda p: family.logpmf(y, p).sum() + stats.beta.logpdf(p, m.a, m.b), [0, 0.5, 1]
    centre = getattr(m, "prior_median", 0.0)

    def laplace(median):
        prior = (
            -abs(median - centre) / m.prior_scale - math.log(2 * m.prior_scale)
            if m.proper
            else math.log(m.density)
        )
        return prior - np.abs(y - median).sum() / m.noise_scale - len(y) * math.log(2 * m.noise_scale)

    return laplace, [-np.inf, *np.unique([*y, centre]), np.inf]


def quadrature(model, y, of=lambda parameter: 1.0):
    """The integral of of(parameter) * likelihood * prior, as (log scale, scaled value)."""
    log_density, cuts = _integrand(model, y)
    finite = [x for x in cuts if np.isfinite(x)]
    shift = max(log_density(x) for x in np.linspace(finite[0], finite[-1], 43)[1:-1])
    pieces = (
        integrate.quad(lambda x: of(x) * math.exp(log_density(x) - shift), a, b, epsabs=1e-13, epsrel=1e-11)[
            0
        ]
        for a, b in itertools.pairwise(cuts)
    )
    return shift, sum(pieces)


def covariances(m, positions, times):
    """Of the level and of the noise; in units of the variance where that is unknown."""
    ones = np.ones((len(times), len(times)))
    steps = positions - positions[0]
    if isinstance(m, sc.GaussianMean | sc.DriftingMean):
        walk = getattr(m, "drift_sd", 0) ** 2 * np.minimum.outer(steps, steps)
        return m.prior_sd**2 * ones + walk, m.noise_sd**2 * np.eye(len(times))
    if isinstance(m, sc.StateSpace):
        clock = (times[-1] - times) / m.time_step if m.time_step else steps[-1] - steps
        near, far = np.minimum.outer(clock, clock), np.maximum.outer(clock, clock)
        level = m.prior_sd**2 + m.slope_sd**2 * near * far + m.drift_sd**2 * near
        level = level + m.slope_drift_sd**2 * near**2 * (3 * far - near) / 6
        if m.swell_sd:
            return level, m.noise_sd**2 * np.eye(len(times)) + m.swell_sd**2 * m.autocorrelation ** (
                far - near
            )
        echo = float(m.autocorrelation) ** np.abs(np.subtract.outer(steps, steps))
        return level, m.noise_sd**2 * echo / (1 - m.autocorrelation**2)
    centred = times - times.mean()
    level = ones / m.prior_count + np.outer(centred, centred) / getattr(m, "slope_precision", np.inf)
    return level, float(m.autocorrelation) ** np.abs(np.subtract.outer(steps, steps))


def segment_score(m, y, times):
    positions = np.flatnonzero(~np.isnan(y))
    y, times = y[positions], times[positions]
    if len(y) == 0:
        return 0.0
    if not hasattr(m, "prior_mean"):
        shift, value = quadrature(m, y)
        return shift + math.log(value)
    total, mean = sum(covariances(m, positions, times)), np.full(len(y), m.prior_mean)
    if isinstance(m, sc.StateSpace) and m.shape:
        return stats.multivariate_t.logpdf(y, mean, total, df=2 * m.shape)
    if hasattr(m, "noise_sd"):
        return stats.multivariate_normal.logpdf(y, mean, total)
    return stats.multivariate_t.logpdf(y, mean, total * m.scale / m.shape, df=2 * m.shape)


def all_scores(model, y, times=None):
    times = np.arange(len(y), dtype=float) if times is None else times
    return {
        (i, j): segment_score(model, y[i:j], times[i:j])
        for i, j in itertools.combinations(range(len(y) + 1), 2)
    }


def prior_probability(prior, changes, n):
    if isinstance(prior, sc.Geometric):
        return prior.p ** len(changes) * (1 - prior.p) ** (n - 1 - len(changes))
    if isinstance(prior, sc.FixedCount):
        return (len(changes) == prior.k) / math.comb(n - 1, prior.k)
    length = np.diff([0, *changes, n])
    r = prior.r
    p = prior.p
    mean = stats.nbinom.mean(r, p) + 1
    if not changes:
        return stats.nbinom.sf(np.arange(n, n + 2000) - 2, r, p).sum() / mean
    return (
        np.prod(stats.nbinom.sf(length[[0, -1]] - 2, r, p))
        / mean
        * np.prod(stats.nbinom.pmf(length[1:-1] - 1, r, p))
    )


def subsets(points):
    return itertools.chain.from_iterable(itertools.combinations(points, k) for k in range(len(points) + 1))


def enumerated(scores, prior, n):
    """The probability of every set of changepoints, and the log evidence."""
    joint = {
        changes: prior_probability(prior, changes, n)
        * math.exp(sum(scores[s] for s in itertools.pairwise([0, *changes, n])))
        for changes in subsets(range(1, n))
    }
    evidence = sum(joint.values())
    return {changes: weight / evidence for changes, weight in joint.items()}, math.log(evidence)


def covered(weights, points):
    return sum(weight for changes, weight in weights.items() if set(changes) <= set(points))


def assert_probabilities(post, exact):
    n = post.n
    marginals = [sum(p for changes, p in exact.items() if t in changes) for t in range(n)]
    counts = [sum(p for changes, p in exact.items() if len(changes) == k) for k in range(n)]
    assert post.marginals() == pytest.approx(marginals, abs=1e-8)
    assert post.count_distribution() == pytest.approx(counts, abs=1e-8)
    for points in subsets(range(1, n)):
        assert post.coverage(points) == pytest.approx(covered(exact, points), abs=1e-8)
        assert post.sensitivity(points) == pytest.approx(
            1 - covered(exact, set(range(n)) - set(points)), abs=1e-8
        )
    samples = post.sample(50, seed=1)
    assert samples.log_probabilities == pytest.approx([math.log(exact[tuple(s)]) for s in samples], abs=1e-7)


def greedy_chain(weights, points):
    """The paper's A_0, A_1, ..., each with the weight it covers."""
    region = sorted(points)
    chain = [(region, covered(weights, region))]
    while region:
        region = max(
            ([t for t in region if t != dropped] for dropped in region),
            key=lambda rest: covered(weights, rest),
        )
        chain.append((region, covered(weights, region)))
    return chain
