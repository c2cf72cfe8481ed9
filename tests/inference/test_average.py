"""An average of chains, against the enumeration of every component and set of changepoints."""

import math
import pickle
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import oracle
import simcred_nb as sc
from simcred_nb._inference.fitted import Component, Fit
from simcred_nb._input.series import as_series

N = 7
Y = oracle.data_for(oracle.MODELS["mean"], N)
COMPONENTS = [
    Component(oracle.MODELS["mean"], sc.Geometric(0.1), math.log(0.5), math.log(0.6)),
    Component(oracle.MODELS["mean"], sc.Geometric(0.5), math.log(0.5), math.log(0.4)),
    Component(oracle.MODELS["swell"], sc.NegativeBinomial(3, 0.4), math.log(0.3)),
    Component(oracle.MODELS["trend"], sc.FixedCount(2), math.log(0.2)),
]


def enumerated(components):
    """Each set's probability, each component's weight, and the log evidence."""
    parts = [oracle.enumerated(oracle.all_scores(each.model, Y), each.prior, N) for each in components]
    joint = np.exp(
        [each.log_weight + each.log_share + part[1] for each, part in zip(components, parts, strict=True)]
    )
    weights = joint / joint.sum()
    exact = {changes: weights @ [part[0][changes] for part in parts] for changes in parts[0][0]}
    return exact, weights, math.log(joint.sum())


@pytest.fixture(scope="module")
def post():
    return sc.Posterior(Fit(as_series(Y), COMPONENTS))


def test_every_query(post):
    exact, weights, log_evidence = enumerated(COMPONENTS)
    assert post.log_evidence == pytest.approx(log_evidence)
    assert post.components.weight.tolist() == pytest.approx(sorted(weights, reverse=True))
    assert (post.model, post.prior) == COMPONENTS[weights.argmax()][:2]
    oracle.assert_probabilities(post, exact)
    assert post.map().tolist() == sc.fit(Y, post.model, post.prior).map().tolist()


def test_regions_are_greedys_limit_for_the_average(post):
    exact = enumerated(COMPONENTS)[0]
    regions = post.regions()
    for region, covered in oracle.greedy_chain(exact, range(1, N))[1:-1]:
        assert regions.at(1 - covered + 1e-6).tolist() == region
    window = post.regions(window=(2, 5))
    for alpha in (0.1, 0.4, 0.7):
        covered = oracle.covered(exact, [1, *window.at(alpha), 5, 6])
        assert window.coverage(alpha).true == pytest.approx(covered)
        assert covered >= 1 - alpha


def test_samples_follow_the_average_and_extend_each_other(post):
    exact = enumerated(COMPONENTS)[0]
    samples = post.sample(50_000, seed=2)
    seen = Counter(map(tuple, samples))
    common = [changes for changes, p in exact.items() if p > 2e-4]
    statistic = sum((seen[c] - 50_000 * exact[c]) ** 2 / (50_000 * exact[c]) for c in common)
    assert stats.chi2.sf(statistic, len(common)) > 1e-3
    assert [each.tolist() for each in post.sample(3, seed=2)] == [each.tolist() for each in samples[:3]]
    assert len(post.sample(0)) == 0
    assert sc.joined_hdr(post, 2000).at(0.999).tolist() == list(max(exact, key=exact.get))


def test_the_mean_level(post):
    parts = post.components.itertuples()
    expected = sum(row.weight * sc.fit(Y, row.model, row.prior).mean_level(samples=20_000) for row in parts)
    assert post.mean_level(samples=20_000, seed=1) == pytest.approx(expected, abs=0.03)


def test_another_prior_weighs_the_models_anew(post):
    prior = sc.Geometric(0.3)
    exact, _, log_evidence = enumerated(
        [Component(each.model, prior, each.log_weight) for each in COMPONENTS[1:]]
    )
    other = post.with_prior(prior)
    oracle.assert_probabilities(other, exact)
    assert sc.compare([post, other]).log_evidence[1] == pytest.approx(log_evidence)


@pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
@pytest.mark.parametrize("n", [400, 1600, 5600])
def test_a_default_fit_keeps_the_coverage_promise_and_opens_again(n, tmp_path):
    generator = np.random.default_rng(3)
    steps = np.repeat(generator.normal(0, 0.3, n), 150)[:n] + np.cumsum(generator.normal(0, 0.004, n))
    post = sc.fit(np.exp(steps + np.resize([0, 0.5, 0], n) + 0.2 * generator.standard_t(4, n)))
    assert len(post.components) > 1
    regions, samples = post.regions(), post.sample(4000, seed=0)
    for alpha in (0.013, 0.05, 0.3, 0.7):
        coverage = post.coverage(regions.at(alpha))
        assert coverage >= 1 - alpha
        assert samples.coverage(regions.at(alpha)) == pytest.approx(coverage, abs=4 * 0.5 / 4000**0.5)
    assert pickle.loads(pickle.dumps(post)).marginals() == pytest.approx(post.marginals(), abs=1e-9)
    regions.save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.3) == pytest.approx(regions.coverage(0.3), abs=1e-12)


def test_kept_steps_change_no_result():
    post = sc.Posterior(Fit(as_series(Y), COMPONENTS))
    post._core.average.keep_steps()
    oracle.assert_probabilities(post, enumerated(COMPONENTS)[0])
