"""Series with one change of a known kind and size, at CHANGE."""

import warnings

import numpy as np
from scipy.signal import lfilter

import simcred_nb as sc

N, CHANGE = 300, 180
T = np.arange(N)
AFTER = T >= CHANGE
TRIALS = np.linspace(100, 2000, N).round().astype(int)


def _sticky(r):
    return lfilter([1], [1, -0.6], r.normal(size=N + 20))[20:]


def _measured(r):
    errors = r.uniform(0.2, 5, N)
    return errors * r.normal(size=N) + AFTER, {"sd": errors}


#: name: (kind, size, a function from a generator to y, or to y and the options of fit)
KINDS = {
    "normal": ("level", 70, lambda r: 500 + 70 * AFTER + r.normal(0, 30, N)),
    "faint": ("level", -0.8, lambda r: r.normal(size=N) - 0.8 * AFTER),
    "heavy tails": ("level", 3, lambda r: r.standard_t(3, N) + 3 * AFTER),
    "autocorrelated": ("level", 5, lambda r: _sticky(r) + 5 * AFTER),
    "on a trend": ("level", -4, lambda r: T / 20 + r.normal(size=N) - 4 * AFTER),
    "on a walk": (
        "level",
        8,
        lambda r: r.normal(0, 0.4 * (T != CHANGE)).cumsum() + r.normal(size=N) + 8 * AFTER,
    ),
    "seasonal": ("level", 2, lambda r: 6 * np.sin(2 * np.pi * T / 12) + r.normal(size=N) + 2 * AFTER),
    "weekly factor": (
        "level",
        50,
        lambda r: (100 + 50 * AFTER) * np.where(T % 7 > 4, 0.5, 1.2) * r.gamma(100, 0.01, N),
    ),
    "lognormal": ("level", 20, lambda r: (10 + 20 * AFTER) * r.lognormal(-0.32, 0.8, N)),
    "gamma": ("level", 15, lambda r: (10 + 15 * AFTER) * r.gamma(2, 0.5, N)),
    "counts": ("level", 3, lambda r: r.poisson(4 + 3 * AFTER)),
    "clumped counts": ("level", 20, lambda r: r.poisson((10 + 20 * AFTER) * r.gamma(3, 1 / 3, N))),
    "mostly zero": ("level", 5, lambda r: (r.random(N) < 0.2 + 0.5 * AFTER) * r.gamma(4, 2.5, N)),
    "yes or no": ("level", 0.5, lambda r: r.random(N) < 0.2 + 0.5 * AFTER),
    "spread": ("spread", 2, lambda r: r.normal(size=N) * (1 + 2 * AFTER)),
    "slope": ("slope", 0.15, lambda r: 0.15 * np.maximum(T - CHANGE, 0) + r.normal(size=N)),
    "trials": ("level", 0.01, lambda r: (r.binomial(TRIALS, 0.05 + 0.01 * AFTER), {"trials": TRIALS})),
    "exposure": (
        "level",
        0.005,
        lambda r: (r.poisson(TRIALS * (0.01 + 0.005 * AFTER)), {"exposure": TRIALS}),
    ),
    "error bars": ("level", 1, _measured),
    "bearings": ("level", 30, lambda r: (r.normal(350 + 30 * AFTER, 15) % 360, {"model": "Circular"})),
    "categories": (
        "share",
        0.7,
        lambda r: (
            np.where(r.random(N) < 0.1 + 0.7 * AFTER, "b", r.choice(["a", "c"], N)),
            {"model": "Categorical"},
        ),
    ),
}


def outcome(name, seed):
    """Of the listed change nearest the real one: is its kind right, and does its interval hold the size?"""
    kind, size, make = KINDS[name]
    made = make(np.random.default_rng(seed))
    y, options = made if isinstance(made, tuple) else (made, {})
    with warnings.catch_warnings(action="ignore", category=sc.ModelFitWarning):
        changes = sc.fit(y, **options).changes()
    near = changes[(changes["first"] - 15 <= CHANGE) & (changes["last"] + 15 >= CHANGE)]
    if near.empty:
        return {"found": 0.0, "kind": np.nan, "held": np.nan}
    row = near.loc[near.happened.idxmax()]
    return {
        "found": 1.0,
        "kind": float(row.kind == kind),
        "held": float(row.size_low <= size <= row.size_high),
    }
