"""The outline: its partition against enumeration, and its turns and phases against known shapes."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import answers
import oracle
import outlined_series
import simcred_nb as sc
from outlined_series import T
from simcred_nb._answer.matching import matched
from simcred_nb._answer.partition import Sums, lines, piece_costs, sampled_knots
from simcred_nb._answer.spline import best_corner, fitted_spline
from simcred_nb._answer.steps import best_partition

pytestmark = pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
STEPS, RARE = sc.GaussianMean(1, 0, 10), sc.Geometric(0.003)


def noise(seed=0, n=300):
    return np.random.default_rng(seed).normal(size=n)


class Path:
    """A random one at uneven times, with the slow and obvious cost of its pieces."""

    def __init__(self, seed, n, steps):
        generator = np.random.default_rng(seed)
        self.x, self.weights = np.cumsum(generator.uniform(0.5, 1, n)) / n, generator.dirichlet(np.full(n, 9))
        self.z, self.n, self.is_step = generator.normal(size=n).cumsum(), n, np.isin(range(n + 1), steps)
        self.sums = Sums.of(np.arange(n), self.x, self.weights, [self.z[None]], [True], np.arange(n))

    def cost(self, i, j):
        """Least squares in which the path at each knot is one more value, with a little error of its own."""
        x, z, weights = self.x, self.z, self.weights[i:j]
        held = [i] if i > 0 else []
        held += [j - int(self.is_step[j])] if j < self.n else []
        at = [*range(i, j), *held]
        roots = np.sqrt([*weights, *[2 * weights.sum()] * len(held)])
        design = roots[:, None] * np.column_stack([np.ones(len(at)), x[at]])
        return np.sum((roots * z[at] - design @ np.linalg.lstsq(design, roots * z[at])[0]) ** 2)

    def subsets(self):
        inner = range(1, self.n)
        return [(0, *turns, self.n) for k in range(self.n) for turns in itertools.combinations(inner, k)]


@pytest.mark.parametrize("steps", [[], [3]])
def test_partitions_are_sampled_with_their_weights(steps):
    path = Path(1, 7, steps)
    price = 0.05
    temperature = 0.04
    count = 100_000
    weights = {
        knots[1:-1]: np.exp(
            -sum(path.cost(*pair) + price for pair in itertools.pairwise(knots)) / temperature
        )
        for knots in path.subsets()
        if set(steps) <= set(knots)
    }
    grid = np.array([[0, 0, 1, 2, 3, 3, 4, 5, 6, 7]])  # repeats must not count twice
    settings = np.array([price]), np.array([temperature]), count, np.random.default_rng(0)
    (taken,) = sampled_knots(path.sums, np.array([0]), grid, path.is_step, *settings)
    seen = Counter(tuple(grid[0, each]) for each in taken)
    assert seen.keys() <= weights.keys()
    expected = np.array(list(weights.values())) / sum(weights.values())
    assert expected.max() < 0.6
    assert [seen[turns] / count for turns in weights] == pytest.approx(expected, abs=0.005)


@given(st.integers(0, 10**6), st.sampled_from([0.003, 0.03, 0.3]))
def test_the_partition_that_chooses_the_steps_is_the_best_of_all(seed, price):
    path, knots = Path(seed, 8, [2, 5]), np.arange(9)
    jump_prices = {2: price / 4, 5: price / 2}
    costs, pieces = piece_costs(path.sums, knots, path.is_step), lines(path.sums, knots[:, None], knots)

    def total(turns):
        found = sum(costs[pair] for pair in itertools.pairwise(turns))
        for i, j, k in zip(turns, turns[1:], turns[2:], strict=False):
            difference = (pieces.slope[i, j] - pieces.slope[j, k])[0]
            sharing = difference**2 / (1 / pieces.leverage[i, j] + 1 / pieces.leverage[j, k])
            found += jump_prices[j] + min(sharing, price) if j in jump_prices else price
        return found

    assert total(best_partition(costs, pieces, price, jump_prices)) == pytest.approx(
        min(map(total, path.subsets()))
    )
    assert costs[2, 5] + path.weights[2:5] @ path.z[2:5] ** 2 == pytest.approx(path.cost(2, 5))


@given(st.integers(0, 10**6))
def test_the_spline_is_the_regression_on_hinges_and_steps(seed):
    path = Path(seed, 20, [])
    x = path.x
    roots = np.sqrt(path.weights)
    t = np.arange(20)

    def regression(*columns):
        design = np.column_stack([x**0, x, *columns])
        return design @ np.linalg.lstsq(roots[:, None] * design, roots * path.z)[0]

    spline = fitted_spline(path.sums, 0, np.array([0, 6, 13, 20]), np.array([False, True]), [-np.inf, np.inf])
    line = spline.at(x[:, None])[t, np.searchsorted([6, 13], t, "right")]
    assert line == pytest.approx(regression(np.maximum(x - x[6], 0), t >= 13, x * (t >= 13)), abs=1e-6)
    errors = [path.weights @ (path.z - regression(np.maximum(x - x[k], 0))) ** 2 for k in range(3, 17)]
    assert best_corner(path.sums, 0, 0, 20, np.arange(3, 17)) == 3 + np.argmin(errors)


def test_turns_are_matched_across_outlines_and_rare_ones_are_left_out():
    turns = np.zeros((10, 100), bool)
    turns[range(10), [20, 21, 22, 20, 21, 19, 20, 23, 18, 20]] = turns[3:, 60] = turns[:4, 90] = True
    at, owners = np.nonzero(turns.T)
    first, second = matched(at, owners, 10)
    assert at[first].tolist() == [20, 21, 22, 20, 21, 19, 20, 23, 18, 20]
    assert owners[second].tolist() == list(range(3, 10))


@pytest.mark.parametrize("gap", [(145, 155), (140, 160), (120, 180), (150, 170), (130, 150)])
def test_a_step_beside_missing_rows_is_one_step_between_flat_phases(gap):
    y = 100 + 10 * (T >= 150) + noise()
    y[slice(*gap)] = np.nan
    post = sc.fit(y)
    turns = post.outline().turns()
    assert (turns.kind.tolist(), turns["size"].tolist()) == (["step"], [pytest.approx(10, abs=1)])
    assert post.outline().phases().kind.tolist() == ["flat", "flat"]
    assert f"rose abruptly by {turns['size'][0]:.1f}" in answers.findings(post)[0]


def test_an_abrupt_change_of_spread_is_its_listed_change():
    post = sc.fit(noise() * (1 + 2 * (T >= 170)))
    changes = post.changes()
    assert changes.kind.tolist() == ["spread"]
    pd.testing.assert_frame_equal(post.outline().turns()[changes.columns], changes)


def test_a_shift_of_timings_in_two_modes_is_a_step_and_no_ramp():
    generator = np.random.default_rng(0)
    y = np.where(generator.random(160) < 0.35, 25, 12) * generator.lognormal(0, 0.02, 160)
    turns = sc.fit(y * np.repeat([1, 1.15], [90, 70])).outline().turns()
    assert turns[["kind", "most_probable"]].values.tolist() == [["step", pytest.approx(90, abs=4)]]


def test_a_smooth_bend_is_vague_and_a_corner_is_sharp_however_well_the_level_is_known():
    smooth, sharp = (sc.fit(y + noise() / 20).outline().turns() for y in ((T / 50) ** 3, np.abs(T - 120.0)))
    assert (smooth["last"] - smooth["first"] > 20).all() and len(smooth)
    ((first, last, likeliest),) = sharp[["first", "last", "most_probable"]].values
    assert first <= 120 <= last < first + 10
    assert likeliest in (120, 121)


def test_sampled_outlines_give_the_stretches_and_the_regions():
    post = sc.fit(outlined_series.series("two bends", 0) + 4 * (T >= 250))
    outline = post.outline()
    samples = outline.sample(3000, seed=1)
    assert outline.turns().kind.tolist() == ["bend", "bend", "step"]
    for turn in outline.turns().itertuples():
        assert samples.sensitivity(range(turn.first, turn.last + 1)) == pytest.approx(
            turn.probability, abs=0.05
        )
    for alpha in (0.1, 0.5):
        assert samples.coverage(outline.regions().at(alpha)) == pytest.approx(1 - alpha, abs=0.04)
    assert [each.tolist() for each in outline.sample(20, seed=1)] == [each.tolist() for each in samples[:20]]
    assert len(outline.sample(0)) == 0
    with pytest.raises(ValueError, match="count"):
        outline.sample(-1)


def test_a_phase_of_a_straight_trend_has_the_slope_and_the_interval_of_a_regression():
    days = pd.date_range("2024", periods=300, freq="2D")
    y = pd.Series(T / 30 + noise(), days)
    model = sc.StateSpace(1, 0, 100, slope_sd=10)
    (phase,) = sc.fit(y, model, sc.FixedCount(0)).outline().phases().itertuples()
    (slope, start), error = np.polyfit(2 * T, y, 1), np.sum((2 * T - 299) ** 2) ** -0.5
    expected = slope + 1.96 * error * np.array([-1, 0, 1])
    assert [phase.slope_low, phase.slope, phase.slope_high] == pytest.approx(expected, abs=0.35 * error)
    assert (phase.start, phase.size) == (pytest.approx(start, abs=0.03), pytest.approx(598 * phase.slope))


def test_a_late_drift_in_a_long_series_has_its_date_and_its_size():
    t = np.arange(20_000)
    outline = sc.fit(11.7 * np.maximum(t - 13_000, 0) / 7000 + 2 * noise(n=20_000)).outline()
    (turn,), (_, rise) = outline.turns().itertuples(), outline.phases().itertuples()
    assert turn.first <= 13_000 <= turn.last
    assert turn.most_probable == pytest.approx(13_000, abs=150)
    assert rise.size_low < 11.7 < rise.size_high < rise.size_low + 1.5


def test_the_picture_draws_the_phases_of_the_table():
    outline = sc.fit(outlined_series.series("two bends", 0)).outline()
    phases = outline.phases()
    drawn = outline.plot().figure.axes[0].lines
    corners = np.column_stack(
        [phases[["first", "last"]].values.ravel(), phases[["start", "end"]].values.ravel()]
    )
    assert any(np.array_equal(line.get_xydata(), corners) for line in drawn)
    assert phases.start[1:].tolist() == pytest.approx(phases.end[:-1].tolist(), abs=phases.slope.abs().max())


def test_a_line_stays_within_the_values():
    y = np.exp(T / 40) * np.random.default_rng(0).lognormal(0, 0.1, 300)
    for detail in (0.05, 1):
        assert sc.fit(y).outline(detail).phases()[["start", "end"]].min(axis=None) >= y.min()


def test_where_the_level_is_the_data_there_is_no_interval_and_the_findings_say_so():
    walk = sc.Autoregressive(sc.GaussianMean(100, 0, 5), (0.99,), 0, 30)
    y = noise().cumsum() + 25 * (T >= 200)
    post = sc.fit(y, walk, RARE)
    (change,) = post.changes().itertuples()
    assert change.size == pytest.approx(y[200] - y[199])
    for table in (post.changes(), post.outline().turns(), post.outline().phases()):
        assert table.filter(regex="_low|_high").isna().all(axis=None)
    assert "the level is the data, and has no interval" in post.summary()
    assert "95 %" not in post.summary()


@pytest.mark.parametrize("offset", [1e10, 1e12])
def test_an_offset_leaves_a_step_and_its_digits(offset):
    post = sc.fit(offset + 5 * (T >= 150) + noise())
    assert post.outline().turns().most_probable.tolist() == [150]
    ((*_, before, after, size, _),) = answers.rows(post)
    assert float(after.replace(",", "")) - float(before.replace(",", "")) == pytest.approx(5, abs=0.4)
    assert float(size.split()[0]) == pytest.approx(5, abs=0.4)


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
