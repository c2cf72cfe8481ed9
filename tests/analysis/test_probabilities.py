"""The average is a true one: its prior is normalised, its grid is whole, and its fits are comparable."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.random import default_rng
from scipy.special import logsumexp

import simcred_nb as sc
from simcred_nb._defaults.clock import Clock
from simcred_nb._defaults.ingredients import INGREDIENTS
from simcred_nb._defaults.preparing import Wishes, prepared
from simcred_nb._defaults.rates import rate_grid, rates_anywhere
from simcred_nb._defaults.space import Choice, Space
from simcred_nb._input.series import as_series

pytestmark = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")


def test_each_ingredients_probabilities_sum_to_one():
    for name, options in INGREDIENTS.items():
        assert sum(each.probability for each in options) == pytest.approx(1), name


def test_the_prior_over_all_recipes_sums_to_one():
    angles = default_rng(0).uniform(0, 360, 50)  # for which nothing is estimated, so no Occam factor enters
    column = prepared(angles, Clock(as_series(angles)), Wishes("Circular", (), [], False, 1, None, False))
    space = Space(column.scale)
    recipes = [space.recipe(())]
    for _ in INGREDIENTS:
        recipes = [
            space.recipe((*start.choices, Choice(option, at)))
            for start in recipes
            for option in space.options_after(start)
            for at in range(len(space.grid(start, Choice(option))))
        ]
    assert len(recipes) > 1000
    assert logsumexp([each.log_prior for each in recipes]) == pytest.approx(0, abs=1e-9)


def test_the_evidence_of_all_short_binary_series_sums_to_at_most_one():
    mixed = [y for y in itertools.product([0, 1], repeat=4) if 0 < sum(y) < 4]
    assert 0.2 < sum(np.exp(sc.fit(y).log_evidence) for y in mixed) < 1


@pytest.mark.parametrize(
    "y",
    [
        [1, 1, 0],
        [0.001, 0.001, 0],
        default_rng(0).poisson(3, 200),
        default_rng(0).integers(5, size=200) / 8,
        np.round(default_rng(0).gamma(0.7, 8, 200) * (default_rng(1).random(200) < 0.3), 1),
        default_rng(0).normal(size=(200, 2)),
    ],
)
def test_the_average_never_beats_its_own_best_component(y):
    post = sc.fit(y)
    own = [sc.fit(y, row.model, row.prior) for row in post.components.itertuples()]
    assert post.log_evidence < max(each.log_evidence for each in own)
    assert sc.compare([post, own[0]]).index[0] == 1


def over_the_whole_grid(y, model):
    rates, log_priors = rate_grid(len(y), False)
    fits = [sc.fit(y, model, sc.Geometric(p)) for p in rates]
    joint = log_priors + [each.log_evidence for each in fits]
    return np.exp(joint - logsumexp(joint)) @ [each.marginals() for each in fits]


def test_a_second_mode_of_the_success_probability_is_found():
    y = default_rng(9).normal(size=1200) + 1.5 * (np.arange(1200) // 12 % 2 - 0.5)
    model = sc.GaussianMean(1, 0, 3)
    assert sc.fit(y, model).marginals() == pytest.approx(over_the_whole_grid(y, model), abs=0.02)
    assert sc.fit(y, model).count_distribution()[0] < 1e-6


@given(st.lists(st.tuples(st.integers(0, 600), st.floats(-30, 0)), min_size=1, max_size=4))
def test_branch_and_bound_finds_every_rate_that_matters(modes):
    n, (counts, heights) = 6000, np.transpose(modes)
    rates, log_priors = rate_grid(n, False)

    def log_binomials(p):
        return counts * np.log(p) + (n - 1 - counts) * np.log1p(-p)

    def log_evidence(p):
        return logsumexp(heights + log_binomials(p) - log_binomials((counts + 0.1) / n))

    joint = log_priors + list(map(log_evidence, rates))
    assert set(rates_anywhere(n, False, log_evidence)) == set(np.flatnonzero(joint > joint.max() - 3.5))


@pytest.mark.parametrize("model", [sc.GaussianMean(1, 0, 2), "GaussianMean"])
def test_one_more_value_does_not_end_the_averaging(model):
    y = default_rng(22).normal(size=5001) + 0.1 * (np.arange(5001) >= 2000)
    shorter, longer = (sc.fit(y[:n], model).sensitivity(range(1, 5000)) for n in (5000, 5001))
    assert longer == pytest.approx(shorter, abs=0.03)


@pytest.mark.parametrize("prior", [sc.Geometric(1e-6), sc.Geometric(0.08), sc.FixedCount(2)])
def test_with_prior_is_a_fresh_fit(prior):
    y = default_rng(31).normal(size=160) + 1.1 * (np.arange(160) >= 70)
    post = pickle.loads(pickle.dumps(sc.fit(y))).with_prior(sc.Geometric(0.3))
    assert post.with_prior(prior).marginals() == pytest.approx(sc.fit(y, prior=prior).marginals())


def test_a_prior_against_changes_brings_out_the_explanation_without_them():
    y = default_rng(31).normal(size=160) + 1.1 * (np.arange(160) >= 70)
    assert sc.fit(y).with_prior(sc.Geometric(1e-6)).sensitivity(range(160)) < 0.15


@pytest.mark.parametrize("narrow", [sc.GaussianMean(0.2, 0, 1), sc.GaussianMeanVariance(0, 1, 1, 0.01)])
def test_a_density_that_piles_up_on_ties_is_not_compared_with_probabilities(narrow):
    y, prior = np.tile([0] * 19 + [1], 8), sc.Geometric(0.01)
    with pytest.raises(
        ValueError, match="Fit 0 gives a density to values that another fit gives a probability"
    ):
        sc.compare([sc.fit(y, narrow, prior), sc.fit(y, sc.Bernoulli(), prior)])


def test_the_unit_does_not_decide_between_shares_and_a_density():
    y, prior = default_rng(0).binomial(12, 0.5, 100), sc.Geometric(0.01)

    def log_odds(unit):
        models = sc.Categorical(unit * np.arange(13)), sc.GaussianMean(1.7 * unit, 6 * unit, 3 * unit)
        return np.diff(
            sc.compare([sc.fit(unit * y, each, prior) for each in models]).sort_index().log_evidence
        )

    for unit in (1e-3, 500):
        assert log_odds(unit) == pytest.approx(log_odds(1))


def test_counts_compare_with_a_density_that_spans_many_of_them():
    y, prior = default_rng(0).poisson(40, 100), sc.Geometric(0.01)
    fits = [sc.fit(y, each, prior) for each in (sc.Poisson(1, 1 / 40), sc.GaussianMean(12, 40, 40))]
    assert sc.compare(fits).log_evidence.tolist() == [each.log_evidence for each in fits]


def test_a_tie_to_the_next_value_is_refused_under_lags():
    model = sc.Autoregressive(sc.StateSpace(1, 0, 1, jump_sd=1), [0.5], 0, 1)
    with pytest.raises(ValueError, match="jump_sd cannot be used inside Autoregressive"):
        sc.fit([0.1, 0.5, 0.2], sc.Adjusted(model, season=[0, 1]), sc.Geometric(0.1))


@pytest.mark.parametrize("seed", range(4))
def test_unrelated_metrics_keep_the_steps_that_each_is_sure_of(seed, tmp_path):
    frame = pd.DataFrame(default_rng(seed).normal(size=(200, 8)), pd.date_range("2024", periods=200))
    frame.iloc[60:, 1] += 1.3
    frame.iloc[140:, 5] -= 1.3
    post, sure = sc.fit(frame), sc.scan(frame).query("happened > 0.95").sort_values("first")
    listed = post.changes().set_index("column").most_probable
    assert len(sure) > 0
    assert listed[sure.column.astype(str)].tolist() == pytest.approx(sure.most_probable.tolist(), abs=3)
    post.regions().save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.1) == post.regions().coverage(0.1)
