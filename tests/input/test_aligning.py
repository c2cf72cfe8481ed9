"""What comes with labels of its own is matched by them, or refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simcred_nb as sc

DAYS = pd.date_range("2022-01-01", periods=120, name="date")
NOISE = np.random.default_rng(0).normal(size=(2, 120))
PRICE = np.round(20 + 2 * NOISE[0])
SALES = np.round(3 * PRICE + NOISE[1])
FORMS_OF_Y = {
    "index": pd.Series(SALES, DAYS),
    "column": pd.DataFrame({"date": DAYS, "sales": SALES}),
    "text column": pd.DataFrame({"date": DAYS.astype(str), "sales": SALES}),
    "xarray": xr.DataArray(SALES, {"date": DAYS}),
}
LABELLED = {
    "pandas": lambda values: pd.Series(values, DAYS),
    "xarray": lambda values: xr.DataArray(values, {"date": DAYS}),
}


@pytest.mark.parametrize("name", ["X", "sd", "trials", "exposure"])
@pytest.mark.parametrize("labelled", LABELLED.values(), ids=LABELLED)
@pytest.mark.parametrize("y", FORMS_OF_Y.values(), ids=FORMS_OF_Y)
def test_newest_first_is_refused(y, labelled, name):
    for call in (sc.fit, sc.scan):
        with pytest.raises(ValueError, match="match them by label"):
            call(y, **{name: labelled(10 * PRICE)[::-1]})


@pytest.mark.parametrize("labelled", LABELLED.values(), ids=LABELLED)
@pytest.mark.parametrize("y", FORMS_OF_Y.values(), ids=FORMS_OF_Y)
def test_the_same_times_are_matched(y, labelled):
    coefficients = sc.fit(y, X=labelled(PRICE)).segments().filter(like="coefficient")
    assert coefficients.to_numpy() == pytest.approx(3, abs=0.2)


def test_a_model_remembers_the_rows_that_had_no_regressor():
    price = PRICE + 6 * (np.abs(np.arange(120) - 60) < 10)
    y = 3 * price + NOISE[1]
    price[51:70] = np.nan
    post = sc.fit(y, X=price)
    assert sc.fit(y, post.model, post.prior).changes().empty
