import pickle

import numpy as np
import pandas as pd
import pytest

import simcred_nb as sc

T, DAYS = np.arange(120), pd.date_range("2024-01-01", periods=120, name="date")
NOISE = np.random.default_rng(1).normal(size=(4, 120))
WIDE = pd.DataFrame(
    {"calm": NOISE[0], "small": NOISE[1] + 2 * (T >= 40), "large": NOISE[2] - 6 * (T >= 90)}, DAYS
)
LONG = WIDE.melt(var_name="site", ignore_index=False).assign(unit="m")


def test_each_column_is_fitted_on_its_own_and_the_clearest_comes_first():
    table = sc.scan(WIDE)
    assert table.column.tolist() == ["large", "small"]
    own = sc.fit(WIDE["small"]).changes()
    pd.testing.assert_frame_equal(table.iloc[[1]][own.columns].reset_index(drop=True), own)
    assert table.outcomes.changes.tolist() == [1, 1, 0]
    assert table.outcomes.findings[2].startswith("No change")
    assert [ax.get_ylabel() for ax in table.plot_overview()] == ["large", "small", "calm"]
    assert pickle.loads(pickle.dumps(table)).outcomes.equals(table.outcomes)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (LONG, {}),
        (LONG.reset_index().sample(frac=1, random_state=0), {"by": "site"}),
        (LONG.reset_index().astype({"date": str}), {}),
        (LONG.set_index("site", append=True).value, {}),
        (WIDE.reset_index(), {}),
        (WIDE.assign(again=WIDE.calm), {"jobs": 2}),
    ],
)
def test_long_tables_and_workers_give_the_same(frame, options):
    columns = ["column", "most_probable_label", "size"]
    assert sc.scan(frame, **options)[columns].values.tolist() == sc.scan(WIDE)[columns].values.tolist()


def test_a_bad_column_is_reported_and_the_rest_go_on():
    with pytest.warns(
        UserWarning, match="Left out 3 of 6 series.*<b>words: .*numeric.*empty: .*only missing"
    ):
        table = sc.scan(WIDE.assign(**{"<b>words": "x", "empty": np.nan, "endless": np.inf}))
    assert table.column.tolist() == ["large", "small"]
    assert (table.outcomes.problem != "").sum() == 3
    assert "&lt;b&gt;words" in table._repr_html_()
    assert "<b>words" not in table._repr_html_()


def test_no_change_anywhere_is_an_empty_table():
    table = sc.scan(WIDE[["calm"]])
    assert table.empty
    assert {"column", "size", "happened"} <= set(table)
    assert "0 of 1 series change" in table._repr_html_()


def test_trials_may_be_a_column_or_a_table():
    generator, trials = np.random.default_rng(0), np.linspace(100, 2000, 120).astype(int)
    frame = pd.DataFrame(
        {name: generator.binomial(trials, 0.05 + step * (T >= 60)) for name, step in (("a", 0), ("b", 0.03))}
    )
    for table in (
        sc.scan(frame.assign(n=trials), trials="n"),
        sc.scan(frame, trials=trials),
        sc.scan(frame, trials=pd.DataFrame({"b": trials, "a": trials})),
    ):
        assert table.column.tolist() == ["b"]
        assert table["size"].tolist() == pytest.approx([0.03], abs=0.006)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        ("data.csv", {}, "each=True"),
        (pd.DataFrame(), {}, "no column to scan"),
        (WIDE, {"by": "site"}, "by='site' is not among"),
        (WIDE, {"model": "Nonsense"}, "No series could be fitted.*'Nonsense' is unknown"),
    ],
)
def test_errors(frame, options, message):
    with pytest.raises(ValueError, match=message):
        sc.scan(frame, **options)
