"""Frames of any library, and the same tables in files."""

import copy
import datetime
import resource
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import simcred_nb as sc
from files import read

Y = np.random.default_rng(41).normal(size=90) + 6 * (np.arange(90) >= 33)
DAYS = pd.date_range("2024-01-01", periods=90, name="date", unit="us")
TABLE = pd.DataFrame({"date": DAYS, "v": Y})
MODEL, PRIOR = sc.GaussianMean(1, 0, 5), sc.Geometric(0.01)


def seen(y, **options):
    """The series that `fit` makes of it."""
    return sc.fit(y, options.pop("model", MODEL), PRIOR, **options)._core.series.frame()


UNDATED = {
    "polars": pl.DataFrame({"v": Y}),
    "polars series": pl.Series("v", Y),
    "lazy": pl.LazyFrame({"v": Y}),
    "Arrow": pa.table({"v": Y}),
    "Arrow array": pa.array(Y),
    "Arrow chunks": pa.chunked_array([Y[:9], Y[9:]]),
    "Arrow batch": pa.record_batch({"v": Y}),
    "xarray": xr.DataArray(Y),
}
DATED = {
    "pandas": TABLE,
    "pandas, filtered": TABLE.set_axis(2 * np.arange(90)),
    "pandas on Arrow": pa.table(TABLE).to_pandas(types_mapper=pd.ArrowDtype),
    "an index on Arrow": pa.table(TABLE).to_pandas(types_mapper=pd.ArrowDtype).set_index("date"),
    "polars": pl.from_pandas(TABLE),
    "polars dates": pl.DataFrame({"v": Y, "date": list(DAYS.date)}),
    "lazy": pl.from_pandas(TABLE).lazy(),
    "Arrow": pa.table(TABLE),
    "xarray": xr.DataArray(Y, {"time": DAYS.to_numpy()}, name="v"),
    "xarray, time last": xr.DataArray(Y[None], {"site": ["a"], "time": DAYS.to_numpy()}),
    "xarray dataset": xr.Dataset({"v": ("time", Y)}, {"time": DAYS.to_numpy(), "height": 2.0}),
    "text": TABLE.assign(date=DAYS.strftime("%Y-%m-%d")),
    "German text": pl.DataFrame({"Datum": list(DAYS.strftime("%d.%m.%Y")), "v": Y}),
    "an index of text": pd.Series(Y, DAYS.strftime("%Y-%m-%d")),
    "digits": TABLE.assign(date=DAYS.strftime("%Y%m%d").astype(int)),
    "digits beside an index": TABLE.assign(date=DAYS.strftime("%Y%m%d").astype(int)).set_axis(
        DAYS.rename(None)
    ),
    "parts": pd.DataFrame({"year": DAYS.year, "month": DAYS.month, "day": DAYS.day, "v": Y}),
    "one shop": TABLE.assign(shop="north").set_index(["shop", "date"]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "y", [*UNDATED.values(), *DATED.values()], ids=[*UNDATED, *map("dated {}".format, DATED)]
)
def test_any_frame_is_taken_as_it_is(y):
    frame, is_dated = seen(y), any(y is each for each in DATED.values())
    assert frame.to_numpy().T.tolist() == [Y.tolist()]
    assert frame.index.tolist() == list(DAYS if is_dated else range(90))
    assert sc.scan(y, MODEL, prior=PRIOR).most_probable.tolist() == [33]


def test_zones_gaps_and_categories_survive():
    times = pl.Series("t", DAYS.to_numpy()).dt.replace_time_zone("Asia/Tokyo")
    frame = seen(pl.DataFrame({"t": times, "n": [1, None, 3] * 30, "on": [True, False, None] * 30}))
    assert frame.index.equals(DAYS.tz_localize("Asia/Tokyo"))
    np.testing.assert_array_equal(frame[:3], [[1, 1], [np.nan, 0], [3, np.nan]])
    words = pl.Series("kind", np.where(Y > 3, "b", "a"), pl.Categorical)
    assert "the share of" in sc.fit(pl.DataFrame({"date": DAYS.to_numpy(), "kind": words})).summary()


@pytest.mark.parametrize(
    "order", [slice(None, None, -1), np.random.default_rng(0).permutation(90)], ids=["backwards", "shuffled"]
)
@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        pd.Index(1930 + np.arange(90)),
        pd.Index(1930 + np.arange(90), name="year"),
        pd.period_range("2001Q1", periods=90, freq="Q"),
        pd.Index(DAYS.date),
        pd.Index(DAYS.to_pydatetime(), object),
        pd.Index(pd.array(DAYS, pd.ArrowDtype(pa.timestamp("us")))),
        pd.to_timedelta(np.arange(90), "s"),
        pd.Index(np.arange(90), name="step"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_rows_are_put_in_time_order_with_all_that_is_said_of_them(index, order):
    y = pd.Series(Y, index)
    sd = 1 + np.arange(90) / 90
    with pytest.warns(UserWarning, match="have been sorted"):
        post = sc.fit(y.iloc[order], "GaussianMean", sd=sd[order], outliers=[0])
    expected = sc.fit(y, "GaussianMean", sd=sd, outliers=np.arange(90)[order][:1])
    assert post.summary() == expected.summary()
    assert "rose" in post.summary()


def test_rows_that_are_only_numbered_keep_their_order():
    assert seen(pd.Series(Y)[::-1]).y.tolist() == Y[::-1].tolist()
    assert seen(pd.DataFrame({"time": Y, "memory": Y})).shape == (90, 2)
    assert seen(pd.DataFrame({"t": np.arange(90), "v": Y}), model=[MODEL, MODEL]).shape == (90, 2)


LONG = pd.concat([TABLE.assign(shop="north"), TABLE.assign(shop="south", v=Y[0] + np.sin(Y * 99))])


@pytest.mark.parametrize(
    "frame",
    [
        LONG,
        LONG.set_index(["date", "shop"]).v.sort_index(),
        LONG.astype({"shop": pd.ArrowDtype(pa.string())}),
        LONG.assign(date=pd.date_range("2020", periods=180)[::-1].to_numpy()[np.r_[0:180:2, 1:180:2]][::-1]),
        pl.from_pandas(LONG),
        pa.table(LONG.reset_index(drop=True)),
    ],
)
def test_series_in_a_long_table_are_never_joined(frame):
    with pytest.raises(ValueError, match=r"told apart by 'shop' \('north', 'south'\)"):
        sc.fit(frame)
    table = sc.scan(frame, MODEL, prior=PRIOR)
    assert (table.column.tolist(), table.outcomes.column.tolist()) == (["north"], ["north", "south"])


@pytest.mark.parametrize(
    "frame",
    [
        LONG.set_index(["shop", "date"]),
        LONG.set_index(["date", "shop"]).v,
        LONG.set_index("date").astype({"shop": "category"}),
        LONG.assign(step=np.arange(180) % 90).set_index("step")[["shop", "v"]],
    ],
)
def test_series_that_the_index_stacks_are_fitted_end_to_end_with_a_warning(frame):
    with pytest.warns(UserWarning) as caught:
        assert seen(frame).v.tolist() == LONG.v.tolist()
    assert "told apart by 'shop' ('north', 'south')" in str(caught[0].message)
    assert sc.scan(frame, MODEL, prior=PRIOR).outcomes.column.tolist() == ["north", "south"]


BORN = pd.Timestamp("1970") + pd.to_timedelta(np.random.default_rng(0).integers(0, 9999, 90), "D")


@pytest.mark.filterwarnings("ignore:.*(Left out|not in increasing order)")
@pytest.mark.parametrize(
    "y",
    [
        pd.Series(Y, pd.Index(np.arange(90) % 12 + 1, name="month"), name="v"),
        pd.Series(Y, pd.Index((np.arange(90) + 30) % 52 + 1, name="week"), name="v"),
        pd.Series(Y, pd.Index(500.0 - np.arange(90), name="depth"), name="v"),
        pd.DataFrame({"month": np.arange(90) % 12 + 1, "v": Y}),
        pd.DataFrame({"birth": BORN, "visit": DAYS, "v": Y}),
    ],
    ids=["month", "week", "depth", "month in a column", "birth"],
)
def test_rows_are_not_sorted_by_what_is_not_their_time(y):
    assert seen(y).v.tolist() == Y.tolist()


@pytest.mark.parametrize("call", [sc.fit, sc.scan])
def test_series_along_the_rows_are_refused(call):
    for y in (Y[None], [Y, Y], [list(Y)] * 5):
        with pytest.raises(ValueError, match=r"has the shape \(\d, 90\).*transpose"):
            call(y)
    with pytest.raises(ValueError, match="times run across the columns"):
        call(pd.DataFrame([Y, Y], columns=DAYS))


def test_what_cannot_be_settled_or_is_left_out_is_named():
    with pytest.raises(ValueError, match=r"'01/02/2024' on row 0 may have the day or the month first"):
        sc.fit(pd.DataFrame({"date": ["01/02/2024", "02/02/2024"], "v": [1, 2]}))
    with pytest.warns(UserWarning, match="Left out of y what is not numbers: 'remark'"):
        assert seen(TABLE.assign(unit="kg", remark=["fine", "late", "fine"] * 30)).columns.tolist() == ["v"]


def test_columns_may_be_named_in_any_library():
    frame = pl.DataFrame({"date": DAYS.to_numpy(), "v": Y, "x": np.cos(Y * 50), "error": np.ones(90)})
    assert sc.fit(frame.drop("error"), X="x").changes().most_probable_label.tolist() == [DAYS[33]]
    assert sc.fit(frame["v"], X=frame[["x"]]).map().tolist() == [33]
    assert seen(frame.drop("x"), sd="error").equals(seen(TABLE))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, copy.copy])
