"""How often `fit(y)` errs on series whose shape or noise can pass for changes."""

import joblib
import numpy as np
import pandas as pd

import other_series
from other_series import N, T

SEEDS = 50


def _noisy(curve):
    return lambda generator: curve + generator.normal(size=N)


def _swinging_spread(generator):
    log_sds = other_series.filtered(generator.normal(0, 0.3, 2 * N), 0.92)
    return generator.normal(size=N) * np.exp(log_sds)


CALM = {
    "a warm-up": _noisy(40 * np.exp(-T / 4)),
    "a square root": _noisy(10 * T**0.5),
    "retention": _noisy(300 / (1 + T) ** 0.4),
    "accuracy": _noisy(-180 / (1 + T / 3)),
    "a spread that swings widely": _swinging_spread,
    "a walk filled forward": lambda generator: np.repeat(generator.normal(size=N // 3).cumsum(), 3),
    "counts that grow": lambda generator: generator.poisson(np.exp(np.arange(400) / 50)),
}
WALKS = {
    "a walk with heavy steps": lambda generator, after: generator.laplace(size=N).cumsum() - 22 * after,
    "a walk with skewed steps": lambda generator, after: (
        (generator.exponential(size=N) - 1).cumsum() - 22 * after
    ),
}


def _false_change(kind, seed):
    return {"false": (other_series.listed_changes(kind(np.random.default_rng(seed)))[:, 2] >= 0.9).any()}


def _dense_changes_found(seed):
    y = np.random.default_rng(seed).normal(size=N) + 2.5 * (T // 19 % 2)
    first, last, _ = other_series.listed_changes(y).T
    return {"found": np.mean([((first - 3 <= t) & (t <= last + 3)).any() for t in range(19, N, 19)])}


def _shares(outcome, *arguments):
    rows = joblib.Parallel(-1)(joblib.delayed(outcome)(*arguments, seed) for seed in range(SEEDS))
    return pd.DataFrame(rows).mean()


def look_alikes():
    table = {name: _shares(_false_change, kind) for name, kind in CALM.items()}
    table |= {name: _shares(other_series.outcome, kind) for name, kind in WALKS.items()}
    table["a step of 2.5 sd every 19 values"] = _shares(_dense_changes_found)
    yield f"Shares of {SEEDS} seeds\n{pd.DataFrame(table).T.round(3).to_string(na_rep='')}"
