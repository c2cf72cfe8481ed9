"""The paper's repeated experiments as ready-made calls.

They serve released programs only. The notebooks write their experiments out, for `repeat`.
"""

import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._analysis.fit import ModelFitWarning, fit
from .._analysis.posterior import Posterior
from .._inference.fitted import Fit
from .._models.gaussian_mean import GaussianMean
from .._models.priors import Geometric
from .._regions.nested import Regions, bonferroni_sets, greedy, marginal_sets
from .._regions.records import LEVELS
from .._regions.samples import Samples
from .._regions.smallest.search import smallest
from .._regions.smuce import smuce
from .._support import checks
from .._support.facade import core
from ..datasets import gaussian_example
from .repetitions import Rows, repeat

_NEAR = 5  # a region points to a change if it comes this close


def _recipe(posterior: Posterior, sample_counts: Sequence[int], time_limit: float) -> dict[str, Any]:
    """Return what a worker needs to rebuild the posterior: far smaller than the posterior, and hashable."""
    counts = [checks.whole("sample_counts", count, 1) for count in sample_counts]
    own = core(posterior)
    return {
        "parts": (own.series, own.components, own.prune, sorted(own.chosen)),
        "counts": counts,
        "time_limit": checks.positive("time_limit", time_limit),
    }


def convergence(
    posterior: Posterior, sample_counts: Sequence[int], repetitions: int, *, alpha: float = 0.3,
    time_limit: float = 30, seed: int = 0, jobs: int = -1, scheduler: str | None = None,
) -> pd.DataFrame:  # fmt: skip
    """Return the smallest region's `size`, true `coverage` and whether it is `proven`, by `samples`."""
    arguments: dict[str, Any] = _recipe(posterior, sample_counts, time_limit) | {"alpha": checks.level(alpha)}
    return repeat(partial(_convergence, **arguments), repetitions, seed=seed, jobs=jobs, scheduler=scheduler)


def _convergence(
    generator: np.random.Generator,
    parts: tuple[Any, ...],
    counts: list[int],
    time_limit: float,
    alpha: float,
) -> Rows:
    posterior = Posterior(Fit(*parts))
    best = {count: smallest(posterior.sample(count, generator), alpha, time_limit) for count in counts}
    return [
        {
            "samples": count,
            "size": len(each.region),
            "coverage": posterior.coverage(each.region),
            "proven": each.optimal,
        }
        for count, each in best.items()
    ]


def greedy_accuracy(
    posterior: Posterior, sample_counts: Sequence[int], repetitions: int, *,
    time_limit: float = 30, seed: int = 0, jobs: int = -1, scheduler: str | None = None,
) -> pd.DataFrame:  # fmt: skip
    """Return Greedy's `excess` points at the 29 levels, and the `outcome`: smallest, larger or unproven."""
    arguments: dict[str, Any] = _recipe(posterior, sample_counts, time_limit)
    return repeat(partial(_accuracy, **arguments), repetitions, seed=seed, jobs=jobs, scheduler=scheduler)


def _accuracy(
    generator: np.random.Generator, parts: tuple[Any, ...], counts: list[int], time_limit: float
) -> Rows:
    posterior = Posterior(Fit(*parts))
    return [row for count in counts for row in judge_greedy(posterior.sample(count, generator), time_limit)]


def judge_greedy(samples: Samples, time_limit: float) -> Iterator[dict[str, Any]]:
    regions = greedy(samples)
    for alpha in LEVELS:
        best = smallest(samples, alpha, time_limit)
        excess = len(regions.at(alpha)) - len(best.region)
        if excess:
            outcome = "larger"
        elif best.optimal:
            outcome = "smallest"
        else:
            outcome = "unproven"
        yield {"samples": len(samples), "alpha": alpha, "excess": excess, "outcome": outcome}


