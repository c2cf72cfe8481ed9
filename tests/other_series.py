"""Simulated kinds of series, each calm or with one real change, and how `fit(y)` fares on them.

A kind is a function of a generator and `after`, which is 1 from position CHANGE on in the changed series and
0 throughout in the calm one. They follow the scheme of hard_series.py.
"""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

import simcred_nb as sc

N, CHANGE = 300, 180
T = np.arange(N)
DAYS = pd.date_range("2021-03-01", periods=N)
WEEK = np.array([1.0, 1.1, 1.0, 1.2, 1.5, 0.5, 0.2])[T % 7]


def filtered(shocks, *coefficients):
    return lfilter([1], [1, *(-c for c in coefficients)], shocks)[-N:]


def walk(rng, sd):
    return np.cumsum(rng.normal(0, sd, N))


def clumped(rng, mean, size):
    return rng.negative_binomial(size, size / (size + mean))


def garch(rng, after):
    y = np.empty(N)
    variance = 1.0
    for t, shock in enumerate(rng.normal(size=N)):
        y[t] = shock * variance**0.5
        variance = 0.05 + 0.12 * y[t] ** 2 + 0.83 * variance
    return y + 3 * after


def volatile(rng):
    """Noise whose log sd has an sd of 0.7, and a memory of some 20 values."""
    return rng.normal(size=N) * np.exp(filtered(rng.normal(0, 0.22, 2 * N), 0.95))


def long_memory(rng, after):
    """1/f noise."""
    waves = ([1, 1j] @ rng.normal(size=(2, 4 * N))) / np.sqrt(np.arange(1, 4 * N + 1))
    y = np.fft.irfft(np.append(0, waves))[:N]
    return y / y.std() + 4 * after


def wet_spells(rng, after):
    y = [0]
    for changed, draw in zip(after[1:], rng.random(N), strict=False):
        y.append(int(draw < (0.97 if changed else 0.8 if y[-1] else 0.1)))
    return np.array(y)


def backlog(rng, after):
    arrived = np.cumsum(rng.normal(-0.35, 1, N))
    return arrived - np.minimum.accumulate(np.minimum(arrived, 0)) + 25 * after


def trading_days(rng, after):
    days = pd.bdate_range("2022-01-03", periods=N + 12)[np.sort(rng.choice(N + 12, N, replace=False))]
    return pd.Series(np.array([6, 0, 0, 1, -5])[days.day_of_week] + 2 * after + rng.normal(size=N), days)


def hourly_with_outage(rng, after):
    hours = T + 37 * (T >= 70) + 5 * (T >= 240)
    times = pd.Timestamp("2023-03-20", tz="Europe/Berlin") + pd.to_timedelta(hours, "h")
    busy = (times.hour >= 8) & (times.hour < 18)
    return pd.Series(20 + 15 * busy + 3 * after + rng.normal(size=N), times)


def months(rng, after):
    dates = pd.date_range("1995-01-01", periods=N + 9, freq="MS")[
        np.sort(rng.choice(N + 9, N, replace=False))
    ]
    level = 5 + T / 200 + 0.5 * (dates.month == 12) + walk(rng, 0.005) + 0.2 * after
    return pd.Series(np.exp(level + rng.normal(0, 0.03, N)), dates)


def month_ends(rng, after):
    return pd.Series(12 * DAYS.is_month_end + 2 * after + rng.normal(size=N), DAYS)


def weeks_of_years(rng, after):
    dates = pd.date_range("2015-01-04", periods=N, freq="W")
    return pd.Series(8 * np.cos(2 * np.pi * dates.day_of_year / 365) + 3 * after + rng.normal(size=N), dates)


def irregular_walk(rng, after):
    gaps = rng.exponential(size=N)
    return pd.Series(
        np.cumsum(rng.normal(0, gaps**0.5)) + rng.normal(0, 0.3, N) + 14 * after, np.cumsum(gaps)
    )


def beside_a_counter(rng, after):
    return pd.DataFrame({"row": T + 1, "y": rng.normal(size=N) + 2 * after, "unit": 7.0})


def mixed_columns(rng, after):
    return np.column_stack([rng.poisson(2 + 3 * after), walk(rng, 1), rng.lognormal(size=N)])


def sensors(rng, after):
    return filtered(rng.normal(0, 0.5, 2 * N), 0.85)[:, None] + rng.normal(4 * after[:, None], 0.2, (N, 4))


def one_sensor_off(rng, after):
    return rng.normal(size=(N, 1)) + rng.normal(np.outer(after, [0, 0.5, 0]), 0.2)


