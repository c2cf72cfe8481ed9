"""Changes in a relation: how often they are found or invented, and how fast."""

import joblib
import numpy as np
import pandas as pd

import related_series
import simcred_nb as sc
from speed import once, seconds


def found_and_false():
    """Shares of 50 seeds."""

    def shares(name):
        return pd.DataFrame([related_series.outcome(name, seed) for seed in range(100, 150)]).mean()

    rows = joblib.Parallel(-1)(map(joblib.delayed(shares), related_series.KINDS))
    table = pd.DataFrame(rows, list(related_series.KINDS))
    yield f"{table.round(2).to_string()}\n{table.mean().round(3).to_string()}"


def beside_ruptures():
    import ruptures

    n = 10**4
    generator = np.random.default_rng(0)
    X = generator.normal(size=(n, 5))
    for count in (1, 20):
        coefficients = generator.normal(size=(count + 1, 5))[np.arange(n) * (count + 1) // n]
        y = np.sum(X * coefficients, axis=1) + generator.normal(size=n)
        prior = sc.Geometric(count / n)
        ours = seconds(lambda y=y, prior=prior: sc.fit(y, sc.Regression(), prior, X=X).marginals())
        table = np.column_stack([y, X, np.ones(n)])
        theirs = {
            name: once(
                lambda kind=kind, table=table: kind(model="linear").fit_predict(table, pen=8 * np.log(n))
            )
            for name, kind in {
                "Binseg": ruptures.Binseg,
                **({"Pelt": ruptures.Pelt} if count > 1 else {}),
            }.items()
        }
        yield f"{count} changes: {ours:.2f} s; ruptures' " + ", ".join(
            f"{k} {t:.1f} s" for k, t in theirs.items()
        )
    y = y[:5000]
    prior = sc.Geometric(0.002)
    for general, special in [
        (sc.Regression(), sc.GaussianMeanVariance(0, 0.01, 1, 1)),
        (sc.Regression(slope_sd=0.1), sc.LinearTrend(0, 0.01, 1, 1, 100)),
    ]:
        times = [seconds(lambda model=model: sc.fit(y, model, prior), 5) for model in (general, special)]
        yield f"n = 5,000 without X: {general} {times[0]:.3f} s, {type(special).__name__} {times[1]:.3f} s"
