"""Today's code beside the last release, from this repository's history. Each job has its own process."""

import ast
import io
import subprocess
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import everyday_series
import hard_series
import other_series
import simcred_nb as sc
from speed import in_new_process, once, seconds, stepped

ROOT = Path(__file__).parents[2]
LATEST = "a5640b6"


def _outcomes(name):
    return [other_series.outcome(hard_series.KINDS[name], seed) for seed in range(20)]


def hard():
    by_kind = joblib.Parallel(-1)(map(joblib.delayed(_outcomes), hard_series.KINDS))
    return pd.DataFrame([row for rows in by_kind for row in rows]).mean().to_dict()


def _marked(seed):
    series = everyday_series.everyday(seed)
    seasons = series.features["seasons"]
    return {"right": everyday_series.marks(series)["right"], "hard": "year" in seasons or "and" in seasons}


def everyday():
    table = pd.DataFrame(joblib.Parallel(-1)(map(joblib.delayed(_marked), range(10_000, 10_600))))
    return {
        f"wholly right, of {len(table)} everyday series": table.right.mean(),
        f"of the {table.hard.sum()} with a year or two seasons": table.right[table.hard].mean(),
    }


def on_everyday_series():
    yield from (f"{name}: {share:.3f}" for name, share in everyday().items())


def calibration():
    from simcred_nb.workbook import calibration

    runs = calibration(1000).query("fit == 'defaults'").groupby("alpha").holding.mean()
    return {f"region holds the truth, α = {alpha}": runs[alpha] for alpha in (0.05, 0.3)}


def interval_width():
    def ratio(seed):
        y = np.random.default_rng(seed).normal(size=200) + 2 * (np.arange(200) >= 100)
        fits = sc.fit(y), sc.fit(y, sc.GaussianMean(1, 0, 3), sc.Geometric(1 / 200))
        rows = [each.changes().sort_values("most_probable", key=lambda t: (t - 100).abs()) for each in fits]
        return np.divide(*((each.size_high - each.size_low).iloc[0] for each in rows))

    return {"interval of a 2 sd step, over the true model's": np.mean(list(map(ratio, range(60))))}


def _answer(y):
    return sc.fit(y).summary()


def _changed(kind, seed):
    return kind(np.random.default_rng([seed, 1]), 1.0 * (hard_series.T >= hard_series.CHANGE))


def short_series():
    times = [seconds(partial(_answer, _changed(kind, 0)), 5) for kind in hard_series.KINDS.values()]
    return {"s for an answer, n = 300, mean of all kinds": np.mean(times)}


def long_series():
    n = 10**5
    generator = np.random.default_rng(0)
    three = np.array([0, 1, -0.5, 0.7])[np.searchsorted([0.23 * n, 0.5 * n, 0.81 * n], np.arange(n))]
    kinds = {
        "a step every 200": stepped(n),
        "the same with heavy tails": stepped(n) + generator.standard_t(2, n),
        "three steps": three + generator.normal(size=n),
        "no change": generator.normal(size=n),
    }
    for y in kinds.values():
        _answer(y[:13_000])
    return {f"s for an answer, n = 100,000, {name}": once(partial(_answer, y)) for name, y in kinds.items()}


def scan():
    kinds = list(hard_series.KINDS.values())
    frame = pd.DataFrame({k: np.asarray(_changed(kinds[k % 20], k)) for k in range(200)})
    sc.scan(frame.iloc[:, :20])
    return {"s for a scan of 200 series": once(partial(sc.scan, frame))}


def gaussian_example():
    problem = sc.datasets.gaussian_example(), sc.GaussianMean(1, 0, 5), sc.Geometric(3 / 550)
    job = lambda: sc.greedy(sc.fit(*problem).sample(100_000, seed=0))  # noqa: E731
    return {"s for the Gaussian example: fit, samples and Greedy": seconds(job, 61)}


def first_answer():
    program = "import simcred_nb as sc; sc.fit(sc.datasets.gaussian_example()).summary()"
    with tempfile.TemporaryDirectory() as empty:
        job = partial(in_new_process, program, NUMBA_CACHE_DIR=empty, PYTHONPATH=str(Path.cwd()))
        return {"s for the first answer, with nothing compiled": once(job)}


def _under(checkout, job):
    with tempfile.TemporaryDirectory() as cache:  # for repetitions; compiled loops are kept apart
        paths = [checkout, ROOT / "tests", ROOT / "tests" / "benchmarks"]
        done = in_new_process(
            f"import os, releases; os.chdir({str(checkout)!r}); releases.report(releases.{job.__name__})",
            PYTHONPATH=":".join(map(str, paths)),
            PYTHONSAFEPATH="1",
            SIMCRED_CACHE_DIR=cache,
            NUMBA_CACHE_DIR=str(Path(tempfile.gettempdir(), "simcred-benchmarks")),
        )
    return ast.literal_eval(done.stdout.splitlines()[-1])


def report(job):
    warnings.simplefilter("ignore")
    print({name: float(value) for name, value in job().items()})


def side_by_side():
    from quality import beast_on_hard_series

    yield f"Rbeast on the same kinds: {beast_on_hard_series()}"
    accuracy = hard, everyday, calibration, interval_width
    speed = short_series, long_series, scan, gaussian_example, first_answer
    with tempfile.TemporaryDirectory() as checkout:
        packed = subprocess.check_output(["git", "archive", LATEST, "simcred_nb"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(checkout, filter="data")
        for job in (*accuracy, *speed):
            then = _under(checkout, job)
            now = _under(ROOT, job)
            yield from (f"{name}: {now[name]:.3g} today, {then[name]:.3g} at {LATEST}" for name in now)