def visits_and_orders(rng, after):
    visits = rng.poisson(500 * np.exp(filtered(rng.normal(0, 0.18, 2 * N), 0.8)))
    return np.column_stack([visits, rng.binomial(visits, 0.3 + 0.08 * after)])


KINDS = {
    "uniform": lambda rng, after: rng.random(N) + 0.5 * after,
    "cauchy": lambda rng, after: rng.standard_cauchy(N) + 4 * after,
    "pareto": lambda rng, after: (1 + rng.pareto(1.5, N)) * (1 + 2 * after),
    "left_skew": lambda rng, after: 3 * after - rng.exponential(size=N) ** 1.5,
    "u_shaped": lambda rng, after: rng.beta(0.4 + 3 * after, 0.4),
    "three_modes": lambda rng, after: (
        rng.choice([0, 12, 30], N, p=[0.5, 0.3, 0.2]) + rng.normal(size=N) + 5 * after
    ),
    "equal_modes": lambda rng, after: 20 * rng.integers(2, size=N) + rng.normal(size=N) + 4 * after,
    "clipped": lambda rng, after: np.clip(rng.normal(2 * after, 1, N), -1, 2.2),
    "ratings": lambda rng, after: 1 + rng.binomial(4, rng.beta(0.8 + 3 * after, 0.7)),
    "rare_events": lambda rng, after: rng.poisson(0.03 + 0.5 * after),
    "yes_or_no_drifts": lambda rng, after: rng.random(N) < 0.1 + T / 1500 + 0.55 * after,
    "rates": lambda rng, after: rng.poisson(4 + 5 * after) / 37,
    "growing_counts": lambda rng, after: rng.poisson((1 + T / 40) * (1 + 1.5 * after)),
    "epidemic": lambda rng, after: (
        clumped(rng, (1 + 200 * np.exp(-(((T - 130) / 60) ** 2))) * (1 + 3 * after), 20)
    ),
    "weekly_counts": lambda rng, after: pd.Series(rng.poisson(6 * WEEK * (1 + after)), DAYS),
    "closed_sundays": lambda rng, after: (
        pd.Series((T % 7 < 6) * WEEK * rng.lognormal(5 + 0.3 * after, 0.1), DAYS)
    ),
    "rainfall": lambda rng, after: np.round((rng.random(N) < 0.3 + 0.5 * after) * rng.gamma(0.7, 8, N), 1),
    "rain_in_spells": lambda rng, after: np.round(wet_spells(rng, after) * rng.gamma(0.8, 8 + 40 * after), 1),
    "bursts_of_counts": lambda rng, after: wet_spells(rng, after) * rng.poisson(4 + 6 * after),
    "detection_limit": lambda rng, after: np.maximum(filtered(rng.normal(size=2 * N), 0.85) + 8 * after, 0),
    "full_load": lambda rng, after: (
        np.minimum(np.round(90 + filtered(rng.normal(0, 9, 2 * N), 0.8) - 60 * after, 1), 100)
    ),
    "cloud_cover": lambda rng, after: (
        np.clip(np.round(60 + filtered(rng.normal(0, 35, 2 * N), 0.7) - 120 * after), 0, 100)
    ),
    "heavy_and_drifting": lambda rng, after: rng.standard_t(2.5, N) + T / 50 + 5 * after,
    "heavy_and_sticky": lambda rng, after: filtered(rng.standard_t(3, 2 * N), 0.7) + 12 * after,
    "heavy_on_a_walk": lambda rng, after: rng.standard_t(3, N) + walk(rng, 0.3) + 8 * after,
    "skewed_and_sticky": lambda rng, after: np.exp(filtered(rng.normal(0, 0.4, 2 * N), 0.8) + 3 * after),
    "modes_and_drift": lambda rng, after: (
        10 * (rng.random(N) < 0.25) + rng.normal(size=N) + T / 60 + 5 * after
    ),
    "slow_under_white": lambda rng, after: (
        filtered(rng.normal(0, 0.3, 3 * N), 0.96) + rng.normal(size=N) + 6 * after
    ),
    "pseudo_cycles": lambda rng, after: filtered(rng.normal(size=2 * N), 1.4, -0.7) + 14 * after,
    "moving_average": lambda rng, after: (
        np.convolve(rng.normal(size=N + 6), np.ones(7), "valid") + 12 * after
    ),
    "differenced": lambda rng, after: np.diff(rng.normal(size=N + 1)) + 1.5 * after,
    "smooth_walk": lambda rng, after: np.cumsum(walk(rng, 0.05)) + rng.normal(size=N) + 10 * after,
    "prices": lambda rng, after: np.round(80 * np.exp(walk(rng, 0.02) + 0.25 * after), 2),
    "slow_wave": lambda rng, after: 5 * np.sin(T / 25) + rng.normal(size=N) + 6 * after,
    "decay": lambda rng, after: 40 * np.exp(-T / 40) + rng.normal(size=N) + 4 * after,
    "warm_up": lambda rng, after: 40 * np.exp(-T / 12) + rng.normal(size=N) + 3 * after,
    "one_hump": lambda rng, after: 20 * np.exp(-(((T - 90) / 25) ** 2)) + rng.normal(size=N) + 3 * after,
    "s_curve": lambda rng, after: 12 / (1 + np.exp((80 - T) / 14)) + rng.normal(size=N) + 3 * after,
    "takes_off": lambda rng, after: 40 * np.exp((T - N) / 25) + rng.normal(size=N) + 4 * after,
    "learning": lambda rng, after: 5 * np.log(T + 1) + rng.normal(size=N) + 4 * after,
    "training_loss": lambda rng, after: 0.2 + 3 / (1 + T) ** 0.7 + rng.normal(0, 0.01, N) + 0.05 * after,
    "launch": lambda rng, after: rng.poisson((30 + 5000 / (1 + T)) * (1 + 0.6 * after)),
    "adoption": lambda rng, after: 100 * expit(T / 37 - 4 + rng.normal(0, 0.1, N) + 0.6 * after),
    "uptime": lambda rng, after: 100 - np.exp(filtered(rng.normal(0, 0.5, 2 * N), 0.8) - 2 + 3 * after),
    "above_a_base": lambda rng, after: 50 + np.exp(T / 60 + rng.normal(0, 0.1, N) + 0.5 * after),
    "two_humps": lambda rng, after: (
        20 * np.exp(-((np.minimum(abs(T - 60), abs(T - 250)) / 15) ** 2)) + rng.normal(size=N) + 4 * after
    ),
    "heavy_steps": lambda rng, after: np.cumsum(rng.standard_t(4, N)) + 25 * after,
    "sticky_counts": lambda rng, after: (
        rng.poisson(np.exp(1 + filtered(rng.normal(0, 0.3, 2 * N), 0.8) + 3 * after))
    ),
    "outbreaks": lambda rng, after: (
        rng.poisson(np.exp(filtered(rng.normal(0, 0.65, 2 * N), 0.9) - 0.5 + 5 * after))
    ),
    "ramp": lambda rng, after: T / 30 + rng.normal(size=N) + 4 * after,
    "spread_grows": lambda rng, after: rng.normal(size=N) * (1 + T / 100) + 6 * after,
    "volatility": lambda rng, after: (
        rng.normal(size=N) * np.exp(filtered(rng.normal(0, 0.17, 2 * N), 0.97)) + 6 * after
    ),
    "volatile_prices": lambda rng, after: 100 * np.exp(np.cumsum(0.01 * volatile(rng)) + 0.3 * after),
    "volatile_trend": lambda rng, after: T / 40 + volatile(rng) + 8 * after,
    "rounded_wave": lambda rng, after: (
        np.round(3 * np.sin(T / 30 + 6 * rng.random()) + rng.normal(0, 0.2, N) + 5 * after)
    ),
    "clumped_and_sticky": lambda rng, after: (
        clumped(rng, np.exp(1.5 + filtered(rng.normal(0, 0.35, 2 * N), 0.9) + 3 * after), 2)
    ),
    "running_total": lambda rng, after: np.cumsum(rng.poisson(5 + 5 * after)),
    "with_gaps": lambda rng, after: np.where(rng.random(N) < 0.3, np.nan, walk(rng, 0.5) + 9 * after),
} | {
    kind.__name__: kind
    for kind in (
        wet_spells, backlog, garch, trading_days, hourly_with_outage, months, month_ends, weeks_of_years,
        irregular_walk, beside_a_counter, mixed_columns, long_memory, sensors, one_sensor_off,
        visits_and_orders,
    )
}  # fmt: skip


def listed_changes(y):
    """Rows of (first, last, probability)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.ModelFitWarning)
        return sc.fit(y).changes()[["first", "last", "probability"]].to_numpy(float)


def outcome(kind, seed, detect=listed_changes):
    """Whether the calm series gets a sure change, the real one is found, and another is sure beside it."""
    calm = detect(kind(np.random.default_rng([seed, 0]), np.zeros(N)))
    changed = detect(kind(np.random.default_rng([seed, 1]), 1.0 * (T >= CHANGE)))
    near = (changed[:, 0] - 5 <= CHANGE) & (changed[:, 1] + 5 >= CHANGE)
    return {
        "false": (calm[:, 2] >= 0.9).any(),
        "found": near.any(),
        "extra": (changed[~near, 2] >= 0.9).any(),
    }
