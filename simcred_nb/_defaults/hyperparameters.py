"""Models that are fitted only when named, with hyperparameters that move with the data's origin and unit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._models import catalogue as models
from .._models.base import SegmentModel
from .._support.checks import Floats
from .noise import difference_sd, robust_sd, typical_size
from .settings import LINE


def _laplace(y: Floats) -> SegmentModel:
    noise = difference_sd(y, 1) / math.sqrt(2)
    return models.LaplaceMedian(noise / math.sqrt(2), float(np.median(y)), max(float(np.std(y)), 2 * noise))


RECIPES: dict[str, Callable[[Floats], SegmentModel]] = {
    "GaussianVariance": lambda y: models.GaussianVariance(1.0, robust_sd(y) ** 2 or 1.0, float(np.mean(y))),
    "LaplaceMedian": _laplace,
    "Poisson": lambda y: models.Poisson(1.0, 1 / typical_size(y)),
    "Bernoulli": lambda y: models.Bernoulli(1.0, 1.0),
    "Exponential": lambda y: models.Exponential(1.0, typical_size(y)),
    "GeometricWaits": lambda y: models.GeometricWaits(1.0, typical_size(y)),
}
#: Names that narrow the search instead: the kind of scale, and the values that each option may take.
SEARCHED: dict[str, tuple[str, dict[str, Any] | None]] = {
    "GaussianMean": ("real", {}),
    "GaussianMeanVariance": ("real", {"spread": 1, "correlation": "any"}),
    "LinearTrend": ("real", {"spread": 1, "slope": LINE, "correlation": "any"}),
    "DriftingMean": ("real", {"drift": "some", "by_rows": 1}),
    "StateSpace": ("real", None),
    "Counts": ("counts", None),
    "Categorical": ("categories", None),
    "Circular": ("angles", None),
}
NAMES = [*SEARCHED, *RECIPES]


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
