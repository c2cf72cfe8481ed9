"""Estimating limits that the values approach but never reach, from how their noise shrinks near them."""

import math

import numpy as np

from .._models.transforms import Logit, Power
from .._support.checks import Floats

_MEMORIES = (1, 4, 16)  # a value is foreseen by the mean of so many before it
_FEWEST_DISTINCT, _MOST_JUDGED = 30, 1000
_DISTANCES: Floats = 2.0 ** np.arange(-13.0, 2)  # from the most extreme value, in ranges
_FINER = 2.0 ** np.linspace(-2 / 3, 2 / 3, 5)


def fit_limits(y: Floats, resolution: float) -> tuple[Logit | Power, float] | None:
    """A logit, or the logarithm of the distance from one limit; and the charge for the limits.

    None unless it is worth that charge, compared with the values themselves and their plain logarithms.
    """
    distinct, times = np.unique(y, return_counts=True)
    if len(distinct) < _FEWEST_DISTINCT:
        return None
    span, ends, outward = float(np.ptp(y)), distinct[[0, -1]], np.array([-1, 1])
    rows = np.unique(np.linspace(max(_MEMORIES), len(y) - 1, _MOST_JUDGED).astype(int))
    windows = y[rows[:, None] - np.arange(max(_MEMORIES) + 1)]
    depths = [(windows - ends[0]) / span, (ends[1] - windows) / span]
    zeros, price = -outward * ends / span, 0.5 * math.log(len(y))
    # A limit right next to a value would give it any density. A pile at an end has reached its limit.
    nearest = np.maximum(np.abs(distinct[[2, -3]] - ends) / 4, 1.5 * resolution) / span
    nearest[times[[0, -1]] >= max(3, 0.02 * len(y))] = np.inf

    def best_of(fitted: list[Floats]) -> tuple[Floats, float, float]:
        """The distance of each limit, the charge, and the gain. No limit, and one at zero, are free."""
        free = [[np.inf, zero] if zero > 0 else [np.inf] for zero in zeros]
        low, high = ([*free[k], *fitted[k][fitted[k] > nearest[k]]] for k in (0, 1))
        charges = price * np.add.outer(
            np.arange(len(low)) >= len(free[0]), np.arange(len(high)) >= len(free[1]), dtype=float
        )
        scores = _log_likelihoods(depths, np.array(low), np.array(high)) - charges
        i, j = np.unravel_index(np.argmax(scores), scores.shape)
        return np.array([low[i], high[j]]), charges[i, j], scores[i, j] - scores[charges == 0].max()

    rough, _, gain = best_of([_DISTANCES, _DISTANCES])
    if gain <= 0:
        return None
    distances, charge, _ = best_of([each * _FINER[: len(_FINER) * math.isfinite(each)] for each in rough])
    low, high = np.where(distances == zeros, 0.0, ends + outward * distances * span).tolist()
    if math.isfinite(low) and math.isfinite(high):
        return Logit(low, high), charge
    return Power(0, low, 1) if math.isfinite(low) else Power(0, high, -1), charge


def _log_likelihoods(depths: list[Floats], low: Floats, high: Floats) -> Floats:
    """For each pair of distances, with normal or Laplace surprises. The largest are cut, as changes."""
    (low_errors, low_slopes), (high_errors, high_slopes) = map(_surprises, depths, (low, high))
    errors = low_errors[:, None] - high_errors
    slopes = low_slopes[:, None] + high_slopes
    errors[0, 0], slopes[0, 0] = _less_forecasts(depths[0]), 1  # neither limit
    sizes = np.abs(errors)
    sizes = np.minimum(sizes, 6 * sizes.mean(axis=-1, keepdims=True))
    # The exponentials of the two entropies.
    widths = np.minimum(
        np.sqrt(math.tau * math.e * np.mean(sizes**2, axis=-1)), 2 * math.e * sizes.mean(axis=-1)
    )
    return np.log(slopes).sum(axis=-1) - slopes.shape[-1] * np.log(widths.min(axis=-1) + 1e-12)


def _surprises(depths: Floats, distances: Floats) -> tuple[Floats, Floats]:
    """Of the log distance from each limit, and its slope. Both are zero for a limit at infinity."""
    logs = np.log1p(depths / distances[:, None, None])
    return _less_forecasts(logs), 1 / (depths[:, 0] + distances[:, None])


def _less_forecasts(windows: Floats) -> Floats:
    errors = np.stack([windows[..., 0] - windows[..., 1 : k + 1].mean(axis=-1) for k in _MEMORIES], axis=-2)
    return errors - errors.mean(axis=-1, keepdims=True)
