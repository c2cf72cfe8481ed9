"""Each model's hyperparameters, from summaries that move with the data's origin and unit."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._models import catalogue as models
from ..._models.base import Column, SegmentModel
from .noise import difference_sd, robust_sd

_VARIANCE_SHAPE = 3.0  # segments' variances may differ by a factor of a few without much cost


class Profile:
    """Summaries of one column's observed values."""

    def __init__(self, column: Column, outliers: int = 0) -> None:
        # Where many outliers were set aside, what remains has heavy shoulders: count them as 3.5 sd each.
        self._widening = math.sqrt(1 + 12 * outliers / (len(column.y) + outliers))
        self.column, self.y = column, column.y
        self.centre = float(np.mean(self.y))
        self.is_binary = bool(np.isin(self.y, (0, 1)).all())
        self.is_count = bool(((self.y >= 0) & (self.y < 1e6) & (self.y == np.floor(self.y))).all())

    @cached_property
    def step_sd(self) -> float:
        return self._widening * difference_sd(self.y, 1)

    @cached_property
    def bend_sd(self) -> float:
        return self._widening * difference_sd(self.y, 2)

    @cached_property
    def has_atom(self) -> bool:
        """Whether one value is so common that its runs would pass for segments of no variance."""
        return bool(np.unique(self.y, return_counts=True)[1].max() > 0.3 * len(self.y))

    def noise_sd(self, autocorrelation: float = 0.0) -> float:
        return self.step_sd / math.sqrt(2 * (1 - autocorrelation))

    def level_sd(self, noise_sd: float) -> float:
        """At least twice the noise, or a series without changes could not tell them from none."""
        return max(float(np.std(self.y)), 2 * noise_sd)


def _gaussian_mean(data: Profile, _: float) -> SegmentModel:
    # The model takes its sd as known, and one that is too low invents changes: add a standard error.
    noise = data.noise_sd() * (1 + 1 / math.sqrt(2 * len(data.y)))
    return models.GaussianMean(noise, data.centre, data.level_sd(noise))


def _mean_variance(data: Profile, autocorrelation: float) -> SegmentModel:
    return models.GaussianMeanVariance(
        *_gamma_normal(data, data.noise_sd(autocorrelation)), autocorrelation=autocorrelation
    )


def _linear_trend(data: Profile, autocorrelation: float) -> SegmentModel:
    noise = data.bend_sd / math.sqrt(2 * (1 - autocorrelation) * (3 - autocorrelation))
    times, lag = data.column.times, max(1, len(data.y) // 20)
    spans = times[lag:] - times[:-lag]
    slopes = (data.y[lag:] - data.y[:-lag])[spans > 0] / spans[spans > 0]
    slope_sd = math.sqrt(np.mean(slopes**2)) if slopes.any() else noise
    precision = (noise / slope_sd) ** 2
    return models.LinearTrend(*_gamma_normal(data, noise), precision, autocorrelation=autocorrelation)


def _gamma_normal(data: Profile, noise: float) -> tuple[float, float, float, float]:
    return data.centre, (noise / data.level_sd(noise)) ** 2, _VARIANCE_SHAPE, _VARIANCE_SHAPE * noise**2


def _variance(data: Profile, _: float) -> SegmentModel:
    return models.GaussianVariance(1.0, robust_sd(data.y) ** 2 or 1.0, data.centre)


def _laplace(data: Profile, _: float) -> SegmentModel:
    scale = data.noise_sd() / math.sqrt(2)
    return models.LaplaceMedian(scale, float(np.median(data.y)), data.level_sd(data.noise_sd()))


def _drifting(data: Profile, _: float) -> SegmentModel:
    """Differences at lag k have variance 2 * noise² + k * drift²."""
    lag = min(10, len(data.y) - 1)
    wide = robust_sd(data.y[lag:] - data.y[:-lag]) if lag > 1 else data.step_sd
    drift = min(max(wide**2 - data.step_sd**2, 0.0) / max(lag - 1, 1), 0.9 * data.step_sd**2)
    noise = math.sqrt((data.step_sd**2 - drift) / 2)
    return models.DriftingMean(noise, math.sqrt(drift), data.centre, data.level_sd(noise))


def _typical(data: Profile) -> float:
    return max(data.centre, 0.0) or 1 / len(data.y)


#: Model name -> its hyperparameters, given the data and an autocorrelation that only some of them use.
RECIPES: dict[str, Callable[[Profile, float], SegmentModel]] = {
    "GaussianMean": _gaussian_mean,
    "GaussianMeanVariance": _mean_variance,
    "LinearTrend": _linear_trend,
    "GaussianVariance": _variance,
    "LaplaceMedian": _laplace,
    "DriftingMean": _drifting,
    "Poisson": lambda data, _: models.Poisson(1.0, 1 / _typical(data)),
    "Bernoulli": lambda data, _: models.Bernoulli(1.0, 1.0),
    "Exponential": lambda data, _: models.Exponential(1.0, _typical(data)),
    "GeometricWaits": lambda data, _: models.GeometricWaits(1.0, _typical(data)),
}


def family_name(model: object) -> str | None:
    """The recipe that a class or a name such as "linear-trend" asks for; None for anything else."""
    if not isinstance(model, str | type):
        return None
    given = model if isinstance(model, str) else model.__name__
    for name in RECIPES:
        if name.lower() == given.lower().replace("-", "").replace("_", ""):
            return name
    raise ValueError(
        f"model {given!r} is unknown. Give a model with its arguments, or one of: {', '.join(RECIPES)}."
    )
