"""Kinds of series that people bring, each with and without one real change.

A kind is a function of a generator and `after`, which is 1 from position 180 on in the changed series
and 0 throughout in the calm one. The calm series has no changepoint, however much it wanders or grows.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

N, CHANGE = 300, 180
T = np.arange(N)
DAYS = pd.date_range("2023-01-02", periods=N)
WEEKEND = T % 7 >= 5


def ar(rng, *coefficients):
    x = lfilter([1], [1, *(-c for c in coefficients)], rng.normal(size=N + 5000))
    return x[-N:] / x.std()


def overdispersed(rng, mean, size):
    return rng.negative_binomial(size, size / (size + mean))


def absent_rows(rng, after):
    """Daily values with a weekend dip, where a few days have no row."""
    days = np.sort(rng.choice(N + 10, N, replace=False))
    y = pd.Series(100 - 30 * (days % 7 >= 5) + 8 * after + rng.normal(0, 3, N))
    return y.set_axis(DAYS[0] + pd.to_timedelta(days, "D"))


def irregular_visits(rng, after):
    """Visits on random days of 15 years, with a yearly cycle."""
    days = np.sort(rng.choice(15 * 365, N, replace=False))
    y = 5 * np.sin(2 * np.pi * days / 365.25) + 2.5 * after + rng.normal(size=N)
    return pd.Series(y, DAYS[0] + pd.to_timedelta(days, "D"))


def runs_per_day(rng, after):
    """Five benchmark runs a day that share that day's noise."""
    y = np.repeat(rng.normal(0, 2, N // 5), 5) + rng.normal(size=N) + 8 * after
    return pd.Series(y, DAYS[: N // 5].repeat(5))


KINDS = {
    "normal": lambda rng, after: rng.normal(size=N) + 2 * after,
    "faint_step": lambda rng, after: rng.normal(size=N) + 0.7 * after,
    "spread": lambda rng, after: rng.normal(size=N) * (1 + 1.5 * after),
    "heavy_tails": lambda rng, after: rng.standard_t(2, N) + 3 * after,
    "latency": lambda rng, after: 50 * rng.lognormal(0, 0.8, N) * (1 + 3 * after),
    "waits": lambda rng, after: rng.exponential(size=N) * (1 + 3 * after),
    "two_machines": lambda rng, after: 100 + 10 * (rng.random(N) < 0.2) + rng.normal(size=N) + 4 * after,
    "rounded": lambda rng, after: np.round(rng.normal(0.3, 0.4, N) + after),
    "counts": lambda rng, after: rng.poisson(3 + 4 * after),
    "clumped_counts": lambda rng, after: overdispersed(rng, 2 + 6 * after, 1),
    "mostly_zero_counts": lambda rng, after: (rng.random(N) < 0.15 + 0.5 * after) * (1 + rng.poisson(5, N)),
    "mostly_zero_amounts": lambda rng, after: (rng.random(N) < 0.1 + 0.5 * after) * rng.lognormal(3, 0.7, N),
    "sticky_noise": lambda rng, after: ar(rng, 0.9) + 4 * after,
    "random_walk": lambda rng, after: np.cumsum(rng.normal(size=N)) + 10 * after,
    "noisy_walk": lambda rng, after: 0.3 * np.cumsum(rng.normal(size=N)) + rng.normal(size=N) + 6 * after,
    "slow_drift": lambda rng, after: 2 * T / N + rng.normal(size=N) + 3 * after,
    "growth": lambda rng, after: np.exp(T / 80 + rng.normal(0, 0.05, N) + 0.25 * after),
    "saturation": lambda rng, after: 20 / (1 + np.exp((60 - T) / 40)) + rng.normal(0, 0.5, N) + 3 * after,
    "noise_grows": lambda rng, after: (10 + T / 3 + 25 * after) * rng.normal(1, 0.05, N),
    "season_grows": lambda rng, after: (
        (10 + T / 10) * (1 + 0.3 * np.sin(2 * np.pi * T / 12)) * np.exp(rng.normal(0, 0.03, N) + 0.2 * after)
    ),
    "deep_weekend": lambda rng, after: pd.Series(rng.normal(size=N) - 46 * WEEKEND + 3 * after, DAYS),
    "shop_sales": lambda rng, after: pd.Series(
        np.where(WEEKEND, 100, 1000) * (1 + after) * rng.lognormal(0, 0.05, N), DAYS
    ),
    "absent_rows": absent_rows,
    "irregular_visits": irregular_visits,
    "runs_per_day": runs_per_day,
}
