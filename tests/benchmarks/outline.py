"""The outline: on real series with labelled changes, on simulated shapes, and what it costs."""

import runpy
import time
import warnings

import joblib
import numpy as np
import pandas as pd

import answers
import everyday_series
import outlined_series
import reference
import simcred_nb as sc
from speed import peak_megabytes, stepped

COLLECTIONS = ("tcpd", "jmh", "nab", "skab", "snijders", "tssb")


def _beast(values):
    """The changes of trend that Rbeast finds likelier than not. It takes one column, so it gets the first."""
    import Rbeast

    quiet = {"quiet": True, "print_param": False, "print_progress": False, "mcmc_seed": 1}
    trend = Rbeast.beast(values.reshape(len(values), -1)[:, 0].copy(), season="none", **quiet).trend
    return np.ravel(trend.cp)[np.ravel(trend.cpPr) > 0.5] - 1


def _positions(values):
    with warnings.catch_warnings(action="ignore"):
        post = sc.fit(values)
    ours = {"turns()": post.outline().turns().most_probable, "changes()": post.changes().most_probable}
    return ours | {"Rbeast": _beast(values), "no change": []}


def on_labelled_series():
    shared = runpy.run_path(str(reference.DATA.parent / "labelled_series.py"))
    rows = []
    for collection in COLLECTIONS:
        series = shared["load"](collection)
        found = joblib.Parallel(-1)(joblib.delayed(_positions)(each["values"]) for each in series)
        for each, methods in zip(series, found, strict=True):
            for method, positions in methods.items():
                f1 = shared["f1"](each["marks"], positions, each["margin"])
                rows.append(
                    (collection, method, f1, shared["cover"](each["marks"], positions, len(each["values"])))
                )
    table = pd.DataFrame(rows, columns=["collection", "method", "F1", "cover"])
    table = table.groupby(["collection", "method"]).mean().unstack()
    table.loc["mean"] = table.mean()
    yield table.round(3).to_string()


def _faults(y):
    return answers.faults(everyday_series.fitted(y))


def _marks_held(series):
    """Of the marks near a turn, the share within its stretch; and the share of all positions in a stretch."""
    held, widths = [], []
    for each in series:
        turns, n = everyday_series.fitted(each["values"]).outline().turns(), len(each["values"])
        widths.append((turns["last"] - turns["first"] + 1).sum() / n)
        for mark in np.concatenate(each["marks"]):
            if (abs(turns.most_probable - mark) <= max(5, n / 20)).any():
                held.append(((turns["first"] - 1 <= mark) & (mark <= turns["last"] + 1)).any())
    return np.mean(held), np.mean(widths)


def true_answers():
    load = runpy.run_path(str(reference.DATA.parent / "labelled_series.py"))["load"]
    real = [each["values"] for name in ("tcpd", "jmh", "nab", "snijders") for each in load(name)]
    real += [sc.datasets.dow_jones(), *(column for _, column in sc.datasets.us_rates().items())]
    simulated = [everyday_series.everyday(seed).y for seed in range(1000, 1200)]
    for name, series in {"real": real, "everyday": simulated}.items():
        faults = joblib.Parallel(-1)(map(joblib.delayed(_faults), series))
        yield f"{name}: {faults.count([])} of {len(series)} pass; faults: {list(filter(None, faults))}"
    yield "tcpd: marks held {:.2f}, by stretches that take {:.2f} of the series".format(
        *_marks_held(load("tcpd"))
    )


def on_shapes():
    """Shares of 40 seeds."""

    def shares(name):
        return pd.DataFrame([outlined_series.outcome(name, seed) for seed in range(100, 140)]).mean()

    rows = joblib.Parallel(-1)(map(joblib.delayed(shares), outlined_series.SHAPES))
    yield pd.DataFrame(rows, list(outlined_series.SHAPES)).round(2).to_string()


def _times(y):
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        post = sc.fit(y)
    fitted = time.perf_counter()
    post.summary()
    return fitted - started, time.perf_counter() - fitted


def added_time():
    """Of the summary with its draws, changes and outline, after `fit(y)`."""
    for n, repeats in ((300, 9), (5000, 3), (10**5, 1), (10**6, 1)):
        t = np.arange(n) / n
        bent = 8 * np.abs(t - 0.4) + np.random.default_rng(0).normal(size=n)
        for name, y in {"a step every 200": stepped(n), "one bend": bent}.items():
            if name == "a step every 200" or n < 10**6:
                fit, added = np.median([_times(y) for _ in range(repeats)], axis=0)
                yield f"n = {n:,}, {name}: fit {fit:.3f} s, summary {added:.3f} s, ratio {added / fit:.2f}"
    for n in (10**5, 10**6):
        fit = f"import speed; post = sc.fit(speed.stepped({n}))"
        without, with_it = map(peak_megabytes, (fit, f"{fit}; post.outline().turns()"))
        yield f"n = {n:,}: peak {without:.0f} MB, and {with_it:.0f} MB with the outline"
