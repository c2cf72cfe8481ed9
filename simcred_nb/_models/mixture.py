"""A mixture of normal distributions: a shape for noise with heavy tails, skew or several modes."""

from dataclasses import dataclass

import numpy as np

from .._support import checks
from .._support.checks import Floats


@dataclass(frozen=True)
class NormalMixture:
    """With probability proportional to weights[k], a value is N(means[k], sds[k]²)."""

    weights: tuple[float, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, check in (("weights", checks.positive), ("means", checks.finite), ("sds", checks.positive)):
            object.__setattr__(self, name, checks.each(check, name, getattr(self, name)))
        if not 0 < len(self.weights) == len(self.means) == len(self.sds):
            raise ValueError(f"weights, means and sds must have one entry for each part, got {self!r}.")


def as_arrays(mixture: NormalMixture) -> tuple[Floats, Floats, Floats]:
    weights = np.array(mixture.weights)
    return weights / weights.sum(), np.array(mixture.means), np.array(mixture.sds)


def normal_scores(standardised: Floats, weights: Floats) -> Floats:
    """Return Φ⁻¹(Σ weights · Φ(standardised)) along the last axis, accurate in both tails."""
    from scipy.special import log_ndtr, ndtri_exp

    below, above = (
        np.logaddexp.reduce(log_ndtr(side * standardised) + np.log(weights), -1) for side in (1, -1)
    )
    return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