def four_methods(y: pd.Series, p: float, samples: int, seed: int) -> dict[str, Any]:
    """Return greedy's regions, marginal sets, Bonferroni sets and SMUCE for the Gaussian example's `y`."""
    intervals = {alpha: smuce(y, 1, alpha).region for alpha in LEVELS}
    return {**_bayesian_methods(y, p, samples, seed), "SMUCE": intervals}


def _bayesian_methods(y: pd.Series, p: float, samples: int, seed: int) -> dict[str, Regions]:
    posterior = fit(y, GaussianMean(1, 0, 5), Geometric(p))
    return {
        "Greedy": greedy(posterior.sample(samples, seed)),
        "marginal sets": marginal_sets(posterior),
        "Bonferroni sets": bonferroni_sets(posterior),
    }


def repeated_simulations(
    repetitions: int, *, alpha: float = 0.7, p: float = 3 / 550, samples: int = 100_000,
    seed: int = 0, jobs: int = -1, scheduler: str | None = None,
) -> pd.DataFrame:  # fmt: skip
    """Tell how each `method` treats each true `changepoint`, in fresh series of the Gaussian example.

    `points_to` is whether the region comes within 5 positions of it, and `size` counts the region's points
    that are nearer to it than to any other. `gaussian_example(data_seed)` rebuilds the realisation.
    """
    arguments: dict[str, Any] = {
        "alpha": checks.probability("alpha", alpha),
        "p": p,
        "samples": checks.whole("samples", samples, 1),
    }
    return repeat(partial(_simulation, **arguments), repetitions, seed=seed, jobs=jobs, scheduler=scheduler)


def _simulation(generator: np.random.Generator, alpha: float, p: float, samples: int) -> Rows:
    data_seed = int(generator.integers(2**32))
    y = gaussian_example(data_seed)
    rows = []
    truth = np.array(y.attrs["marks"])
    regions = {name: family.at(alpha) for name, family in _bayesian_methods(y, p, samples, data_seed).items()}
    regions["SMUCE"] = smuce(y, 1, alpha).region
    for method, region in regions.items():
        distances = np.abs(region[:, None] - truth)
        sizes = np.bincount(distances.argmin(axis=1), minlength=len(truth))
        shared = {"data_seed": data_seed, "method": method, "holds_all": bool(np.isin(truth, region).all())}
        rows += [
            shared | {"changepoint": int(t), "points_to": bool(near), "size": int(size)}
            for t, near, size in zip(truth, (distances <= _NEAR).any(axis=0), sizes, strict=True)
        ]
    return rows


def calibration(
    repetitions: int,
    *,
    n: int = 200,
    p: float = 0.015,
    seed: int = 0,
    jobs: int = -1,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Tell whether each region is `holding` the truth.

    The series are drawn from `GaussianMean(1, 0, 3)` and `Geometric(p)`.

    `fit` is "true model", or "defaults" for `fit(y)` with nothing else.
    """
    arguments: dict[str, Any] = {"n": checks.whole("n", n, 2), "p": checks.probability("p", p)}
    return repeat(partial(_calibration, **arguments), repetitions, seed=seed, jobs=jobs, scheduler=scheduler)


def _calibration(generator: np.random.Generator, n: int, p: float) -> Rows:
    is_change = np.append(False, generator.random(n - 1) < p)
    y = generator.normal(0, 3, n)[np.cumsum(is_change)] + generator.standard_normal(n)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelFitWarning)
        fits = {"true model": fit(y, GaussianMean(1, 0, 3), Geometric(p)), "defaults": fit(y)}
    rows = []
    for name, posterior in fits.items():
        regions = posterior.regions()
        for alpha in (0.05, 0.1, 0.3, 0.5, 0.7, 0.9):
            holding = bool(np.isin(np.flatnonzero(is_change), regions.at(alpha)).all())
            rows.append(
                {"fit": name, "alpha": alpha, "holding": holding, "stated": regions.coverage(alpha).true}
            )
    return rows
