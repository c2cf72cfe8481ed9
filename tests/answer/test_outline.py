"""The outline: its partition against enumeration, and its turns and phases against known shapes."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
import outlined_series
import simcred_nb as sc
from outlined_series import T
from simcred_nb._answer.matching import matched
from simcred_nb._answer.partition import Tracks, turns_of

pytestmark = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
STEPS, RARE = sc.GaussianMean(1, 0, 10), sc.Geometric(0.003)


def noise(seed=0, n=300):
    return np.random.default_rng(seed).normal(size=n)


def piece_cost(x, weights, path, i, j):
    """The least squares of a line, and what it costs to hold that line to the path beside each turn."""
    design, w, y = np.column_stack([np.ones(j - i), x[i:j]]), weights[i:j], path[i:j]
    if j - i < 3:
        return 0.0
    covariance = np.linalg.inv(design.T @ (w[:, None] * design))
    residuals = y - design @ covariance @ design.T @ (w * y)
    held = [0] * (i > 0) + [-1] * (j < len(x))
    doubt = design[held] @ covariance @ design[held].T + 0.5 / w.sum() * np.eye(len(held))
    return w @ residuals**2 + residuals[held] @ np.linalg.solve(doubt, residuals[held])


@given(st.integers(0, 10**6), st.sampled_from([0.003, 0.03, 0.3]))
def test_the_partition_is_the_best_of_all(seed, price):
    generator, n = np.random.default_rng(seed), 8
    x, weights = np.cumsum(generator.uniform(0.5, 1, n)) / n, generator.dirichlet(np.full(n, 9))
    path, changes = generator.normal(size=n).cumsum(), generator.random(n) < 0.3
    costs = {(i, j): piece_cost(x, weights, path, i, j) for i, j in itertools.combinations(range(n + 1), 2)}

    def total(turns):
        pieces = itertools.pairwise([0, *turns, n])
        return sum(map(costs.get, pieces)) + sum(price / 4 if changes[t] else price for t in turns)

    tracks = Tracks(x, weights, path[None, None], np.array([True]), changes[None])
    found = np.flatnonzero(turns_of(tracks, price, price / 4, 20)[0])
    subsets = (turns for k in range(n) for turns in itertools.combinations(range(1, n), k))
    assert total(found) == pytest.approx(min(map(total, subsets)), abs=1e-6)


def test_turns_are_matched_across_draws_and_rare_ones_are_left_out():
    turns = np.zeros((10, 100), bool)
    turns[range(10), [20, 21, 22, 20, 21, 19, 20, 23, 18, 20]] = turns[3:, 60] = turns[:4, 90] = True
    first, second = matched(turns, np.arange(100))
    assert first.tolist() == [20, 21, 22, 20, 21, 19, 20, 23, 18, 20]
    assert second.tolist() == [-1] * 3 + [60] * 7


def test_a_sure_step_has_the_closed_form_of_its_two_means():
    y = noise() + 12 * (T >= 200)
    outline = sc.fit(y, sc.GaussianMean(1, 0, 100), sc.FixedCount(1)).outline()
    (turn,), error = outline.turns().itertuples(), (1 / 200 + 1 / 100) ** 0.5
    assert turn[1:7] == (200, 200, 200, 1, "step", pytest.approx(1))
    size = y[200:].mean() - y[:200].mean()
    assert [turn.size_low, turn.size, turn.size_high] == pytest.approx(
        size + 1.96 * error * np.array([-1, 0, 1]), abs=0.4 * error
    )
    assert outline.phases()[["first", "last", "kind"]].values.tolist() == [
        [0, 199, "flat"],
        [200, 299, "flat"],
    ]
    assert outline.regions().at(0.05).tolist() == [200]


def test_abrupt_is_the_exact_probability_of_a_change_in_the_stretch():
    post = sc.fit(noise() + 1.2 * (T >= 180), STEPS, RARE)
    (turn,) = post.outline().turns().itertuples()
    assert turn.abrupt == pytest.approx(post.sensitivity(range(turn.first, turn.last + 1)))


def test_shapes_get_just_their_turns():
    names = set(outlined_series.SHAPES) - {"ramp"}
    outcomes = pd.DataFrame([outlined_series.outcome(name, seed) for name in names for seed in range(2)])
    assert outcomes["a ramp as a step"].sum() == 0
    assert (outcomes.drop(columns="a ramp as a step").mean() > 0.8).all()


def test_more_detail_gives_more_turns_and_bad_detail_is_refused():
    post = sc.fit(noise() + 30 * (T >= 100) + 2 * (T >= 200), STEPS, RARE)
    assert [len(post.outline(detail).turns()) for detail in (0.001, 0.2, 50)] == [0, 1, 2]
    for detail in (0, -1, "much", np.nan):
        with pytest.raises(ValueError, match="detail"):
            post.outline(detail)


@pytest.mark.parametrize("name", oracle.MODELS)
def test_every_model_has_an_outline_whose_phases_tile_the_series(name):
    y = oracle.data_for(oracle.MODELS[name], 40, seed=1)
    y[[0, 17, 18]] = np.nan
    outline = sc.fit(y, oracle.MODELS[name], sc.Geometric(0.05)).outline(4)
    turns, phases = outline.turns(), outline.phases().drop_duplicates("first")
    assert phases["first"].tolist() == [0, *turns.most_probable]
    assert phases["last"].tolist() == [*(turns.most_probable - 1), 39]
    assert ((turns["first"] <= turns.most_probable) & (turns.most_probable <= turns["last"])).all()
    for table in (turns, phases):
        assert ((table.size_low <= table["size"]) & (table["size"] <= table.size_high)).all()


def test_a_model_of_ones_own_gets_the_bends_of_its_level():
    class Line(sc.SegmentModel):
        def log_marginal(self, y, times):
            return -np.sum((y - self.level(y, times)) ** 2) / 2 - 8

        def level(self, y, times):
            return np.polyval(np.polyfit(times, y, 1), times) if len(y) > 2 else y

    y = noise(n=60) / 2 + np.abs(np.arange(60) - 30)
    outline = sc.fit(y, Line(), RARE).outline()
    assert outline.turns()[["kind", "most_probable"]].values.tolist() == [["bend", pytest.approx(30, abs=1)]]
    assert outline.phases().kind.tolist() == ["fall", "rise"]


def test_slopes_follow_irregular_dates_across_a_gap():
    days = np.cumsum(np.random.default_rng(0).choice([1, 1, 9], 300))
    y = pd.Series(0.05 * np.maximum(days - days[200], 0) + noise(), pd.to_datetime(days, unit="D"))
    y.iloc[60:110] = np.nan
    (turn,) = sc.fit(y).outline().turns().itertuples()
    assert (turn.kind, turn.most_probable_label) == ("bend", y.index[turn.most_probable])
    assert (turn.most_probable, turn.size) == (pytest.approx(200, abs=8), pytest.approx(0.05, rel=0.12))


def test_each_turn_names_its_column():
    frame = pd.DataFrame({"a": noise() + 6 * (T >= 90), "b": 1e4 * (noise(1) - 6 * (T >= 210))})
    outline = sc.fit(frame).outline()
    assert outline.turns()[["most_probable", "columns_moved"]].values.tolist() == [[90, "a"], [210, "b"]]
    assert outline.turns()["size"].tolist() == pytest.approx([6, -6e4], rel=0.15)
    assert outline.phases().column.tolist() == ["a", "b"] * 3


def test_angles_turn_the_short_way_and_categories_by_their_shares():
    angles = sc.fit((350 + 30 * (T >= 180) + 5 * noise()) % 360, "Circular").outline().turns()
    assert angles[["before", "after", "size"]].values.tolist() == [pytest.approx([350, 20, 30], abs=3)]
    labels = sc.fit(np.where(noise() + 3 * (T >= 180) > 1.5, "wet", "dry"), "Categorical").outline().turns()
    assert labels.most_probable.tolist() == pytest.approx([180], abs=4)
    assert labels["size"][0] == pytest.approx({"wet": 0.87, "dry": -0.87}[labels.category[0]], abs=0.1)


def test_units_do_not_matter():
    y = outlined_series.series("two bends", 0)
    first, second = (sc.fit(y * unit).outline().turns() for unit in (1, 1e-7))
    assert second.most_probable.tolist() == first.most_probable.tolist()
    assert second["size"].tolist() == pytest.approx(1e-7 * first["size"], rel=1e-3)


@pytest.mark.parametrize("y", [[1.5], [1.5, 2.5], [np.nan, 3, np.nan], np.full(50, 7.0), np.zeros(50)])
def test_next_to_nothing_has_one_phase(y):
    outline = sc.fit(y).outline()
    assert outline.turns().empty
    assert outline.phases().kind.tolist() == ["flat"]
    assert len(outline.regions().at(0.5)) == 0


def test_a_long_series_places_its_step_exactly():
    y = noise(n=60_000) + 9 * (np.arange(60_000) >= 41_234)
    assert sc.fit(y, STEPS, sc.Geometric(1e-5)).outline().turns().most_probable.tolist() == [41_234]
