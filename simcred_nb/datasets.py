"""The paper's four series, as pandas Series.

`y.attrs["source"]` says where the values come from, and `y.attrs["marks"]` holds the true changepoints or
known events. `published=True` gives the authors' own values, which are downloaded once and cached.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ._input.published import DataUnavailableError, published_values
from ._support import checks

__all__ = ["DataUnavailableError", "coal_mining", "dow_jones", "gaussian_example", "us_rates", "well_log"]

_DATA = Path(__file__).with_name("data")
_LENGTHS = (100, 100, 50, 30, 20, 20, 15, 15, 100, 100)
_MEANS = (0, 0.5, -1.5, 1.5, 2.5, -3.5, 3, -4, 1, 0)


def gaussian_example(seed: int = 0, *, published: bool = False) -> pd.Series:
    """Return ten segments with unit normal noise.

    The published realisation lacks the first of the 550 values.
    """
    changes = np.cumsum(_LENGTHS)[:-1]
    if published:
        y = pd.Series(published_values("gaussian_jumping_means"), name="y")
        return _described(y, "The authors' simulated realisation", (changes - 1).tolist())
    noise = np.random.default_rng(checks.whole("seed", seed)).standard_normal(sum(_LENGTHS))
    y = pd.Series(np.repeat(_MEANS, _LENGTHS) + noise, name="y")
    return _described(y, f"Simulated from the paper's recipe, seed {seed}", changes.tolist())


def dow_jones(*, published: bool = False) -> pd.Series:
    """Return 751 simple daily returns, 1972-07-07 to 1975-06-30."""
    y = pd.read_csv(_DATA / "dow_jones.csv", index_col="date", parse_dates=True)["return"]
    events = {
        "Nixon aides convicted": "1973-01-30",
        "OPEC embargo": "1973-10-19",
        "Nixon resigns": "1974-08-09",
    }
    if published:
        y[:] = published_values("dow_jones")
    return _described(
        y,
        "The authors' Dow Jones returns" if published else "Dow Jones returns, as shipped with this package",
        events,
    )


def coal_mining(*, published: bool = False) -> pd.Series:
    """Return 189 waits between explosions, in days, each dated by the explosion that begins it.

    The one wait of 0 days is left out, as in the supplement, because geometric waits start at 1. The
    authors' waits begin with 230 where these have 157, and 27 others of theirs are a day shorter.
    """
    dates = pd.read_csv(_DATA / "coal_explosions.csv", parse_dates=["date"])["date"]
    y = pd.Series(
        dates.diff().dt.days.to_numpy()[1:], index=pd.Index(dates[:-1]), name="days to next explosion"
    )
    y = y[y > 0].copy()
    if published:
        y[:] = published_values("coal_mining_disasters")
    source = (
        "The authors' coal mining waits" if published else "Coal mining waits, as shipped with this package"
    )
    marks = {"Act of 1887": "1887-07-01"}  # only the year matters; the arrow is at mid-year
    return _described(y, source, marks)


def us_rates() -> pd.DataFrame:
    """Return US interest, inflation and unemployment rates, in per cent, from 1960Q1 to 2009Q3."""
    rates = pd.read_csv(_DATA / "us_rates.csv", index_col="quarter")
    return rates.set_axis(pd.PeriodIndex(rates.index, freq="Q"))


def well_log() -> pd.Series:
    """Return 4,049 readings down a bore hole, divided by 20,000. Only the authors' copy exists."""
    return _described(
        pd.Series(published_values("well_log"), name="response / 20,000"), "The authors' well log", []
    )


def _described(y: pd.Series, source: str, marks: object) -> pd.Series:
    y.attrs.update(source=source, marks=marks)
    return y
