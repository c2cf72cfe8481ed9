"""What changed and by how much: the tables and the sentences."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import oracle
import simcred_nb as sc
import sized_series
from sized_series import AFTER, CHANGE, T

DAYS = pd.date_range("2024-01-01", periods=300)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=300)


def findings(post):
    return [line.strip() for line in post.summary().split("\nModel:")[0].splitlines()[1:]]


def test_the_size_is_averaged_over_where_the_change_lies():
    model, y = sc.GaussianMean(1, 0, 3), np.array([0.1, -0.4, 0.6, 1.4, 1.6, 3.2, 2.6, 3.1])
    weights = oracle.enumerated(oracle.all_scores(model, y), sc.FixedCount(1), 8)[0]
    places = np.arange(1, 8)
    left, right = places + 1 / 9, 8 - places + 1 / 9
    before, after = np.cumsum(y)[:-1] / left, (y.sum() - np.cumsum(y)[:-1]) / right
    shares = np.array([weights[t,] for t in places])
    (row,) = sc.fit(y, model, sc.FixedCount(1)).changes().itertuples()
    assert (row.before, row.after) == pytest.approx((shares @ before, shares @ after), abs=0.05)
    assert row.size == pytest.approx(row.after - row.before)
    below = [
        shares @ stats.norm.cdf(x, after - before, np.sqrt(1 / left + 1 / right))
        for x in (row.size_low, row.size_high)
    ]
    assert below == pytest.approx([0.025, 0.975], abs=0.008)


def test_intervals_hold_at_their_rate_under_the_true_model():
    generator, held = np.random.default_rng(0), []
    for _ in range(400):
        levels, change = generator.normal(0, 2, 2), generator.integers(1, 60)
        y = levels[1 * (np.arange(60) >= change)] + generator.normal(size=60)
        for row in sc.fit(y, sc.GaussianMean(1, 0, 2), sc.FixedCount(1)).changes().itertuples():
            held += [row.size_low <= levels[1] - levels[0] <= row.size_high] * (row.happened > 0.99)
    assert len(held) > 250
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_the_defaults_name_the_kind_and_hold_the_size():
    outcomes = pd.DataFrame(
        [sized_series.outcome(name, seed) for name in sized_series.KINDS for seed in range(3)]
    )
    assert (outcomes.mean() >= [0.95, 0.95, 0.9]).all()


def test_the_sentence_agrees_with_the_table_and_separates_whether_from_when():
    post = sc.fit(pd.Series(500 + 70 * AFTER + 40 * noise(), DAYS, name="Revenue"))
    (row,), (_, sentence, _) = post.changes().itertuples(), findings(post)
    assert row.happened > 0.995 > row.probability > 0.95
    assert row.probability == pytest.approx(post.sensitivity(range(row.first, row.last + 1)))
    assert sentence == (
        f"(1) An abrupt change between {row.first_label:%Y-%m-%d} and {row.last_label:%Y-%m-%d} "
        f"(most likely at {row.most_probable_label:%Y-%m-%d}): Revenue rose from {row.before:.0f} to "
        f"{row.after:.0f} ({100 * row.size / row.before:+.0f} %, or {row.size:+.0f} with a 95 % interval "
        f"{row.size_low:+.0f} to {row.size_high:+.0f}). It happened with probability above 0.99, and within "
        f"that stretch with probability {int(100 * row.probability) / 100}."
    )


@pytest.mark.parametrize(
    ("y", "options", "opening"),
    [
        (noise() - 3 * AFTER, {}, r"the level fell from -?0\.\d+ to -[23]\.\d+ \(-[23]\.\d+ with a 95 %"),
        (10 + noise() * (1 + 3 * AFTER), {}, r"the spread rose from [01]\.\d+ to [34]\.\d+ \(\+"),
        (np.where(AFTER, 12.99, 9.99), {}, r"the level rose from 9\.990* to 12\.990* \(\+30 %"),
        (
            (355 + 20 * AFTER + 5 * noise()) % 360,
            {"model": "Circular"},
            r"the direction turned from 35\d\.\d to 1\d\.\d \(\+[12]\d",
        ),
        (
            np.random.default_rng(0).binomial(900, 0.05 + 0.02 * AFTER),
            {"trials": 900},
            r"the rate rose from [45]\.\d+ % to [67]\.\d+ %",
        ),
        (
            *sized_series.KINDS["categories"][2](np.random.default_rng(0)),
            r"the share of b rose from 1?\d % to [78]\d %",
        ),
    ],
)
def test_each_kind_is_named(y, options, opening):
    assert re.search(f"change [^:]*: {opening}", " ".join(findings(sc.fit(y, **options))))


def test_a_yearly_slope_is_told_per_year_and_tabulated_per_day():
    years = pd.date_range("1700", periods=300, freq="YS")
    y = pd.Series(np.maximum(T - CHANGE, 0) + noise(), years)
    post = sc.fit(y, sc.fit(y).model, sc.FixedCount(1))
    assert post.changes()["size"].tolist() == pytest.approx([1 / 365.25], rel=0.02)
    assert re.search(r"the slope rose from \S+ to (0\.99|1\.00)\d* per year", findings(post)[0])


def test_several_columns_say_which_moved():
    frame = pd.DataFrame(
        {"pH": 7 + noise() / 10 + AFTER, "calm": noise(1), "flow": noise(2) * (1 + 3 * AFTER)}
    )
    post = sc.fit(frame)
    (row,) = post.changes().itertuples()
    assert (row.column, row.columns_moved, row.kind) == ("pH", "pH, flow", "level")
    assert re.fullmatch(
        r"\(1\) An abrupt change .*: pH rose .*; the spread of flow rose .*", findings(post)[1]
    )
    assert post.segments().column.tolist() == [*frame, *frame]


def test_repeated_times_give_no_stretch_from_a_day_to_itself():
    y = pd.Series(noise(3) + 1.5 * (T >= 175), DAYS[T // 50])
    post = sc.fit(y, sc.GaussianMean(1, 0, 2), sc.Geometric(0.003))
    assert post.changes()["first"][0] < post.changes()["last"][0]
    assert findings(post)[0].startswith("A change at 2024-01-04: ")


def test_segments():
    y = pd.Series(np.where(AFTER, 40 + (T - 240) / 10 + 3 * noise(), 10 + noise()) + 5 * (T % 7 > 4), DAYS)
    y.iloc[5:15] = np.nan
    table = sc.fit(y).segments()
    assert table[["first", "last", "count"]].values.tolist() == [[0, 179, 170], [180, 299, 120]]
    assert table.first_label.tolist() == [DAYS[0], DAYS[180]]
    assert table.level.tolist() == pytest.approx([y[:180].mean(), y[180:].mean()], abs=0.1)
    assert table.slope.tolist() == pytest.approx([0, 0.1], abs=0.015)
    assert table.spread.tolist() == pytest.approx([1, 3], rel=0.12)


def test_no_change_gives_an_empty_table_with_every_column_and_one_segment():
    calm, stepped = (sc.fit(noise() + step * AFTER) for step in (0, 3))
    assert calm.changes().empty
    assert calm.changes().dtypes.equals(stepped.changes().dtypes)
    assert calm.segments()["count"].tolist() == [300]


def test_many_changes_are_told_largest_first():
    generator = np.random.default_rng(0)
    post = sc.fit(np.repeat(generator.normal(0, 6, 50), 40) + generator.normal(size=2000), "GaussianMean")
    count, largest = findings(post)[:2]
    row = post.changes().loc[post.changes()["size"].abs().idxmax()]
    assert count.startswith(f"There are {len(post.changes())} changes")
    assert f"at position {row.most_probable}:" in largest
