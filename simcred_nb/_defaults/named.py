"""What a model's name asks for: hyperparameters by a formula, or a search among fewer options."""

import math
from collections.abc import Callable

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._support.checks import Floats
from . import ingredients as options
from .ingredients import INGREDIENTS, Option
from .noise import difference_sd, robust_sd, typical_size


def _laplace(y: Floats) -> SegmentModel:
    noise = difference_sd(y, 1) / math.sqrt(2)
    return models.LaplaceMedian(noise / math.sqrt(2), float(np.median(y)), max(float(np.std(y)), 2 * noise))


FORMULAS: dict[str, Callable[[Floats], SegmentModel]] = {
    "GaussianVariance": lambda y: models.GaussianVariance(1.0, robust_sd(y) ** 2 or 1.0, float(np.mean(y))),
    "LaplaceMedian": _laplace,
    "Poisson": lambda y: models.Poisson(1.0, 1 / typical_size(y)),
    "Bernoulli": lambda y: models.Bernoulli(1.0, 1.0),
    "Exponential": lambda y: models.Exponential(1.0, typical_size(y)),
    "GeometricWaits": lambda y: models.GeometricWaits(1.0, typical_size(y)),
}
_ALL, _SEASONS = {each for own in INGREDIENTS.values() for each in own}, {*INGREDIENTS["season"]}
_COUNTS, _AR1 = {options.COUNTS, options.OVERDISPERSED}, {options.INDEPENDENT, options.AR1}
SEARCHED: dict[str, set[Option] | None] = {
    "GaussianMean": _SEASONS,
    "GaussianMeanVariance": _SEASONS | _AR1 | {options.OWN_SPREAD},
    "LinearTrend": _SEASONS | _AR1 | {options.OWN_SPREAD, options.LINE},
    "DriftingMean": _SEASONS | {options.LOCAL_LEVEL},
    "StateSpace": _ALL - _COUNTS - {options.CATEGORIES},
    "Counts": _ALL - {*INGREDIENTS["scale"], options.CATEGORIES} | _COUNTS,
    "Regression": _SEASONS
    | _AR1
    | {*INGREDIENTS["regressors"], *INGREDIENTS["coefficients"], options.ONE_SPREAD, options.OWN_SPREAD},
    "Categorical": None,
    "Circular": None,
}
NAMES = [*SEARCHED, *FORMULAS]


def family_name(model: object) -> str | None:
    """The model that a class or a name such as "linear-trend" asks for; None for anything else."""
    if not isinstance(model, str | type):
        return None
    given = model if isinstance(model, str) else model.__name__
    for name in NAMES:
        if name.lower() == given.lower().replace("-", "").replace("_", ""):
            return name
    raise ValueError(
        f"model {given!r} is unknown. Give a model with its arguments, or one of: {', '.join(NAMES)}."
    )