def test_a_copy_of_a_scan_keeps_its_outcomes(duplicate):
    table = sc.scan(TABLE, MODEL, prior=PRIOR)
    assert duplicate(table).outcomes.equals(table.outcomes)


def test_a_series_too_long_for_the_memory_is_refused_at_once():
    program = "import numpy as np, simcred_nb as sc; sc.fit(np.ones(20_000_000))"
    done = subprocess.run(
        [sys.executable, "-c", program],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2),
        capture_output=True,
        text=True,
    )
    assert "TooLargeError: Fitting 20,000,000 values" in done.stderr


TIMES = {
    "none": lambda days: {},
    "dates": lambda days: {"when": days},
    "text": lambda days: {"day": days.strftime("%d %b %Y")},
    "digits": lambda days: {"date": days.strftime("%Y%m%d").astype(int)},
    "epoch": lambda days: {"timestamp": (days - datetime.datetime(1970, 1, 1)).total_seconds().astype(int)},
    "parts": lambda days: {"year": days.year, "month": days.month, "day": days.day},
    "years": lambda days: {"year": 1900 + (days - days.min()).days},
}


@given(
    st.sampled_from(list(TIMES)),
    st.permutations(range(12)) | st.sampled_from([list(range(12)), list(range(12))[::-1]]),
    st.integers(1, 3),
    st.booleans(),
    st.booleans(),
    st.sampled_from([lambda frame: frame, pl.from_pandas, pa.Table.from_pandas]),
)
def test_a_frame_and_its_file_give_the_same_series(time, order, count, time_last, keyed, library):
    times = TIMES[time](DAYS[25:37][order])
    values = {name: Y[12 * k : 12 * k + 12].round(4) for k, name in enumerate("abc"[:count])}
    table = pd.DataFrame(values | times if time_last else times | values)
    if keyed and times:
        table = pd.concat([table.assign(site="x"), table.assign(site="y", a=table.a + 1)], ignore_index=True)

    def outcome(job):
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = job()
        except ValueError as error:
            return "told apart by 'site'" in str(error) or pytest.fail(str(error))
        return frame.columns.tolist(), frame.index.tolist(), frame.to_numpy().tolist()

    assert outcome(lambda: seen(library(table))) == outcome(
        lambda: read(table.to_csv(index=False), list(values))
    )


def test_a_measurement_with_gaps_is_no_key_where_times_repeat():
    days = pd.date_range("2024", periods=10).repeat(2)
    frame = pd.DataFrame({"rain": [0, np.nan] * 10, "wind": np.arange(20.0) % 7}, days)
    assert sc.fit(frame, sc.GaussianMean(1, 0, 9), sc.Geometric(0.1)).levels(1).shape == (1, 20, 2)
