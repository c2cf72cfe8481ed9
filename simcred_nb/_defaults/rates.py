"""The success probabilities that the defaults average over."""

from functools import lru_cache

import numpy as np

from .._support.checks import Floats

_LARGEST_P, _DENSE = 0.1, 0.035


@lru_cache(maxsize=32)
def rate_grid(n: int, flexible: bool = False) -> tuple[Floats, Floats]:
    """Success probabilities, and their log prior weights.

    They expect 0.3, 2, 6, 15, ... changes, about two standard errors apart. A priori, more than x changes are
    expected with probability (1 + x / 3.6)⁻², whose median is 1.5. Series under 200 values expect fewer.
    In a `flexible` model, many dense changes can imitate any noise, so there they start further behind.
    """
    counts = np.append([min(0.3, n * _LARGEST_P / 2), 2, 6], np.arange(3.9, np.sqrt(n), 1.7) ** 2)
    counts = counts[counts <= n * _LARGEST_P]
    edges = np.concatenate(([0], np.sqrt(counts[1:] * counts[:-1]), [np.inf]))
    typical = min(n / 54, 3.6)
    dense = (counts > 10) & (counts / n > _DENSE)
    handicap = np.maximum(4.0, counts / 7)  # what they gain by imitation grows with their number
    log_weights = np.log(-np.diff((1 + edges / typical) ** -2)) - handicap * flexible * dense
    return counts / n, log_weights - np.logaddexp.reduce(log_weights)


def moved_to_grid(n: int, p: float, count: float, flexible: bool = False) -> Floats:
    """What moving from p to each rate adds to the log evidence, with its weight, given `count` changes."""
    rates, log_weights = rate_grid(n, flexible)
    return log_weights + count * np.log(rates / p) + (n - 1 - count) * (np.log1p(-rates) - np.log1p(-p))


def rate_for(n: int, count: float) -> float:
    return min((count + 0.7) / n, _LARGEST_P)
