"""What changed and by how much: the tables and the sentences."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import betaln

import oracle
import simcred_nb as sc
import sized_series
from answers import findings, rows
from sized_series import AFTER, CHANGE, T

DAYS = pd.date_range("2024-01-01", periods=300)


def noise(seed=0):
    return np.random.default_rng(seed).normal(size=300)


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
    generator = np.random.default_rng(0)
    held = []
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


def test_the_headline_and_the_row_have_the_numbers_of_the_change():
    post = sc.fit(pd.Series(500 + 70 * AFTER + 40 * noise(), DAYS, name="Revenue"))
    (row,) = post.changes().itertuples()
    assert row.happened > 0.995 > row.probability > 0.95
    assert row.probability == pytest.approx(post.sensitivity(range(row.first, row.last + 1)))
    assert findings(post)[0] == (
        f"Revenue rose abruptly by {row.size:.0f} ({100 * row.size / row.before:+.0f} %) around "
        f"{row.most_probable_label:%Y-%m-%d}, with probability above 0.99."
    )
    assert rows(post) == [
        [
            "(1)",
            f"Around {row.most_probable_label:%Y-%m-%d} "
            f"({row.first_label:%Y-%m-%d} to {row.last_label:%Y-%m-%d})",
            "Revenue rose abruptly",
            f"{row.before:.0f}",
            f"{row.after:.0f}",
            f"{row.size:+.0f} ({row.size_low:+.0f} to {row.size_high:+.0f})",
            "above 0.99",
        ]
    ]


@pytest.mark.parametrize(
    ("y", "options", "cells"),
    [
        (noise() - 3 * AFTER, {}, r"the level fell abruptly; -?0\.\d+; -[23]\.\d+; -[23]\.\d+ \(-"),
        (10 + noise() * (1 + 3 * AFTER), {}, r"the spread rose abruptly; [01]\.\d+; [34]\.\d+; \+"),
        (np.where(AFTER, 12.99, 9.99), {}, r"the level rose abruptly; 9\.99; 12\.99; \+3\.00"),
        (
            (355 + 20 * AFTER + 5 * noise()) % 360,
            {"model": "Circular"},
            r"the direction rose abruptly; 35\d\.\d; 1\d\.\d; \+[12]\d",
        ),
        (
            np.random.default_rng(0).binomial(900, 0.05 + 0.02 * AFTER),
            {"trials": 900},
            r"the rate rose abruptly; [45]\.\d+ %; [67]\.\d+ %; \+[12]\.\d+ points",
        ),
        (
            *sized_series.KINDS["categories"][2](np.random.default_rng(0)),
            r"the share of b rose abruptly[^%]* 1?\d %; [78]\d %",
        ),
    ],
)
def test_each_kind_is_named(y, options, cells):
    assert re.search(cells, "; ".join(rows(sc.fit(y, **options))[0]))


def test_a_yearly_slope_is_told_per_year_and_tabulated_per_day():
    years = pd.date_range("1700", periods=300, freq="YS")
    y = pd.Series(np.maximum(T - CHANGE, 0) + noise(), years)
    post = sc.fit(y, sc.fit(y).model, sc.FixedCount(1))
    assert post.changes()["size"].tolist() == pytest.approx([1 / 365.25], rel=0.02)
    assert re.search(r"the slope rose abruptly; \S+; (0\.99|1\.00)\d*; .* per year", "; ".join(rows(post)[0]))


def test_several_columns_say_which_moved():
    frame = pd.DataFrame(
        {"y": 7 + noise() / 10 + AFTER, "calm": noise(1), "flow": noise(2) * (1 + 3 * AFTER)}
    )
    post = sc.fit(frame)
    (row,) = post.changes().itertuples()
    assert (row.column, row.columns_moved, row.kind) == ("y", "y, flow", "level")
    assert rows(post)[0][2] == "y rose abruptly; the spread of flow rose"
    assert post.segments().column.tolist() == [*frame, *frame]


def test_repeated_times_give_no_stretch_from_a_day_to_itself():
    y = pd.Series(noise(3) + 1.5 * (T >= 175), DAYS[T // 50])
    post = sc.fit(y, sc.GaussianMean(1, 0, 2), sc.Geometric(0.003))
    assert post.changes()["first"][0] < post.changes()["last"][0]
    assert rows(post)[0][1] == "At 2024-01-04"


class Laplace(sc.SegmentModel):
    """About zero, so that only the scale can change."""

    scale = autocorrelation = "a user may give these names any meaning"

    def log_marginal(self, y, times):
        return math.lgamma(1 + len(y)) - (1 + len(y)) * np.log(1 + np.abs(y).sum()) - len(y) * np.log(2)

    def level(self, y, times):
        return 0.0


def test_a_model_of_ones_own_is_told_to_change_only_in_what_moved():
    post = sc.fit(noise()[:160] * np.repeat([1, 5], 80), Laplace(), sc.Geometric(0.01))
    assert post.changes().kind.tolist() == ["spread"]
    assert not post.levels(20).any()
    assert findings(sc.fit(noise()[:60], Laplace(), sc.Geometric(0.001)))[0].startswith("No change, with")


def test_a_change_that_shows_in_neither_level_nor_spread_is_only_said_to_be_one():
    class Flips(sc.SegmentModel):
        """How often the sign flips."""

        def log_marginal(self, y, times):
            flips = np.count_nonzero(np.diff(y))
            return betaln(1 + flips, len(y) - flips) - np.log(2)

    y = np.concatenate([np.tile([1, -1], 30), np.tile([1] * 5 + [-1] * 5, 6)])
    post = sc.fit(y, Flips(), sc.FixedCount(1))
    assert post.changes().kind.tolist() == post.changes(min_size=5).kind.tolist() == ["unknown"]
    assert re.search(r"Something changed around position \d+, with", post.summary())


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
    row = post.changes().loc[post.changes()["size"].abs().idxmax()]
    assert findings(post)[0].startswith(f"There are {len(post.changes())} changes")
    assert len(rows(post)) == 10
    assert rows(post)[0][1] == f"At position {row.most_probable}"
