"""Times are medians after a warm-up, unless a line says otherwise."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simcred_nb as sc

MODEL, PRIOR = sc.GaussianMean(1, 0, 3), sc.Geometric(1 / 200)


def once(job):
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def seconds(job, repeats=3):
    job()
    return statistics.median(once(job) for _ in range(repeats))


def stepped(n, p=1 / 200):
    """Drawn from MODEL, with a change about every 1 / p points."""
    generator = np.random.default_rng(0)
    return generator.normal(0, 3, n)[np.cumsum(generator.random(n) < p)] + generator.normal(size=n)


def marginals(y):
    return sc.fit(y, MODEL, PRIOR).marginals()


def in_new_process(program, **variables):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "MPLBACKEND": "Agg"} | variables
    return subprocess.run(
        [sys.executable, "-c", program], env=environment, check=True, capture_output=True, text=True
    )


def peak_megabytes(program):
    status = in_new_process(
        f"import simcred_nb as sc; {program}; print(open('/proc/self/status').read())"
    ).stdout
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def sampling():
    data = sc.datasets
    for name, baseline, repeats, problem in [
        (
            "Gaussian example",
            0.70,
            21,
            (data.gaussian_example(published=True), sc.GaussianMean(1, 0, 5), sc.Geometric(3 / 550)),
        ),
        (
            "Dow Jones, 5 changes",
            2.94,
            21,
            (data.dow_jones(published=True), sc.GaussianVariance(1, 1e-4), sc.FixedCount(5)),
        ),
        ("well log", 346.6, 3, (data.well_log(), sc.LaplaceMedian.flat(1, 2), sc.NegativeBinomial(5, 0.006))),
    ]:
        ours = seconds(lambda problem=problem: sc.greedy(sc.fit(*problem).sample(100_000, seed=0)), repeats)
        yield (
            f"{name}: {ours:.3f} s, {baseline / ours:.0f} times faster than SimCredRegR's stated {baseline} s"
        )
    hdr = (
        "sc.joined_hdr(sc.fit(sc.datasets.gaussian_example(), sc.GaussianMean(1, 0, 5), "
        "sc.Geometric(3 / 550)), 10**7)"
    )
    yield f"joined HDR from 10^7 samples: {once(partial(eval, hdr)):.1f} s, peak {peak_megabytes(hdr):.0f} MB"


def peers():
    import ruptures
    import torch
    from bayesian_changepoint_detection import const_prior, offline_changepoint_detection, offline_likelihoods

    short, long = stepped(2000), stepped(10**6)
    theirs = once(
        lambda: offline_changepoint_detection(
            torch.tensor(short), partial(const_prior, p=1 / 2001), offline_likelihoods.StudentT()
        )
    )
    ours = seconds(lambda: sc.fit(short, sc.GaussianMeanVariance(0, 0.1, 1, 1), PRIOR).marginals())
    yield f"n = 2,000, unknown mean and variance: {ours:.3f} s; bayesian-changepoint {theirs:.1f} s (one run)"
    theirs = seconds(lambda: ruptures.KernelCPD(kernel="linear").fit_predict(long, pen=2 * np.log(10**6)))
    ours, tenth = seconds(partial(marginals, long)), seconds(partial(marginals, stepped(10**5)), 9)
    yield f"n = 10^6: {ours:.2f} s; ruptures {theirs:.2f} s; ratio {ours / theirs:.1f}"
    yield f"n = 10^5: {tenth:.3f} s; ten times the data costs {ours / tenth:.1f} times as much"
    yield f"n = 10^6: peak {peak_megabytes('import speed; speed.marginals(speed.stepped(10**6))'):.0f} MB"


def long_series():
    y = stepped(10**5)
    post = sc.fit(y, MODEL, PRIOR)
    yield f"n = 10^5, regions for a window of 5,000: {seconds(partial(post.regions, (50_000, 55_000))):.2f} s"
    yield f"n = 10^5, regions for the whole series: {once(post.regions):.1f} s"
    difference = np.abs(post.marginals() - sc.fit(y, MODEL, PRIOR, prune=False).marginals()).max()
    yield (
        f"n = 10^5, pruning moves a marginal by at most {difference:.0e}; proven bound {post.pruned_mass:.0e}"
    )
    million = sc.fit(stepped(10**6), MODEL, PRIOR).regions((0, 5000))
    yield (
        "n = 10^6, drawing all values: "
        f"{seconds(lambda: million.plot(window=(0, 10**6)).figure.canvas.draw()):.2f} s"
    )


def averaging():
    """`fit(y)` with nothing else, beside the one true model."""
    generator = np.random.default_rng(1)
    for n in (300, 5000, 10**5):
        y, days = stepped(n), pd.date_range("1750", periods=n)
        levels = np.repeat(np.random.default_rng(2).normal(size=n), 200)[:n]
        memory = lfilter([0.53], [1, -0.85], np.random.default_rng(3).normal(size=n))
        kinds = {
            "steps": y,
            "heavy tails": y + generator.standard_t(2, n),
            "counts": generator.negative_binomial(
                3, 3 / (3 + np.repeat(generator.lognormal(2, 1, n), 200)[:n])
            ),
            "dated, weekly": pd.Series(np.exp(0.05 * y + 0.3 * (days.day_of_week > 4)), days),
            "mostly zero": (generator.random(n) < 0.2) * (1 + generator.poisson(np.exp(1 + levels))),
            "bursts": generator.poisson(np.exp(1.5 * levels + 0.7 * memory)),
            "floor": np.maximum(2 * levels + memory, 0),
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sc.ModelFitWarning)
            times = {
                name: seconds(partial(sc.fit, each), 3 if n < 10**5 else 1) for name, each in kinds.items()
            }
        listed = ", ".join(f"{name} {time:.2f} s" for name, time in times.items())
        yield f"n = {n:,}: {listed}; a given model {seconds(partial(marginals, y)):.3f} s"


def startup():
    figure = (
        "import io, simcred_nb as sc; y = sc.datasets.gaussian_example();"
        "sc.fit(y, sc.GaussianMean(1, 0, 5), sc.Geometric(3 / "
        "550)).regions().plot().figure.savefig(io.BytesIO())"
    )
    yield f"new process, import: {seconds(partial(in_new_process, 'import simcred_nb')):.2f} s"
    yield (
        "new process, import and load fit: "
        f"{seconds(partial(in_new_process, 'from simcred_nb import fit')):.2f} s"
    )
    yield f"new process, first figure: {seconds(partial(in_new_process, figure)):.1f} s"
    with tempfile.TemporaryDirectory() as empty:
        yield (
            "the same with nothing compiled: "
            f"{once(partial(in_new_process, figure, NUMBA_CACHE_DIR=empty)):.1f} s"
        )
        default = once(
            partial(
                in_new_process,
                "import simcred_nb as sc; sc.fit(sc.datasets.gaussian_example())",
                NUMBA_CACHE_DIR=empty,
            )
        )
        yield f"then the first fit(y) with defaults: {default:.1f} s"
