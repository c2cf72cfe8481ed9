"""`min_length` conditions any prior on having no short segment."""

import math

import numpy as np
import pytest

import oracle
import simcred_nb as sc

MODEL = oracle.MODELS["mean"]
PRIORS = [sc.Geometric(0.3), sc.FixedCount(1), sc.NegativeBinomial(3, 0.4), sc.NegativeBinomial(0.5, 0.3)]


def shortest(changes, n):
    return np.diff([0, *changes, n]).min()


@pytest.mark.parametrize("least", [2, 3, 4])
@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_against_enumeration(prior, least):
    y = oracle.data_for(MODEL, 9)
    free, log_evidence = oracle.enumerated(oracle.all_scores(MODEL, y), prior, 9)
    allowed = [changes for changes in free if shortest(changes, 9) >= least]
    before, after = sum(oracle.prior_probability(prior, c, 9) for c in allowed), sum(map(free.get, allowed))
    post = sc.fit(y, MODEL, prior, min_length=least)
    oracle.assert_probabilities(post, {c: p / after * (c in allowed) for c, p in free.items()})
    assert post.log_evidence == pytest.approx(log_evidence + math.log(after / before))
    assert tuple(post.map()) == max(allowed, key=free.get)


@pytest.mark.parametrize("prior", [sc.Geometric(0.01), sc.NegativeBinomial(4, 0.03)], ids=repr)
@pytest.mark.parametrize("least", [10, 300])
def test_pruning_waits_for_segments_to_be_long_enough(prior, least):
    generator = np.random.default_rng(0)
    y = np.repeat(generator.normal(0, 4, 200), generator.geometric(1 / 120, 200))[:6000]
    y += generator.normal(size=6000)
    pruned, whole = (sc.fit(y, MODEL, prior, min_length=least, prune=prune) for prune in (True, False))
    assert pruned.pruned_mass > 0
    assert pruned.marginals() == pytest.approx(whole.marginals(), abs=1e-8)
    assert pruned.count_distribution() @ np.arange(6000) == pytest.approx(whole.marginals().sum())
    assert min(shortest(changes, 6000) for changes in pruned.sample(200, seed=0)) >= least


def test_the_conditioned_negative_binomial_sums_to_one_on_a_long_series():
    class Silent(sc.SegmentModel):
        def log_marginals(self, y, times):
            return np.zeros(len(y))

    post = sc.fit(np.zeros(1500), Silent(), sc.NegativeBinomial(2, 0.3), min_length=40)
    assert post.log_evidence == pytest.approx(0, abs=1e-8)


@pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
def test_it_holds_for_defaults_other_priors_and_saved_files(tmp_path):
    y = np.random.default_rng(0).normal(size=300) + 3 * (np.arange(300) >= 200)
    y[60:64] += 9
    assert sc.fit(y).sensitivity([60]) > 0.9
    post = sc.fit(y, min_length=20)
    assert post.changes().most_probable.tolist() == pytest.approx([200], abs=1)
    for each in (post, post.with_prior(sc.Geometric(0.2)), sc.fit(y, post.model, post.prior)):
        assert min(shortest(changes, 300) for changes in each.sample(500, seed=0)) >= 20
    post.regions().save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.2) == pytest.approx(post.regions().coverage(0.2))


@pytest.mark.parametrize(
    ("prior", "least", "message"),
    [
        (None, 0, "min_length must be a whole number of at least 1"),
        (None, 2.5, "min_length must be a whole number"),
        (sc.Geometric(0.1), 31, "min_length = 31 is more than the 30 values"),
        (sc.FixedCount(3), 10, "do not fit in 30 values. Use k <= 2"),
    ],
)
def test_errors(prior, least, message):
    with pytest.raises(ValueError, match=message):
        sc.fit(np.arange(30), MODEL, prior, min_length=least)
