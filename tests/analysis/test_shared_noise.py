"""Columns that share noise count it once."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import oracle
import simcred_nb as sc
from other_series import CHANGE, N, T, filtered

AFTER = 1.0 * (T >= CHANGE)[:, None]
doubted = pytest.mark.filterwarnings("ignore:.*Leave the model out:simcred_nb.ModelFitWarning")


def sensors(seed, count=3, own=0.3, memory=0.0):
    generator = np.random.default_rng(seed)
    shared = filtered(generator.normal(0, (1 - memory**2) ** 0.5, 2 * N), memory)
    return shared[:, None] + generator.normal(0, own, (N, count))


def slow(seed):
    generator = np.random.default_rng(seed)
    return generator.normal(0, 0.3, (N, 1)).cumsum(axis=0) * [1, -2, 1.5] + generator.normal(size=(N, 3))


def test_the_posterior_is_that_of_correlated_normal_columns_by_enumeration():
    y = sensors(0, 2)[:7]
    slope = 0.8
    n = 7
    noise, levels = (
        a**2 * np.outer([1, slope], [1, slope]) + np.diag([0, b**2]) for a, b in ((1, 0.4), (2, 0.5))
    )
    scores = {
        (i, j): stats.multivariate_normal.logpdf(
            y[i:j].ravel(), cov=np.kron(np.eye(j - i), noise) + np.kron(np.ones((j - i, j - i)), levels)
        )
        for i, j in itertools.combinations(range(n + 1), 2)
    }
    first, prior = sc.GaussianMean(1, 0, 2), sc.Geometric(0.3)
    second = sc.Conditional(sc.GaussianMean(9, 9, 9), sc.GaussianMean(0.4, 0, 0.5), slope * y[:, 0])
    assert sc.fit(y, [first, second], prior).log_evidence == pytest.approx(
        oracle.enumerated(scores, prior, n)[1]
    )


def test_a_transform_keeps_its_jacobian_and_unexplained_values_have_no_say():
    y, rest = np.array([1.0, 50, 2, 3]), sc.GaussianMean(0.5, 0, 1)
    model = sc.Conditional(rest, rest, [0.1, np.nan, 0.2, 0.3], sc.Power(0))
    z = np.log([1, 2, 3])
    dense = stats.multivariate_normal.logpdf(z, [0.1, 0.2, 0.3], np.eye(3) / 4 + 1) - z.sum()
    assert model.log_marginal(y, np.arange(4.0)) == pytest.approx(dense)


@pytest.mark.parametrize(
    "kind",
    [
        lambda seed: sensors(seed, 5),
        lambda seed: sensors(seed, 4, 0.2, 0.85),
        lambda seed: np.round(2 * sensors(seed, 4, 0.15, 0.8)),
        lambda seed: np.exp(0.7 * sensors(seed, 4)),
        slow,
    ],
    ids=["white", "sticky", "rounded", "skewed", "slow under own noise"],
)
def test_shared_noise_is_recognised_and_leaves_no_correlated_residuals(kind):
    for seed in range(3):
        post = sc.fit(kind(seed))
        assert sum(isinstance(model, sc.Conditional) for model in post.model) >= 2
        assert post.check() == []


def test_a_chance_bump_in_all_columns_counts_as_in_one():
    y = sensors(0, 5, own=0.05)
    y[150:156] += 1.2
    bump, alone = (sc.fit(each).sensitivity(range(145, 161)) for each in (y, y.mean(axis=1)))
    assert bump == pytest.approx(alone, abs=0.15)
    assert (
        sc.fit(y, sc.GaussianMean(1, 0, 2), sc.Geometric(0.005)).sensitivity(range(145, 161))
        > 0.9
        > 0.7
        > bump
    )


def test_a_shared_step_is_told_for_each_column_in_its_own_units():
    post = sc.fit(pd.DataFrame((sensors(1) + 2 * AFTER) * [1, -100, 1e-3], columns=list("abc")))
    change = post.changes().iloc[0]
    assert change["first"] <= CHANGE <= change["last"]
    assert (change.kind, sorted(change.columns_moved.split(", "))) == ("level", list("abc"))
    assert np.diff(post.mean_level()[[CHANGE - 9, CHANGE + 9]], axis=0)[0] == pytest.approx(
        [2, -200, 2e-3], rel=0.2
    )
    assert post.check() == []
    assert "Counted the noise that columns share once: a, b, c." in post.summary()


def test_columns_that_share_only_their_steps_stay_apart():
    generator = np.random.default_rng(0)
    post = sc.fit(np.repeat(generator.normal(0, 3, 20), 50)[:, None] + generator.normal(size=(1000, 3)))
    assert [type(model) for model in post.model] == [sc.GaussianMean] * 3


def test_one_sensor_that_goes_off_shows_beside_the_others():
    post = sc.fit(sensors(2, own=0.03, memory=0.85) + AFTER * [0, 0.2, 0])
    change = post.changes().iloc[0]
    assert (change.most_probable, change.kind, change.column) == (CHANGE, "relative level", "y1")
    assert change.size_low < 0.2 < change.size_high < change.size_low + 0.04
    assert "y1, for given values of the others, rose" in post.summary()


def test_the_sensors_beside_a_faulty_first_one_are_not_blamed_for_it():
    caveat = "does not tell which column moved"
    assert caveat in sc.fit(sensors(2, own=0.03, memory=0.85) + AFTER * [0.2, 0, 0]).summary()
    assert caveat not in sc.fit(sensors(2, own=0.03, memory=0.85) + AFTER * [20, 0, 0]).summary()


def test_columns_that_part_company_have_changed():
    y = sensors(3, 2, own=0.02)
    y[CHANGE:, 1] += np.random.default_rng(9).normal(0, 0.3, N - CHANGE)
    change = sc.fit(y).changes().iloc[0]
    assert (change.most_probable, change.kind) == (pytest.approx(CHANGE, abs=2), "relative spread")


def test_a_drift_that_the_shared_noise_hides_is_no_bare_no_change():
    summary = sc.fit(sensors(4, 2, own=0.01) + np.outer(T / N, [0, 0.1])).summary()
    assert "No abrupt change" in summary
    assert "moves gradually against the other columns." in summary


@pytest.mark.parametrize("count", [2, 3])
def test_the_latest_values_are_judged_beside_the_others(count):
    y = sensors(5, own=0.05)
    y[-count:, 2] += 1.5
    post = sc.fit(y)
    assert (post.marginals()[N - count] > 0.9) == (count == 3)
    assert ("too early to tell" in post.summary()) == (count == 2)


@doubted
@pytest.mark.parametrize("restated", [lambda x: x, lambda x: 1.8 * x + 32, lambda x: np.exp(x)])
def test_a_restated_column_changes_nothing(restated):
    x = (sensors(6, 1) + 0.6 * AFTER)[:, 0]
    post = sc.fit(np.column_stack([x, restated(x)]))
    assert post.marginals() == pytest.approx(sc.fit(x).marginals())
    assert "only restates others" in post.summary()
    with pytest.raises(ValueError, match="a restated column is left out"):
        sc.compare([post, sc.fit(np.column_stack([x, restated(x)]), "GaussianMean", outliers=None)])


def test_an_outage_in_one_column_hides_nothing_in_another():
    y = sensors(7, 2, own=0.1) + np.outer((T >= 100) & (T < 110), [0, 8])
    y[98:112, 0] = np.nan
    assert sc.fit(y).map().tolist() == [100, 110]


@pytest.mark.parametrize("count", [2, 3])
def test_the_order_of_the_columns_has_no_effect(count):
    generator = np.random.default_rng(52)
    y = lfilter([1], [1, -0.9], generator.normal(size=160))[:, None] + 0.4 * generator.normal(
        size=(160, count)
    )
    y[70:, 0] += 0.6
    for order in itertools.permutations(range(count)):
        assert sc.fit(y[:, order]).marginals() == pytest.approx(sc.fit(y).marginals(), abs=1e-6)


def test_rescaling_changes_nothing():
    y = np.round(3 * slow(0) + 15 * AFTER)
    assert sc.fit(-7e5 * y).marginals() == pytest.approx(sc.fit(y).marginals(), abs=1e-5)


@doubted
def test_a_linked_fit_is_saved_copied_and_compared(tmp_path):
    y = sensors(8) + 2 * AFTER
    post = sc.fit(y)
    assert sc.compare({"apart": sc.fit(y, "GaussianMean"), "linked": post}).index[0] == "linked"
    y[[5, 70, 71], [0, 1, 0]] = np.nan
    post = sc.fit(y)
    post.regions().save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.1) == post.regions().coverage(0.1)
    assert pickle.loads(pickle.dumps(post.model)) == post.model
    assert sc.fit(y, post.model, post.prior).map().tolist() == post.map().tolist()
    with pytest.raises(ValueError, match="another series"):
        sc.fit(y[::-1], post.model, post.prior)
