"""`fit(y, X=...)`."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc

T, DAYS = np.arange(400), pd.date_range("2023-01-02", periods=400)
X, OTHER, NOISE = np.random.default_rng(0).normal(size=(3, 400))
Y = np.where(T < 230, 1, -1) * X + 0.5 * NOISE


def only_change(post):
    (change,) = post.changes().itertuples()
    assert change.first - 2 <= 230 <= change.last + 2
    return change


@pytest.mark.parametrize("model", [None, "Regression", sc.Regression, sc.Regression()])
def test_the_answer_names_the_regressor_and_its_coefficients(model):
    frame = pd.DataFrame({"sales": Y + 3 * OTHER, "heat": OTHER, "spread": 10 * X + 50}, DAYS)
    post = sc.fit(frame, model, X=["heat", "spread"])
    change = only_change(post)
    assert (change.kind, change.regressor) == ("coefficient", "spread")
    assert (change.before, change.after) == pytest.approx((0.1, -0.1), abs=0.012)
    assert change.size_low < -0.2 < change.size_high
    assert re.search(r"the coefficient of spread for sales fell abruptly.*  0\.10", post.summary())
    assert "no plain change, and their 95 % intervals: heat, " in post.summary()
    assert post.segments()["coefficient of heat"].tolist() == pytest.approx([3, 3], abs=0.1)
    assert np.std(frame.sales - post.mean_level()) < 0.55


@pytest.mark.parametrize("x", [X + 5 * (T >= 230), T >= 230, np.where(T >= 230, "on", "off"), X.cumsum()])
def test_what_y_merely_follows_is_no_change(x):
    effect = x == "on" if x.dtype.kind == "U" else x
    post = sc.fit(4 * effect + NOISE, X=x)
    assert post.changes().empty
    assert "No change in coefficients" in post.summary()


def test_a_step_that_x_hides_is_a_change_of_level():
    post = sc.fit(9 * X + (T >= 230) + 0.5 * NOISE, X=X)
    change = only_change(post)
    assert (change.kind, change.regressor, change.size) == ("level", "", pytest.approx(1, abs=0.2))
    assert "the level at average x rose" in post.summary()


def test_units_origins_order_and_redundant_columns_do_not_matter():
    plain = sc.fit(Y, X=np.column_stack([X, OTHER])).marginals()
    for moved in ([1e-9 * X, 1e6 - 7 * OTHER], [OTHER, X], [X, OTHER, 0 * X + 3, 2 * X - OTHER + 1]):
        post = sc.fit(Y, X=np.column_stack(moved))
        assert post.marginals() == pytest.approx(plain, abs=1e-5)
    assert "Left out of X what is constant or follows from the rest: x2, x3." in post.summary()
    assert sc.fit(Y, X=np.ones(400)).marginals() == pytest.approx(sc.fit(Y).marginals())


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_categories_become_indicators(dtype):
    kind = pd.Series(np.array(["a", "b", "c"])[(OTHER > -0.5) * 1 + (OTHER > 0.5)], name="kind", dtype=dtype)
    change = only_change(sc.fit((OTHER > 0.5) * np.where(T < 230, 2, 6) + 0.5 * NOISE, X=kind))
    assert (change.regressor, change.after) == ("kind = c", pytest.approx(6, abs=0.4))


def test_a_row_with_a_missing_regressor_is_a_missing_value():
    gaps = T % 17 == 3
    one, other = sc.fit(Y, X=np.where(gaps, np.nan, X)), sc.fit(np.where(gaps, np.nan, Y), X=X)
    assert one.marginals() == pytest.approx(other.marginals())


@pytest.mark.filterwarnings("ignore::simcred_nb.ModelFitWarning")
def test_relations_without_noise():
    assert sc.fit(3 * X + 1, X=X).changes().empty
    assert sc.fit(0 * X + 2, X=X).changes().empty
    assert sc.fit(np.where(T < 230, 1, 2) * X, X=X).map().tolist() == [230]


def test_a_season_and_spikes_are_still_allowed_for():
    y = pd.Series(Y + 9 * (DAYS.day_of_week > 4) + 30 * (T == 77), DAYS)
    post = sc.fit(y, X=X)
    assert only_change(post).regressor == "x"
    assert 77 in post.model.outliers


def test_a_fit_is_saved_copied_and_replayed(tmp_path):
    post = sc.fit(Y, X=pd.DataFrame({"a": X, "b": OTHER}))
    post.regions().save(tmp_path / "regions.npz")
    assert sc.load(tmp_path / "regions.npz").coverage(0.1) == post.regions().coverage(0.1)
    assert pickle.loads(pickle.dumps(post)).changes().equals(post.changes())
    for again in (None, pd.DataFrame({"a": X, "b": OTHER})):
        assert sc.fit(Y, post.model, post.prior, X=again).map().tolist() == post.map().tolist()
    assert sc.compare({"alone": sc.fit(Y, outliers=None), "given": post}).index[0] == "given"
    with pytest.raises(ValueError, match="The model's X has 400 rows, but y has 300"):
        sc.fit(Y[:300], post.model, post.prior)


def test_min_size_counts_in_the_coefficients_own_unit():
    post = sc.fit(Y, X=X)
    assert [len(post.changes(size)) for size in (1.5, 2.5, "150%", "250%")] == [1, 0, 1, 0]


def test_several_columns_and_scans():
    frame = pd.DataFrame({"a": Y, "b": 2 * X + OTHER, "x": X})
    change = only_change(sc.fit(frame, X="x"))
    assert (change.column, change.regressor) == ("a", "x")
    for table in (sc.scan(frame, X="x"), sc.scan(frame[["a", "b"]], X=X)):
        assert table[["column", "regressor"]].to_numpy().tolist() == [["a", "x"]]


def test_the_picture_has_the_fit_and_each_coefficient():
    post = sc.fit(Y, X=pd.DataFrame({"other": OTHER, "$x$": X}))
    top, first, second, _ = post.plot().figure.axes
    assert np.corrcoef(top.lines[1].get_ydata(), Y)[0, 1] > 0.85
    assert [ax.get_title("left") for ax in (first, second)] == [
        r"coefficient of \$x\$",
        "coefficient of other",
    ]
    assert first.lines[0].get_ydata()[[0, -1]] == pytest.approx([1, -1], abs=0.15)
    plt.close("all")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"X": X[:-1]}, "X has 399 values, but y has 400"),
        (pd.Series(Y, DAYS), {"X": pd.Series(X, DAYS.shift(1))}, "X and y have different indexes"),
        (pd.Series(Y), {"X": pd.Series(X)[::-1]}, "X and y have different indexes"),
        (Y, {"X": np.ones((400, 25))}, "1 to 24 regressors, but has 25"),
        (Y, {"X": list(map("id{}".format, T))}, "400 categories"),
        (Y, {"X": [*X[:-1], "n/a"]}, "'n/a' among its numbers"),
        (Y, {"X": np.append(X[1:], np.inf)}, "'x' is inf at position 399"),
        (Y, {"X": DAYS}, "Dates belong in the index"),
        (Y, {"X": X * np.nan}, "Only 0 rows"),
        (Y, {"X": "price"}, "X='price' must be numbers, or name a further column"),
        (pd.DataFrame({"a": Y}), {"X": "a"}, "leaves none to fit"),
        (Y, {"X": 3}, "X must be a list"),
        (Y, {"X": X, "sd": 1}, "got sd and X"),
        (Y, {"X": X, "model": "Poisson"}, "Poisson cannot allow for X="),
        (Y, {"X": X, "model": sc.GaussianMean(1, 0, 1)}, "GaussianMean cannot allow for X="),
        (Y, {"X": X, "model": sc.Regression(coefficient_sd=[1, 2])}, "2 numbers, but X has 1"),
    ],
)
def test_errors_name_their_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        sc.fit(y, **options)
