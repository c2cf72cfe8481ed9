"""What a model's name asks for: hyperparameters by a formula, or a search among fewer options."""

import math
from collections.abc import Callable

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._support.checks import Floats
from .ingredients import INGREDIENTS
from .noise import difference_sd, robust_sd, typical_size
from .options import level, memory, noise, recurring, transforms
from .options.option import Option


def _laplace(y: Floats) -> SegmentModel:
    noise_sd = difference_sd(y, 1) / math.sqrt(2)
    noise_scale = noise_sd / math.sqrt(2)
    return models.LaplaceMedian(noise_scale, float(np.median(y)), max(float(np.std(y)), 2 * noise_sd))


FORMULAS: dict[str, Callable[[Floats], SegmentModel]] = {
    "GaussianVariance": lambda y: models.GaussianVariance(1.0, robust_sd(y) ** 2 or 1.0, float(np.mean(y))),
    "LaplaceMedian": _laplace,
    "Poisson": lambda y: models.Poisson(1.0, 1 / typical_size(y)),
    "Bernoulli": lambda y: models.Bernoulli(1.0, 1.0),
    "Exponential": lambda y: models.Exponential(1.0, typical_size(y)),
    "GeometricWaits": lambda y: models.GeometricWaits(1.0, typical_size(y)),
}

_ALL = {option for options in INGREDIENTS.values() for option in options}
_SEASONS = {*INGREDIENTS["season"]}
_SCALES = {*INGREDIENTS["scale"]}
_REGRESSORS = {*INGREDIENTS["regressors"], *INGREDIENTS["coefficients"]}
_COUNTS = {transforms.COUNTS, transforms.OVERDISPERSED}
_AR1 = {memory.INDEPENDENT, memory.AR1}

#: The options that each name leaves open. None leaves all that apply.
SEARCHED: dict[str, set[Option] | None] = {
    "GaussianMean": _SEASONS,
    "GaussianMeanVariance": _SEASONS | _AR1 | {noise.OWN_SPREAD},
    "LinearTrend": _SEASONS | _AR1 | {noise.OWN_SPREAD, level.LINE},
    "DriftingMean": _SEASONS | {level.LOCAL_LEVEL},
    "StateSpace": _ALL - _COUNTS - {recurring.CATEGORIES},
    "Counts": (_ALL - _SCALES - {recurring.CATEGORIES}) | _COUNTS,
    "Regression": _SEASONS | _AR1 | _REGRESSORS | {noise.ONE_SPREAD, noise.OWN_SPREAD},
    "Categorical": None,
    "Circular": None,
}
NAMES = [*SEARCHED, *FORMULAS]


def family_name(model: object) -> str | None:
    """Return the model that a class or a name such as "linear-trend" asks for, or None for anything else."""
    if not isinstance(model, str | type):
        return None
    given = model if isinstance(model, str) else model.__name__
    for name in NAMES:
        if name.lower() == given.lower().replace("-", "").replace("_", ""):
            return name
    raise ValueError(
        f"model {given!r} is unknown. Give a model with its arguments, or one of: {', '.join(NAMES)}."
    )
