"""Simulated regressions of 400 rows, unchanged or with one coefficient that moves by half."""

import warnings

import numpy as np
from scipy.signal import lfilter

import simcred_nb as sc

N, CHANGE = 400, 230
T = np.arange(N)


def ar(rng, rho, columns=()):
    return lfilter([(1 - rho**2) ** 0.5], [1, -rho], rng.normal(size=(N + 200, *columns)), axis=0)[-N:]


def weather(rng):
    return (1.2 * np.sin(2 * np.pi * T / 180) + 0.55 * ar(rng, 0.7))[:, None]


def related(rng):
    return 0.7 * rng.normal(size=(N, 1)) + 0.7 * rng.normal(size=(N, 5))


#: The regressors, which have an sd of about 1, and the noise.
KINDS = {
    "white": lambda rng: (ar(rng, 0, [1]), 0.5 * ar(rng, 0)),
    "five related regressors": lambda rng: (related(rng), 0.5 * ar(rng, 0)),
    "AR(0.7) noise": lambda rng: (ar(rng, 0, [2]), 0.5 * ar(rng, 0.7)),
    "AR(0.9) noise and regressors": lambda rng: (ar(rng, 0.9, [2]), 0.5 * ar(rng, 0.9)),
    "weather, AR(0.5) noise": lambda rng: (weather(rng), 0.4 * ar(rng, 0.5)),
    "a regressor that steps": lambda rng: (ar(rng, 0, [1]) + 4 * (T[:, None] >= 120), 0.5 * ar(rng, 0.5)),
    "heavy tails": lambda rng: (ar(rng, 0, [1]), 0.3 * rng.standard_t(3, N)),
    "a trend": lambda rng: (ar(rng, 0, [1]), T / 100 + 0.5 * ar(rng, 0)),
    "a wandering level": lambda rng: (ar(rng, 0, [1]), 0.05 * ar(rng, 0).cumsum() + 0.4 * ar(rng, 0)),
}


def outcome(name, seed):
    """False is a sure change in the unchanged relation. Found is a listed one, within 10 rows of the true."""

    def changes(moved):
        X, noise = KINDS[name](np.random.default_rng([seed, moved]))
        with warnings.catch_warnings(action="ignore", category=sc.ModelFitWarning):
            return sc.fit(X.sum(axis=1) + 0.5 * moved * (T >= CHANGE) * X[:, 0] + noise, X=X).changes()

    calm, changed = changes(0), changes(1)
    near = changed[(changed["first"] - 10 <= CHANGE) & (changed["last"] + 10 >= CHANGE)]
    result = {"false": (calm.happened >= 0.9).any(), "found": len(near) > 0}
    if len(near):
        result["named"] = (named := near.query("regressor == 'x0'")).size > 0
        result |= (
            {"size held": ((named.size_low < 0.5) & (named.size_high > 0.5)).any()} if named.size else {}
        )
    return {key: float(value) for key, value in result.items()}
